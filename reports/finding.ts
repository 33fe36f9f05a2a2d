/** What a report leads with: one claim, and the sentences that bear it out. */
export interface Finding {
  headline: string;
  evidence: string[];
}

/** Keeps the sentences that apply: write each that may not as `condition && sentence`. */
export function sentences(...candidates: (string | false | undefined)[]): string[] {
  return candidates.filter((candidate) => typeof candidate === "string");
}
