// A window of the pipeline in Kanata format 4, which the Konata viewer reads.

import { inert } from "../inert.ts";

export const KONATA_HEADER = "Kanata\t0004";

/** One committed instruction, with the cycle in which it began each step. */
export interface PipelineEntry {
  core: number;
  label: string;
  fetch: number;
  dispatch: number;
  issue: number;
  complete: number;
  commit: number;
}

/** Each is named for what the instruction does from that cycle on. Konata takes `X` for execution. */
const STAGES = [
  ["fetch", "F"],
  ["dispatch", "Ds"],
  ["issue", "X"],
  ["complete", "Cm"],
] as const;

/** What follows the header, from each core's instructions in program order. A core is a thread. */
export function* konataLines(entries: PipelineEntry[]): Generator<string> {
  const commands = entries
    .toSorted((a, b) => a.fetch - b.fetch)
    .flatMap((entry, id): [cycle: number, command: string][] => [
      [entry.fetch, `I\t${id}\t${id}\t${entry.core}`],
      [entry.fetch, `L\t${id}\t0\t${inert(entry.label)}`],
      ...STAGES.map(([step, name]): [number, string] => [entry[step], `S\t${id}\t0\t${name}`]),
      [entry.commit, `R\t${id}\t${id}\t0`],
    ])
    // Time only moves forward in a log. The sort is stable, so an instruction's commands keep their order.
    .sort(([a], [b]) => a - b);
  let now = commands[0]?.[0] ?? 0;
  yield `C=\t${now}`;
  for (const [cycle, command] of commands) {
    if (cycle > now) yield `C\t${cycle - now}`;
    now = cycle;
    yield command;
  }
}
