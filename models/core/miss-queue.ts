import type { Clock } from "../../sim/clock.ts";
import type { Scheduler } from "../../sim/scheduler.ts";
import type { CorePort, Level, Requester, Transaction } from "../scache/transaction.ts";
import type { CoreCounts, Stream } from "./statistics.ts";

/** A cycle that has not come to be known. */
export const NOT_YET = -1;

/** A request beyond the core. It is made when its access executes, and sent when timing reaches that access. */
export class Miss {
  /** It is final once the miss is done. */
  level: Level;
  /** The cycles for which an SC holds it back. */
  delay = 0;
  /** The first cycle in which it could leave the core. */
  wanted = NOT_YET;
  sent = NOT_YET;
  done = NOT_YET;
  /** For a prefetch, when an instruction first asked for its line. */
  needed = NOT_YET;
  /** Whether the pipeline waits to hear of it. */
  awaited = false;
  /** The line that made room for this one leaves with it. */
  eviction: Transaction | null = null;
  /** The next of the prefetches that one access set off. */
  next: Miss | null = null;
  /** The cache slot that points here until the line arrives. */
  holder: (Miss | null)[] | null = null;
  slot = 0;

  constructor(
    readonly transaction: Transaction,
    readonly stream: Stream,
    readonly prefetch: boolean,
    /** Whether SYNC must wait for it. */
    readonly store: boolean,
  ) {
    this.level = transaction.level;
  }
}

const EVICTION = -1;

/** The finite queue of requests to the SCache. Those that find it full wait their turn in order. */
export class MissQueue implements Requester {
  /** Set when something that the pipeline waits for has happened. The pipeline clears it. */
  news = false;
  /** Called then too, perhaps from within some core's `demand`, so it should only schedule work. */
  onNews: () => void = () => {};
  /** Store misses that have been wanted and have not completed, and whether the pipeline waits for the last. */
  private stores = 0;
  private fenced = false;
  private free: number;
  private readonly waiting: Miss[] = [];
  /** Every wanted miss, by its transaction's tag. */
  private readonly byTag: (Miss | null)[] = [];
  private readonly freeTags: number[] = [];

  constructor(
    entries: number,
    private readonly port: CorePort,
    private readonly scheduler: Scheduler,
    private readonly clock: Clock,
    private readonly counts: CoreCounts,
  ) {
    this.free = entries;
  }

  get backedUp(): boolean {
    return this.waiting.length > 0;
  }

  /** An instruction needs `miss`, which can leave the core at `cycle`. Only the first to ask sends it. */
  demand(miss: Miss, cycle: number): void {
    if (miss.needed === NOT_YET) miss.needed = cycle;
    this.want(miss, cycle);
  }

  /** Sends a list of prefetches, or of other requests that nothing waits for. */
  post(first: Miss | null, cycle: number): void {
    for (let miss = first; miss !== null; miss = miss.next) this.want(miss, cycle);
  }

  /** Whether every store miss has completed. If not, there will be news when they have. */
  fence(): boolean {
    this.fenced = this.stores > 0;
    return !this.fenced;
  }

  /** Evictions go through a buffer of their own, so they take no entry. */
  evict(eviction: Transaction, time: number = this.scheduler.now): void {
    eviction.tag = EVICTION;
    this.port.send(eviction, time, time);
  }

  unblocked(transaction: Transaction): void {
    const miss = this.byTag[transaction.tag];
    // One that timing has not reached has no tag yet, and is found sendable when it is wanted.
    if (miss?.transaction !== transaction) return;
    this.admit(miss);
    if (miss.awaited && miss.sent !== NOT_YET) this.announce();
  }

  completed(transaction: Transaction): void {
    if (transaction.tag === EVICTION) return;
    const miss = this.byTag[transaction.tag] as Miss;
    this.byTag[transaction.tag] = null;
    this.freeTags.push(transaction.tag);
    miss.level = transaction.level;
    miss.done = this.clock.cycleAt(this.scheduler.now);
    if (miss.holder !== null) miss.holder[miss.slot] = null;
    if (miss.prefetch && miss.needed !== NOT_YET && miss.needed < miss.done) this.counts.latePrefetches[miss.stream]++;

    let awaited = miss.awaited;
    if (miss.store && --this.stores === 0 && this.fenced) awaited = true;
    this.free++;
    const next = this.waiting.shift();
    if (next !== undefined) {
      this.send(next);
      awaited ||= next.awaited;
    }
    if (awaited) this.announce();
  }

  private announce(): void {
    this.news = true;
    this.onNews();
  }

  private want(miss: Miss, cycle: number): void {
    if (miss.wanted !== NOT_YET) return;
    miss.wanted = cycle + miss.delay;
    if (miss.store) this.stores++;
    const tag = this.freeTags.pop() ?? this.byTag.length;
    this.byTag[tag] = miss;
    miss.transaction.tag = tag;
    if (miss.transaction.sendable) this.admit(miss);
  }

  private admit(miss: Miss): void {
    if (this.free > 0) this.send(miss);
    else this.waiting.push(miss);
  }

  private send(miss: Miss): void {
    const { now } = this.scheduler;
    const since = this.clock.timeOf(miss.wanted);
    miss.sent = since >= now ? miss.wanted : this.clock.cycleAt(now);
    const time = since >= now ? since : this.clock.timeOf(miss.sent);
    this.free--;
    this.counts.missQueueWaitCycles += miss.sent - miss.wanted;
    this.port.send(miss.transaction, time, since);
    if (miss.eviction !== null) this.evict(miss.eviction, time);
  }
}
