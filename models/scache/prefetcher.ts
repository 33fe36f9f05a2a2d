import { LINE_BYTES, PAGE_BYTES } from "../address.ts";

const LINES_PER_PAGE = PAGE_BYTES / LINE_BYTES;

/** Finds runs of misses to adjacent lines, upwards or downwards, in each of a few recent pages. */
export class RunDetector {
  private readonly lastLine: Float64Array;

  constructor(private readonly pages: number) {
    this.lastLine = new Float64Array(pages).fill(Number.NEGATIVE_INFINITY);
  }

  /** Hears of a miss, or of the first use of a prefetched line. Returns the run's step, 1 or -1, or else 0. */
  observe(line: number): number {
    const entry = ((line / LINES_PER_PAGE) >>> 0) % this.pages;
    const last = this.lastLine[entry];
    this.lastLine[entry] = line;
    if (line === last + 1) return 1;
    return line === last - 1 ? -1 : 0;
  }
}

/** How many lines follow `line` in its page, going by `step`. The next physical page is not the program's next. */
export function linesLeftInPage(line: number, step: number): number {
  const index = line & (LINES_PER_PAGE - 1);
  return step > 0 ? LINES_PER_PAGE - 1 - index : index;
}
