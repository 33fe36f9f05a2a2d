import type { Clock } from "../../sim/clock.ts";
import { Fifo } from "../../sim/fifo.ts";
import type { Scheduler } from "../../sim/scheduler.ts";
import type { CorePort, Requester, Transaction } from "../scache/transaction.ts";
import { Miss, type Misses, No } from "./misses.ts";
import { type CoreCounts, Stream } from "./statistics.ts";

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
  private readonly waiting = new Fifo<number>();

  constructor(
    entries: number,
    readonly misses: Misses,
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
  demand(miss: number, cycle: number): void {
    const { rows } = this.misses;
    if (rows[miss + Miss.Needed] !== No.Cycle) return;
    rows[miss + Miss.Needed] = cycle;
    if (rows[miss + Miss.Wanted] === No.Cycle) this.want(miss, cycle);
  }

  /** Sends a list of prefetches, or of other requests that nothing waits for. */
  post(first: number, cycle: number): void {
    const { rows } = this.misses;
    for (let miss = first; miss !== No.Miss; miss = rows[miss + Miss.Next] | 0) {
      if (rows[miss + Miss.Wanted] === No.Cycle) this.want(miss, cycle);
    }
  }

  /** Whether every store miss has completed. If not, there will be news when they have. */
  fence(): boolean {
    this.fenced = this.stores > 0;
    return !this.fenced;
  }

  /** Evictions go through a buffer of their own, so they take no entry. */
  evict(eviction: Transaction, time: number = this.scheduler.now): void {
    eviction.tag = No.Miss;
    this.port.send(eviction, time, time);
  }

  unblocked({ tag: miss }: Transaction): void {
    const { rows } = this.misses;
    // One that timing has not reached is found sendable when it is wanted.
    if (rows[miss + Miss.Wanted] === No.Cycle) return;
    this.admit(miss);
    if (rows[miss + Miss.Awaited] !== 0 && rows[miss + Miss.Sent] !== No.Cycle) this.announce();
  }

  completed(transaction: Transaction): void {
    const miss = transaction.tag;
    if (miss === No.Miss) return;
    const { rows } = this.misses;
    const cycle = this.clock.cycleAt(this.scheduler.now);
    const needed = rows[miss + Miss.Needed];
    rows[miss + Miss.Level] = transaction.level;
    this.misses.finish(miss, cycle);
    if (rows[miss + Miss.Prefetch] !== 0 && needed !== No.Cycle && needed < cycle) {
      this.counts.latePrefetches[rows[miss + Miss.Stream]]++;
    }

    let awaited = rows[miss + Miss.Awaited] !== 0;
    if (this.isStore(miss) && --this.stores === 0 && this.fenced) awaited = true;
    this.free++;
    if (this.backedUp) {
      const next = this.waiting.shift();
      this.send(next);
      awaited ||= rows[next + Miss.Awaited] !== 0;
    }
    if (awaited) this.announce();
  }

  /** Whether SYNC must wait for it. */
  private isStore(miss: number): boolean {
    const { rows } = this.misses;
    return rows[miss + Miss.Stream] === Stream.Store && rows[miss + Miss.Prefetch] === 0;
  }

  private announce(): void {
    this.news = true;
    this.onNews();
  }

  private want(miss: number, cycle: number): void {
    const { rows, transactions } = this.misses;
    rows[miss + Miss.Wanted] = cycle + rows[miss + Miss.Delay];
    if (this.isStore(miss)) this.stores++;
    if (transactions[miss / Miss.Words].sendable) this.admit(miss);
  }

  private admit(miss: number): void {
    if (this.free > 0) this.send(miss);
    else this.waiting.push(miss);
  }

  private send(miss: number): void {
    const { rows, transactions, evictions } = this.misses;
    const { now } = this.scheduler;
    const wanted = rows[miss + Miss.Wanted];
    const since = this.clock.timeOf(wanted);
    const sent = since >= now ? wanted : this.clock.cycleAt(now);
    const time = since >= now ? since : this.clock.timeOf(sent);
    const eviction = evictions[miss / Miss.Words];
    rows[miss + Miss.Sent] = sent;
    this.free--;
    this.counts.missQueueWaitCycles += sent - wanted;
    this.port.send(transactions[miss / Miss.Words], time, since);
    if (eviction !== null) this.evict(eviction, time);
  }
}
