import type { CoreConfig } from "../../configs/core.ts";
import { Registry } from "../../sim/registry.ts";
import { inSamePage } from "../address.ts";

/** Each core has three: for instructions, loads and stores. */
export interface Prefetcher {
  /**
   * Hears of each request to the SCache, and of the first use of each prefetched line. Lines are physical addresses
   * over 64. `fetch` ignores a line that the core has, or that is outside the 16 KiB page of `line`.
   */
  observe(line: number, pc: number, fetch: (line: number) => void): void;
}

export type PrefetcherFactory = (kind: "instruction" | "load" | "store", config: CoreConfig["prefetch"]) => Prefetcher;

interface Run {
  last: number;
  /** 1 or -1, or 0 until a second miss shows which. */
  direction: number;
  /** The farthest line asked for. */
  frontier: number;
}

/** Follows runs of neighbouring lines, up or down, and stays `depth` lines ahead of each. */
class StreamPrefetcher implements Prefetcher {
  /** The most recently used first. */
  private readonly runs: Run[];

  constructor(
    streams: number,
    private readonly depth: number,
    /** Code runs upwards, so one miss is enough to start. */
    private readonly firstDirection: number,
  ) {
    this.runs = Array.from({ length: streams }, () => ({ last: -2, direction: 0, frontier: 0 }));
  }

  observe(line: number, _pc: number, fetch: (line: number) => void): void {
    const { runs } = this;
    let index = 0;
    while (index < runs.length - 1 && !this.continues(runs[index], line)) index++;
    const run = runs[index];
    for (; index > 0; index--) runs[index] = runs[index - 1];
    runs[0] = run;

    if (!this.continues(run, line)) {
      run.direction = this.firstDirection;
      run.frontier = line;
    } else if (run.direction === 0) run.direction = line - run.last;
    run.last = line;
    const { direction } = run;
    if (direction === 0) return;
    if ((run.frontier - line) * direction < 0) run.frontier = line;
    while ((run.frontier - line) * direction < this.depth && inSamePage(run.frontier + direction, line)) {
      run.frontier += direction;
      fetch(run.frontier);
    }
  }

  private continues({ last, direction }: Run, line: number): boolean {
    if (direction === 0) return Math.abs(line - last) === 1;
    const ahead = (line - last) * direction;
    return ahead > 0 && ahead <= this.depth;
  }
}

export const prefetchers = new Registry<PrefetcherFactory>("prefetcher", {
  stream: (kind, { streams, dataLines, instructionLines }) =>
    kind === "instruction"
      ? new StreamPrefetcher(streams, instructionLines, 1)
      : new StreamPrefetcher(streams, dataLines, 0),
  none: () => ({ observe: () => {} }),
});
