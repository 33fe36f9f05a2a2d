import type { Arena } from "../../sim/wasm/arena.ts";
import type { Transaction } from "../scache/transaction.ts";
import type { Stream } from "./statistics.ts";

/**
 * The words of a request beyond the core. It is made when its access executes, and sent when timing reaches that
 * access. A miss is named by the offset of its row.
 */
export const enum Miss {
  /** Cycles of the core's clock. This is the first in which it could leave the core. */
  Wanted,
  Sent,
  Done,
  /** When an instruction first asked for it. */
  Needed,
  /** It is final once the miss is done. */
  Level,
  /** The cycles for which an SC holds it back. */
  Delay,
  /** 1 if the pipeline waits to hear of it. */
  Awaited,
  /** The next of the prefetches that one access set off. */
  Next,
  Stream,
  /** 1 if a prefetcher made it. */
  Prefetch,
  /** The element of `arriving` that names it until its line arrives. */
  Holder,
  Words = 16,
}

export const enum No {
  /** Its row is there to be written to, and means nothing. */
  Miss = 0,
  /** A cycle that has not come to be known. */
  Cycle = -1,
}

/** This element of `arriving` is no slot's. It is there to be written to, as the row of `No.Miss` is. */
const enum Holder {
  None,
}

const FIRST_ROWS = 64;

/** A core's misses, in a table that compiled timing can reach. A row is reused only after two calls of `recycle`. */
export class Misses {
  /** `add` may replace it with a longer one. */
  rows: Float64Array;
  /** One number: where `rows` is. */
  readonly address: Int32Array;
  /** For each slot of the private caches, counted from 1: the miss that is still bringing its data. */
  readonly arriving: Int32Array;
  /** By `miss / Miss.Words`. The line that made room for a miss leaves with it. */
  readonly transactions: Transaction[] = [];
  readonly evictions: (Transaction | null)[] = [];
  private end = Miss.Words;
  private readonly free: number[] = [];
  /** The misses that were done since the last `recycle`, and before it. */
  private done: number[] = [];
  private aged: number[] = [];

  constructor(
    slots: number,
    private readonly arena: Arena,
  ) {
    this.arriving = arena.int32s(1 + slots);
    this.rows = arena.float64s(FIRST_ROWS * Miss.Words);
    this.address = arena.int32s(1).fill(this.rows.byteOffset);
  }

  add(transaction: Transaction, stream: Stream, prefetch: boolean): number {
    const miss = this.free.pop() ?? this.extend();
    const { rows } = this;
    rows[miss + Miss.Wanted] = rows[miss + Miss.Sent] = rows[miss + Miss.Done] = rows[miss + Miss.Needed] = No.Cycle;
    rows[miss + Miss.Delay] = rows[miss + Miss.Awaited] = 0;
    rows[miss + Miss.Next] = No.Miss;
    rows[miss + Miss.Holder] = Holder.None;
    rows[miss + Miss.Level] = transaction.level;
    rows[miss + Miss.Stream] = stream;
    rows[miss + Miss.Prefetch] = prefetch ? 1 : 0;
    this.transactions[miss / Miss.Words] = transaction;
    this.evictions[miss / Miss.Words] = null;
    transaction.tag = miss;
    return miss;
  }

  /** From now on the miss brings the line of no slot. */
  dislodge(miss: number): void {
    this.rows[miss + Miss.Holder] = Holder.None;
  }

  /** No later access will meet `miss`, but earlier ones may yet ask when it was done. */
  finish(miss: number, cycle: number): void {
    const { rows } = this;
    rows[miss + Miss.Done] = cycle;
    this.arriving[rows[miss + Miss.Holder]] = No.Miss;
    this.done.push(miss);
  }

  /** Every access that was made before the last call has completed, so the rows that were done by then are free. */
  recycle(): void {
    const { aged } = this;
    while (aged.length > 0) this.free.push(aged.pop() as number);
    this.aged = this.done;
    this.done = aged;
  }

  private extend(): number {
    if (this.end === this.rows.length) {
      const longer = this.arena.float64s(2 * this.end);
      longer.set(this.rows);
      this.rows = longer;
      this.address[0] = longer.byteOffset;
    }
    this.end += Miss.Words;
    return this.end - Miss.Words;
  }
}
