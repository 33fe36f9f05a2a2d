import FastPriorityQueue from "fastpriorityqueue";
import { SimulationError } from "./errors.ts";

/** Picoseconds are exact up to 2^53. This leaves a margin, and is 2.4 hours. */
export const TIME_LIMIT = 8.9e15;
const OUT_OF_TIME = "the guest has run or slept for the 2.4 hours that can be simulated";

/** No slot. */
export const enum Slot {
  None = -1,
}

const enum Bucket {
  Count = 512,
  Words = Count / 32,
}

/** In picoseconds. */
const enum Span {
  /** Less than a cycle of the chip, so that few buckets have two times to sort. */
  Bucket = 512,
  /** How far ahead of the present the buckets reach: all of them but one. */
  Reach = 511 * Bucket,
}

const FIRST_SLOTS = 64;

function bucketOf(time: number): number {
  return (time / Span.Bucket) & (Bucket.Count - 1);
}

/**
 * Items in order of time, and then of adding. Those that are due within a few hundred cycles wait in a ring of short
 * lists, a bucket for each span of time. The rest wait in a priority queue, which is slower.
 *
 * Each item has a numbered slot while it waits. Slots are reused at once, so they stay in the host's nearest cache,
 * and no item is touched before its turn.
 */
export class Calendar<Item> {
  /** The time of the item last taken. Times outgrow V8's small integers after 2 ms, so this starts as a double. */
  now = Number.NaN;
  /** By slot. The lowest slots hold no item: each is the head of a bucket's list. */
  private times = new Float64Array(Bucket.Count);
  private next = new Int32Array(Bucket.Count).fill(Slot.None);
  private readonly items: (Item | null)[] = Array.from({ length: Bucket.Count }, () => null);
  /** The first of a list of unused slots. */
  private free: number = Slot.None;

  /** By bucket: the end of its list. */
  private readonly last = Int32Array.from({ length: Bucket.Count }, (_, bucket) => bucket);
  /** A bit for each bucket that is not empty. */
  private readonly used = new Int32Array(Bucket.Words);
  /** The bucket of `now`. */
  private today = 0;
  private listed = 0;

  private readonly queue = new FastPriorityQueue<number>(
    (a, b) => this.times[a] < this.times[b] || (this.times[a] === this.times[b] && this.tickets[a] < this.tickets[b]),
  );
  /** By slot, for those in the queue: how many joined it before. */
  private tickets = new Float64Array(Bucket.Count);
  private queued = 0;
  /** The time of the queue's first. */
  private queueTime = Number.POSITIVE_INFINITY;

  constructor() {
    this.now = 0;
    this.grow();
  }

  protected get isEmpty(): boolean {
    return this.listed === 0 && this.queue.isEmpty();
  }

  /** When the first item is due, or Infinity if there is none. */
  get nextTime(): number {
    return this.listed === 0 ? this.queueTime : Math.min(this.times[this.next[this.firstBucket()]], this.queueTime);
  }

  /** Returns the item's slot. */
  protected add(item: Item, time: number): number {
    if (this.free === Slot.None) this.grow();
    const slot = this.free;
    this.free = this.next[slot];
    this.times[slot] = time;
    this.items[slot] = item;
    this.place(slot);
    return slot;
  }

  /** Takes out the first item, and moves `now` to its time. There must be one. */
  protected take(): Item {
    const { next, times } = this;
    const bucket = this.listed === 0 ? Slot.None : this.firstBucket();
    let slot = bucket === Slot.None ? Slot.None : next[bucket];
    // The queue wins a tie: its item was added from further away, and so earlier.
    if (slot === Slot.None || times[slot] >= this.queueTime) slot = this.dequeue();
    else {
      this.unlist(bucket, bucket, slot);
      this.today = bucket;
    }
    const time = times[slot];
    if (time > TIME_LIMIT) throw new SimulationError(OUT_OF_TIME);
    this.now = time;
    next[slot] = this.free;
    this.free = slot;
    return this.items[slot] as Item;
  }

  /** It costs a search of the queue, if the item is there. */
  protected remove(slot: number): void {
    const { next } = this;
    const bucket = bucketOf(this.times[slot]);
    let before = bucket;
    while (before !== Slot.None && next[before] !== slot) before = next[before];
    if (before !== Slot.None) this.unlist(bucket, before, slot);
    else {
      this.queue.remove(slot);
      this.noteQueueTime();
    }
    next[slot] = this.free;
    this.free = slot;
  }

  private place(slot: number): void {
    const { times, next, last } = this;
    const time = times[slot];
    const ahead = time - this.now;
    if (!(ahead >= 0 && ahead < Span.Reach)) {
      this.enqueue(slot);
      return;
    }
    const bucket = bucketOf(time);
    let before = last[bucket];
    if (times[before] <= time) last[bucket] = slot;
    else for (before = bucket; times[next[before]] <= time; ) before = next[before];
    next[slot] = next[before];
    next[before] = slot;
    this.used[bucket >> 5] |= 1 << bucket;
    this.listed++;
  }

  private unlist(bucket: number, before: number, slot: number): void {
    const after = this.next[slot];
    this.next[before] = after;
    this.listed--;
    if (after !== Slot.None) return;
    this.last[bucket] = before;
    if (before === bucket) this.used[bucket >> 5] &= ~(1 << bucket);
  }

  private firstBucket(): number {
    const { used, today } = this;
    let word = today >> 5;
    let bits = used[word] & (-1 << today);
    while (bits === 0) {
      word = (word + 1) & (Bucket.Words - 1);
      bits = used[word];
    }
    return (word << 5) + 31 - Math.clz32(bits & -bits);
  }

  private enqueue(slot: number): void {
    const time = this.times[slot];
    if (!(time >= this.now)) throw new RangeError(`an event was scheduled for ${time} ps at ${this.now} ps`);
    this.tickets[slot] = this.queued++;
    this.queue.add(slot);
    this.noteQueueTime();
  }

  private dequeue(): number {
    const slot = this.queue.poll() as number;
    this.noteQueueTime();
    this.today = bucketOf(this.times[slot]);
    return slot;
  }

  private noteQueueTime(): void {
    const first = this.queue.peek();
    this.queueTime = first === undefined ? Number.POSITIVE_INFINITY : this.times[first];
  }

  /** Doubles the slots for items. */
  private grow(): void {
    const { times, next, tickets, items } = this;
    const slots = items.length + Math.max(FIRST_SLOTS, items.length - Bucket.Count);
    this.times = new Float64Array(slots);
    this.next = new Int32Array(slots);
    this.tickets = new Float64Array(slots);
    this.times.set(times);
    this.next.set(next);
    this.tickets.set(tickets);
    while (items.length < slots) {
      this.next[items.length] = this.free;
      this.free = items.push(null) - 1;
    }
  }
}
