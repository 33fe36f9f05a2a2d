import { Hash } from "../../models/address.ts";

export const NO_FRAME = -1;

const FIRST_BITS = 8;

/** Frames by page, in an open hash table. A `Map` would box each page above 2^31, and take three cache misses for one. */
export class PageTable {
  private bits = FIRST_BITS;
  private size = 0;
  /** A page, then its frame. At most half of the pairs are in use. */
  private pairs = new Float64Array(2 << FIRST_BITS).fill(NO_FRAME);

  /** Or `NO_FRAME`. */
  frameOf(page: number): number {
    return this.pairs[this.find(page) + 1] | 0;
  }

  /** The page must be a new one. */
  add(page: number, frame: number): void {
    if (2 * ++this.size > 1 << this.bits) this.grow();
    this.put(page, frame);
  }

  /** Where the page is, or would go. */
  private find(page: number): number {
    const { pairs } = this;
    const high = Math.imul(page / 2 ** 32, Hash.GoldenRatio);
    let at = (Math.imul(page ^ high, Hash.GoldenRatio) >>> (32 - this.bits)) << 1;
    while (pairs[at] !== page && pairs[at + 1] !== NO_FRAME) at = (at + 2) & (pairs.length - 1);
    return at;
  }

  private put(page: number, frame: number): void {
    const at = this.find(page);
    this.pairs[at] = page;
    this.pairs[at + 1] = frame;
  }

  private grow(): void {
    const old = this.pairs;
    this.pairs = new Float64Array(2 << ++this.bits).fill(NO_FRAME);
    for (let at = 0; at < old.length; at += 2) if (old[at + 1] !== NO_FRAME) this.put(old[at], old[at + 1]);
  }
}
