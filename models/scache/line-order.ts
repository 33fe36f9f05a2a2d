import { Hash } from "../address.ts";

/** A transaction's place among the unfinished ones on its line. */
export interface Ordered<Self> {
  readonly line: number;
  earlier: Self | null;
  later: Self | null;
  /** For the newest on a line: the newest on another line in the same bucket. */
  neighbour: Self | null;
}

const FIRST_BUCKET_BITS = 10;
/** Passing over another line's transaction costs the host a cache miss, so most buckets are kept empty. */
const BUCKETS_PER_ITEM = 2;

/** Every unfinished transaction, chained by line in the order made. A `Map` would allocate at each change. */
export class LineOrder<Item extends Ordered<Item>> {
  size = 0;
  private bucketBits = FIRST_BUCKET_BITS;
  private buckets = this.emptyBuckets();

  /** `item` has no `earlier` or `later` yet. */
  add(item: Item): void {
    if (++this.size * BUCKETS_PER_ITEM > this.buckets.length) this.grow();
    const { buckets } = this;
    const bucket = this.bucketOf(item.line);
    if (buckets[bucket] === null) item.neighbour = null;
    else {
      const earlier = this.unlink(bucket, item.line);
      if (earlier !== null) earlier.later = item;
      item.earlier = earlier;
      item.neighbour = buckets[bucket];
    }
    buckets[bucket] = item;
  }

  /** Takes out the oldest on its line. */
  remove(item: Item): void {
    this.size--;
    if (item.later !== null) item.later.earlier = null;
    else this.unlink(this.bucketOf(item.line), item.line);
  }

  *[Symbol.iterator](): Generator<Item> {
    for (const first of this.buckets) {
      for (let newest = first; newest !== null; newest = newest.neighbour) {
        for (let item: Item | null = newest; item !== null; item = item.earlier) yield item;
      }
    }
  }

  /** Eight lines in a row get buckets side by side, which the host fetches together. */
  private bucketOf(line: number): number {
    return (Math.imul(line >> 3, Hash.GoldenRatio) >>> (32 - this.bucketBits)) ^ (line & 7);
  }

  /** Takes the newest on `line` out of its bucket, and returns it. */
  private unlink(bucket: number, line: number): Item | null {
    let before: Item | null = null;
    let item = this.buckets[bucket];
    while (item !== null && item.line !== line) {
      before = item;
      item = item.neighbour;
    }
    if (item === null) return null;
    if (before === null) this.buckets[bucket] = item.neighbour;
    else before.neighbour = item.neighbour;
    return item;
  }

  private emptyBuckets(): (Item | null)[] {
    return new Array<Item | null>(1 << this.bucketBits).fill(null);
  }

  private grow(): void {
    const newest = [...this].filter((item) => item.later === null);
    this.bucketBits++;
    this.buckets = this.emptyBuckets();
    for (const item of newest) {
      const bucket = this.bucketOf(item.line);
      item.neighbour = this.buckets[bucket];
      this.buckets[bucket] = item;
    }
  }
}
