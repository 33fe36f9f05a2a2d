import type { Random } from "../../sim/random.ts";
import { lowestBit } from "../address.ts";
import { type Replacement, replacementPolicies } from "./replacement.ts";

/** No slot, or no tag. */
export const ABSENT = -1;

/**
 * The tags of a set-associative cache. A slot is `set * ways + way`; owners keep a line's state in arrays of their
 * own, by slot, and choose the set themselves.
 */
export class TagArray {
  /** Each tag plus one, so that untouched memory is empty and costs the host nothing. */
  private readonly tags: Float64Array;
  /** For each set, a bit for each way in use. */
  private readonly valid: Int32Array;
  private readonly allWays: number;
  private readonly replacement: Replacement;

  constructor(
    readonly sets: number,
    readonly ways: number,
    policy: string,
    random: Random,
  ) {
    this.tags = new Float64Array(sets * ways);
    this.valid = new Int32Array(sets);
    this.allWays = (-1 >>> (32 - ways)) | 0;
    this.replacement = replacementPolicies.get(policy)(sets, ways, random);
  }

  get slots(): number {
    return this.tags.length;
  }

  /** The slot that holds `tag`, or ABSENT. It does not count as a use. */
  find(set: number, tag: number): number {
    const { tags, ways } = this;
    const stored = tag + 1;
    const end = (set + 1) * ways;
    for (let slot = end - ways; slot < end; slot++) {
      if (tags[slot] === stored) return slot;
    }
    return ABSENT;
  }

  /** The tag in `slot`, or ABSENT. */
  tagAt(slot: number): number {
    return this.tags[slot] - 1;
  }

  touch(set: number, slot: number): void {
    this.replacement.hit(set, slot - set * this.ways);
  }

  /** The slot to fill next: an empty one, else the policy's choice among the ways whose bits are not in `locked`. */
  victim(set: number, locked = 0): number {
    const empty = ~this.valid[set] & this.allWays;
    if (empty !== 0) return set * this.ways + lowestBit(empty);
    // With every way locked, the locks are ignored.
    const allowed = this.allWays & ~locked || this.allWays;
    return set * this.ways + this.replacement.victim(set, allowed);
  }

  fill(set: number, slot: number, tag: number): void {
    const way = slot - set * this.ways;
    this.tags[slot] = tag + 1;
    this.valid[set] |= 1 << way;
    this.replacement.fill(set, way);
  }

  remove(set: number, slot: number): void {
    this.tags[slot] = 0;
    this.valid[set] &= ~(1 << (slot - set * this.ways));
  }

  clear(): void {
    this.tags.fill(0);
    this.valid.fill(0);
  }
}
