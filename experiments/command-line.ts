import { InputError } from "../sim/errors.ts";

/** A built-in workload or a file, with its arguments. */
export interface CommandLine {
  program: string;
  args: string[];
}

const WORD = /(?:"[^"]*"|'[^']*'|[^\s"'])+|["']/g;

/** Splits at blanks outside quotes, as a shell does, but expands nothing. `place` is for messages. */
export function wordsOf(line: string, place: string): string[] {
  return (line.match(WORD) ?? []).map((word) => {
    if (word === '"' || word === "'") throw new InputError(`${place}: a quote is not closed in ${line}`);
    return word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2");
  });
}

export function commandOf(line: string, place: string): CommandLine {
  const [program, ...args] = wordsOf(line, place);
  if (!program) throw new InputError(`${place}: name a program`);
  return { program, args: args[0] === "--" ? args.slice(1) : args };
}
