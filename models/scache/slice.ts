import type { SCacheConfig } from "../../configs/scache.ts";
import { Fifo } from "../../sim/fifo.ts";
import type { Counts } from "../../sim/statistics.ts";
import type { Crossbar, Packet } from "../crossbar/crossbar.ts";
import { Is, type Planned } from "./plan.ts";
import { COUNTED_SETS, type sliceStatistics } from "./statistics.ts";

/** The timing of one slice: its queue entries, and the pipeline that looks up tags. */
export class Slice {
  /** Queue entries that are not in use. */
  free: number;
  readonly hitCycles: number;
  readonly refillCycles: number;
  readonly probeCycles: number;
  /** Work that is past X1 and needs an entry: the slice's own, and requests whose line has become free. */
  readonly internal = new Fifo<Packet>();
  /** Hears of each request as its lookup starts. */
  monitor: ((plan: Planned) => void) | undefined;
  private readonly entries: number;
  private readonly issueCycles: number;
  private nextLookup = 0;
  private busySince = 0;

  constructor(
    config: SCacheConfig,
    readonly counts: Counts<typeof sliceStatistics>,
    private readonly x1: Crossbar,
    private readonly port: number,
  ) {
    this.free = this.entries = config.queueEntries;
    this.hitCycles = config.hitCycles;
    this.refillCycles = config.refillCycles;
    this.probeCycles = config.probeCycles;
    this.issueCycles = config.issueCycles;
    this.monitor = undefined;
  }

  get occupied(): number {
    return this.entries - this.free;
  }

  take(cycle: number): void {
    if (this.free-- === this.entries) this.busySince = cycle;
  }

  release(cycle: number): void {
    const { internal } = this;
    if (++this.free === this.entries) this.counts.busyCycles += cycle - this.busySince;
    while (internal.length > 0 && this.free > 0) internal.shift().deliver(cycle);
    this.x1.retry(this.port, cycle);
  }

  /** Starts a lookup as soon from `cycle` as the pipeline lets it, and returns that cycle. */
  lookUp(plan: Planned, cycle: number): number {
    const { counts } = this;
    const { flags } = plan;
    const start = Math.max(cycle, this.nextLookup);
    this.nextLookup = start + this.issueCycles;
    counts.requests[plan.kind]++;
    if (flags & Is.Access) {
      counts.accesses++;
      counts.accessesBySet[plan.set & (COUNTED_SETS - 1)]++;
      // Counting a prefetched line as a hit would hide a working set that does not fit.
      if ((flags & (Is.Hit | Is.UsingPrefetch)) !== Is.Hit) counts.misses++;
      if (flags & Is.UsingPrefetch) counts.usefulPrefetches++;
    }
    if (flags & Is.ReadingMemory) counts.memoryReads++;
    if (flags & Is.WritingMemory) counts.memoryWrites++;
    if (flags & Is.AnsweredDirty) counts.dirtyAnswers++;
    this.monitor?.(plan);
    return start;
  }

  /** Brings the count of busy cycles up to `cycle`. */
  settle(cycle: number): void {
    if (this.occupied > 0) this.counts.busyCycles += cycle - this.busySince;
    this.busySince = cycle;
  }
}
