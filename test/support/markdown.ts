import { readFileSync } from "node:fs";

export interface Block {
  language: string;
  /** The name that its info string gives, as in `c file=hello.c`. */
  file: string | undefined;
  /** Marked as needing what a test does not have: the checkout, a person, a cluster, or files that we do not ship. */
  manual: boolean;
  text: string;
}

export function blocksOf(path: string): Block[] {
  return [...readFileSync(path, "utf8").matchAll(/^```(\w*)(.*)\n([\s\S]*?)^```$/gm)].map(
    ([, language, info, text]) => ({
      language,
      file: /file=(\S+)/.exec(info)?.[1],
      manual: /\bmanual\b/.test(info),
      text,
    }),
  );
}
