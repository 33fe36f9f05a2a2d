/** Where an entry is, if in no bucket of a calendar. */
export const enum Place {
  Nowhere = -1,
  Heap = -2,
}

/** An item's place in time. Items are of many classes and entries of one, which keeps a queue's code monomorphic. */
export class Entry<Item> {
  /** Times outgrow V8's small integers after 2 ms. A field that starts as a double spares recompiling its users then. */
  time = Number.NaN;
  /** A bucket, or a `Place`. */
  place: number = Place.Nowhere;
  next: Entry<Item> | null = null;
  /** Breaks ties in a heap. */
  ticket = 0;

  constructor(readonly item: Item) {}
}

const enum Bucket {
  Count = 512,
  Words = Count / 32,
}

/** In picoseconds. */
export const enum Span {
  /** Less than a cycle of the chip, so that few buckets have two times to sort. */
  Bucket = 512,
  /** How far ahead of the present a calendar reaches: all its buckets but one. */
  Reach = 511 * Bucket,
}

function bucketOf(time: number): number {
  return (time / Span.Bucket) & (Bucket.Count - 1);
}

/** The near future, as a ring of short lists. Adding and taking cost the same however many entries there are. */
export class Calendar<Item> {
  private size = 0;
  /** Each is in order of time, and then of adding. */
  private readonly buckets: (Entry<Item> | null)[] = Array.from({ length: Bucket.Count }, () => null);
  /** A bit for each bucket that is not empty. */
  private readonly used = new Int32Array(Bucket.Words);

  /** The entry's time must be within reach. */
  add(entry: Entry<Item>): void {
    const { time } = entry;
    const bucket = bucketOf(time);
    let before = this.buckets[bucket];
    entry.place = bucket;
    this.size++;
    if (before === null || before.time > time) {
      entry.next = before;
      this.buckets[bucket] = entry;
      this.used[bucket >> 5] |= 1 << bucket;
      return;
    }
    while (before.next !== null && before.next.time <= time) before = before.next;
    entry.next = before.next;
    before.next = entry;
  }

  /** The earliest entry. None is before `now`. */
  first(now: number): Entry<Item> | null {
    if (this.size === 0) return null;
    const start = bucketOf(now);
    let word = start >> 5;
    let bits = this.used[word] & (-1 << start);
    while (bits === 0) {
      word = (word + 1) & (Bucket.Words - 1);
      bits = this.used[word];
    }
    return this.buckets[(word << 5) + 31 - Math.clz32(bits & -bits)];
  }

  remove(entry: Entry<Item>): void {
    const { place: bucket, next } = entry;
    let before = this.buckets[bucket] as Entry<Item>;
    this.size--;
    if (before !== entry) {
      while (before.next !== entry) before = before.next as Entry<Item>;
      before.next = next;
    } else if (next !== null) this.buckets[bucket] = next;
    else {
      this.buckets[bucket] = null;
      this.used[bucket >> 5] &= ~(1 << bucket);
    }
  }
}
