import type { CoreConfig } from "../../configs/core.ts";
import type { Histogram } from "../../sim/histogram.ts";
import type { Arena } from "../../sim/wasm/arena.ts";
import { isPrefetch, Op } from "../isa/record.ts";
import { Level } from "../scache/transaction.ts";
import { Errand, type MicroOps, Note, NoteField } from "./micro-ops.ts";
import type { MissQueue } from "./miss-queue.ts";
import { Miss, type Misses, No } from "./misses.ts";
import { Account, Cycle, Entry, type ReorderQueue } from "./reorder-queue.ts";
import { Cause, type CoreCounts } from "./statistics.ts";

const WAIT_TABLE_ENTRIES = 1024;

export const enum Slot {
  None = -1,
  /** Shifted by this, it is the place of its two errands. */
  ErrandShift = 3,
}

/** Times the accesses that are more than a plain hit: forwarding, replays, the VCache, and waits for misses. */
export class LoadStoreUnit {
  /** The clock's cycle number when the pipeline's is 0. */
  epoch = 0;
  /** The slot of a load that must be replayed before more is fetched. */
  replayed: number = Slot.None;
  /** Those of the instructions in the reorder queue, which outlive their batch. */
  readonly errands: Int32Array;
  readonly misses: Misses;
  /** By level. */
  readonly loadLatencies: Histogram[];
  private readonly latency: CoreConfig["latency"];
  private readonly missCycles: number;
  private readonly waitCycles: number;
  private readonly entries: Int32Array;
  /** By a load's PC: until when it waits for older stores instead of passing them. */
  private readonly waitsUntil = new Float64Array(WAIT_TABLE_ENTRIES);

  constructor(
    config: CoreConfig,
    private readonly roq: ReorderQueue,
    private readonly missQueue: MissQueue,
    private readonly counts: CoreCounts,
    arena: Arena,
  ) {
    this.latency = config.latency;
    this.missCycles = config.vcache.missCycles;
    this.waitCycles = config.loadWaitCycles;
    this.entries = roq.entries;
    this.errands = arena.int32s(roq.entries.length >> Slot.ErrandShift);
    this.misses = missQueue.misses;
    this.loadLatencies = [
      counts.loadLatencyL1,
      counts.loadLatencyVcache,
      counts.loadLatencyScache,
      counts.loadLatencyCoherence,
      counts.loadLatencyDram,
      counts.loadLatencyUncached,
    ];
  }

  /** Takes over the errands of the micro-op at `at`. */
  adopt(slot: number, ops: MicroOps, at: number): void {
    this.errands[(slot >> Slot.ErrandShift) + Errand.Awaited] = ops.errands[at + Errand.Awaited];
    this.errands[(slot >> Slot.ErrandShift) + Errand.Posted] = ops.errands[at + Errand.Posted];
  }

  /**
   * A load reads bytes that the store `distance` back wrote. Returns when that store has them, or 0 if it is
   * done. A load that is ready before the store knows its address goes ahead and is replayed, unless it was lately.
   */
  forward(slot: number, distance: number, ready: number, pc: number): number {
    const { entries, roq } = this;
    const store = roq.slotOf(roq.tail - 1 - distance);
    if (entries[store + Entry.Complete] <= entries[slot + Entry.Dispatch]) {
      entries[slot + Entry.Note] ^= Note.Forwarded;
      if (entries[slot + Entry.Note] === 0) this.counts.loadLatencyL1.add(this.latency.loadCycles);
      return 0;
    }
    this.counts.forwardedLoads++;
    const address = Math.min(entries[store + Entry.Address], entries[store + Entry.Complete] - 1);
    if (ready < address && this.replays(pc, ready)) this.replayed = slot;
    return entries[store + Entry.Complete];
  }

  /** Whether the load at `pc`, which is ready before the store that feeds it has an address, goes ahead of that. */
  replays(pc: number, ready: number): boolean {
    const site = (pc >> 2) & (WAIT_TABLE_ENTRIES - 1);
    if (ready >= Cycle.Pending || this.epoch + ready < this.waitsUntil[site]) return false;
    this.counts.orderingReplays++;
    this.waitsUntil[site] = this.epoch + ready + this.waitCycles;
    return true;
  }

  /** Sends the requests of an access that has just issued. */
  send(slot: number): void {
    const { entries, errands, missQueue } = this;
    const note = entries[slot + Entry.Note];
    const leaves = this.epoch + entries[slot + Entry.Issue] + (note >>> NoteField.DelayShift) + this.missCycles;
    if (note & Note.Miss) missQueue.demand(errands[(slot >> Slot.ErrandShift) + Errand.Awaited], leaves);
    if (note & Note.Posts) missQueue.post(errands[(slot >> Slot.ErrandShift) + Errand.Posted], leaves);
  }

  /** When an access that has issued completes, or Cycle.Pending + slot while that is not known. */
  complete(slot: number, latency: number): number {
    const { entries } = this;
    const note = entries[slot + Entry.Note];
    const op: Op = entries[slot + Entry.Operation] & 0xff;
    const issue = entries[slot + Entry.Issue];
    // A store's own cycle is the first of the forwarding path.
    const access = note & Note.Forwarded ? this.latency.storeForwardCycles - 1 : latency;
    let complete = issue + access + (note >>> NoteField.DelayShift);
    let level = ((note >> NoteField.CauseShift) & NoteField.CauseMask) === Cause.VCache ? Level.VCache : Level.L1;

    if (note & Note.Miss) {
      const { rows } = this.misses;
      const miss = this.errands[(slot >> Slot.ErrandShift) + Errand.Awaited];
      const handsOver = this.handsOver(op, miss);
      const awaited = miss + (handsOver ? Miss.Sent : Miss.Done);
      if (rows[awaited] === No.Cycle) {
        rows[miss + Miss.Awaited] = 1;
        entries[slot + Entry.Blocker] = awaited;
        return Cycle.Pending + slot;
      }
      const arrival = rows[awaited] - this.epoch + latency - (handsOver ? this.missCycles : 0);
      if (arrival > complete) {
        complete = arrival | 0;
        level = rows[miss + Miss.Level] | 0;
        const cause = handsOver ? Cause.MissQueue : level;
        entries[slot + Entry.Account] = (entries[slot + Entry.Account] & ~Account.CauseMask) | cause;
      }
    }
    if (op <= Op.LoadLinked) this.loadLatencies[level].add(complete - issue);
    return complete;
  }

  /**
   * A cached store hands its bytes to the miss queue entry, and does not wait for the line. Nor does a prefetch.
   * Behind an SC they wait as it does, since its delay may outreach the issue queues' calendar.
   */
  private handsOver(op: Op, miss: number): boolean {
    const { rows } = this.misses;
    return (
      (op === Op.Store || isPrefetch(op)) && rows[miss + Miss.Level] !== Level.Uncached && rows[miss + Miss.Delay] === 0
    );
  }
}
