import type { CoreConfig } from "../../configs/core.ts";
import type { Histogram } from "../../sim/histogram.ts";
import { isPrefetch, Op } from "../isa/record.ts";
import { Level } from "../scache/transaction.ts";
import { type MicroOps, Note, NoteField } from "./micro-ops.ts";
import { type Miss, type MissQueue, NOT_YET } from "./miss-queue.ts";
import { Account, Cycle, Entry, type ReorderQueue } from "./reorder-queue.ts";
import { Cause, type CoreCounts } from "./statistics.ts";

const WAIT_TABLE_ENTRIES = 1024;

/** Times the accesses that are more than a plain hit: forwarding, replays, the VCache, and waits for misses. */
export class LoadStoreUnit {
  /** The clock's cycle number when the pipeline's is 0. */
  epoch = 0;
  /** The slot of a load that must be replayed before more is fetched, or NOT_YET. */
  replayed = NOT_YET;
  private readonly latency: CoreConfig["latency"];
  private readonly missCycles: number;
  private readonly waitCycles: number;
  private readonly entries: Int32Array;
  /** By a slot over `Entry.Words`. */
  private readonly misses: (Miss | null)[];
  private readonly posted: (Miss | null)[];
  /** By a load's PC: until when it waits for older stores instead of passing them. */
  private readonly waitsUntil = new Float64Array(WAIT_TABLE_ENTRIES);
  /** By level. */
  private readonly loadLatencies: Histogram[];

  constructor(
    config: CoreConfig,
    private readonly roq: ReorderQueue,
    private readonly missQueue: MissQueue,
    private readonly counts: CoreCounts,
  ) {
    this.latency = config.latency;
    this.missCycles = config.vcache.missCycles;
    this.waitCycles = config.loadWaitCycles;
    this.entries = roq.entries;
    this.misses = new Array<Miss | null>(roq.entries.length / Entry.Words).fill(null);
    this.posted = [...this.misses];
    this.loadLatencies = [
      counts.loadLatencyL1,
      counts.loadLatencyVcache,
      counts.loadLatencyScache,
      counts.loadLatencyCoherence,
      counts.loadLatencyDram,
      counts.loadLatencyUncached,
    ];
  }

  /** Takes over a micro-op's requests, which outlive its batch. */
  adopt(slot: number, ops: MicroOps, index: number): void {
    this.misses[slot / Entry.Words] = ops.misses[index];
    this.posted[slot / Entry.Words] = ops.posted[index];
    ops.misses[index] = null;
    ops.posted[index] = null;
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
    const site = (pc >> 2) & (WAIT_TABLE_ENTRIES - 1);
    if (ready < address && ready < Cycle.Pending && this.epoch + ready >= this.waitsUntil[site]) {
      this.counts.orderingReplays++;
      this.waitsUntil[site] = this.epoch + ready + this.waitCycles;
      this.replayed = slot;
    }
    return entries[store + Entry.Complete];
  }

  /** Sends the requests of an access that issues, and returns its completion as `complete` does. */
  issue(slot: number, latency: number): number {
    const note = this.entries[slot + Entry.Note];
    if (note & (Note.Miss | Note.Posts)) {
      const index = slot / Entry.Words;
      const leaves = this.leaves(slot) + this.epoch;
      if (note & Note.Miss) this.missQueue.demand(this.misses[index] as Miss, leaves);
      this.missQueue.post(this.posted[index], leaves);
      this.posted[index] = null;
    }
    return this.complete(slot, latency);
  }

  /** Whether an access that has issued has nothing new to hear from its miss. */
  stillWaits(slot: number): boolean {
    const miss = this.misses[slot / Entry.Words] as Miss;
    return miss.done === NOT_YET && (miss.sent === NOT_YET || !this.handsOver(slot, miss));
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
      const miss = this.misses[slot / Entry.Words] as Miss;
      const handsOver = this.handsOver(slot, miss);
      const cycle = handsOver ? miss.sent : miss.done;
      if (cycle === NOT_YET) {
        miss.awaited = true;
        return Cycle.Pending + slot;
      }
      this.misses[slot / Entry.Words] = null;
      const arrival = cycle - this.epoch + latency - (handsOver ? this.missCycles : 0);
      if (arrival > complete) {
        complete = arrival | 0;
        level = miss.level;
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
  private handsOver(slot: number, miss: Miss): boolean {
    const op: Op = this.entries[slot + Entry.Operation] & 0xff;
    return (op === Op.Store || isPrefetch(op)) && miss.level !== Level.Uncached && miss.delay === 0;
  }

  private leaves(slot: number): number {
    const { entries } = this;
    return entries[slot + Entry.Issue] + (entries[slot + Entry.Note] >>> NoteField.DelayShift) + this.missCycles;
  }
}
