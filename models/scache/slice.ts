import type { SCacheConfig } from "../../configs/scache.ts";
import type { Counts } from "../../sim/statistics.ts";
import type { Crossbar, Packet } from "../crossbar/crossbar.ts";
import { Fifo } from "../crossbar/fifo.ts";
import type { Plan } from "./plan.ts";
import { COUNTED_SETS, type sliceStatistics } from "./statistics.ts";

/** The timing of one slice: its queue entries, and the pipeline that looks up tags. */
export class Slice {
  occupied = 0;
  /** Work that is past X1 and needs an entry: the slice's own, and requests whose line has become free. */
  readonly internal = new Fifo<Packet>();
  /** Hears of each request as its lookup starts. */
  monitor: ((plan: Plan) => void) | undefined;
  private nextLookup = 0;
  private busySince = 0;

  constructor(
    readonly config: SCacheConfig,
    readonly counts: Counts<typeof sliceStatistics>,
    private readonly x1: Crossbar,
    private readonly port: number,
  ) {}

  get full(): boolean {
    return this.occupied === this.config.queueEntries;
  }

  take(cycle: number): void {
    if (this.occupied++ === 0) this.busySince = cycle;
  }

  release(cycle: number): void {
    if (this.occupied === 1) this.settle(cycle);
    this.occupied--;
    while (this.internal.length > 0 && !this.full) this.internal.shift().deliver();
    this.x1.retry(this.port, cycle);
  }

  /** Starts a lookup as soon from `cycle` as the pipeline lets it, and returns that cycle. */
  lookUp(plan: Plan, cycle: number): number {
    const { counts } = this;
    const start = Math.max(cycle, this.nextLookup);
    this.nextLookup = start + this.config.issueCycles;
    counts.requests[plan.kind]++;
    if (plan.isAccess) {
      counts.accesses++;
      counts.accessesBySet[plan.set % COUNTED_SETS]++;
      // Counting a prefetched line as a hit would hide a working set that does not fit.
      if (!plan.hit || plan.usedPrefetch) counts.misses++;
      if (plan.usedPrefetch) counts.usefulPrefetches++;
    }
    if (plan.readsMemory) counts.memoryReads++;
    if (plan.writesMemory) counts.memoryWrites++;
    if (plan.dirtyAnswer) counts.dirtyAnswers++;
    this.monitor?.(plan);
    return start;
  }

  /** Brings the count of busy cycles up to `cycle`. */
  settle(cycle: number): void {
    if (this.occupied > 0) this.counts.busyCycles += cycle - this.busySince;
    this.busySince = cycle;
  }
}
