import type { Random } from "../../sim/random.ts";
import { Registry } from "../../sim/registry.ts";

/** Chooses what a full set gives up. It hears of a line's first hit after each fill or other hit, at the least. */
export interface Replacement {
  hit(set: number, way: number): void;
  fill(set: number, way: number): void;
  /** A way whose bit is set in `allowed`, which is never 0. */
  victim(set: number, allowed: number): number;
}

export type ReplacementFactory = (sets: number, ways: number, random: Random) => Replacement;

/**
 * Lists each set's ways from the newest to the oldest. The list is packed into words, lowest field first, so a use
 * searches and shifts a word's worth of ways at once. Ways that have never been used are not on it.
 */
class LeastRecentlyUsed implements Replacement {
  private readonly lists: Int32Array;
  private readonly setWords: number;
  private readonly fieldBits: number;
  /** The lowest bit of each field. */
  private readonly ones: number;

  constructor(
    sets: number,
    private readonly ways: number,
  ) {
    [this.fieldBits, this.ones] = ways <= 16 ? [4, 0x1111_1111] : [8, 0x0101_0101];
    this.setWords = (ways * this.fieldBits + 31) >> 5;
    this.lists = new Int32Array(sets * this.setWords);
  }

  hit(set: number, way: number): void {
    const { lists, setWords, fieldBits, ones } = this;
    const wanted = Math.imul(way, ones);
    let entering = way;
    for (let at = set * setWords; at < (set + 1) * setWords; at++) {
      const word = lists[at];
      const difference = word ^ wanted;
      // Its lowest bit, if it has any, is the top one of the field that holds `way`.
      const found = (difference - ones) & ~difference & (ones << (fieldBits - 1));
      const moving = found ^ (found - 1);
      lists[at] = (word & ~moving) | (((word << fieldBits) | entering) & moving);
      if (found !== 0) return;
      entering = word >>> (32 - fieldBits);
    }
  }

  fill(set: number, way: number): void {
    this.hit(set, way);
  }

  victim(set: number, allowed: number): number {
    const { lists, fieldBits } = this;
    for (let bit = (this.ways - 1) * fieldBits; ; bit -= fieldBits) {
      const way = (lists[set * this.setWords + (bit >> 5)] >> (bit & 31)) & ((1 << fieldBits) - 1);
      if ((allowed >>> way) & 1) return way;
    }
  }
}

class RandomChoice implements Replacement {
  constructor(
    private readonly ways: number,
    private readonly random: Random,
  ) {}

  hit(): void {}

  fill(): void {}

  victim(_set: number, allowed: number): number {
    let way = this.random.below(this.ways);
    while (((allowed >>> way) & 1) === 0) way = this.random.below(this.ways);
    return way;
  }
}

/** The bits of ways `low` up to, but not including, `high`. */
function waysBetween(low: number, high: number): number {
  return (-1 >>> (32 - (high - low))) << low;
}

/** Tree pseudo-LRU. Each node halves a range of ways; its bit, kept at the split, is set if the upper half is colder. */
class PseudoLru implements Replacement {
  private readonly trees: Int32Array;

  constructor(
    sets: number,
    private readonly ways: number,
  ) {
    this.trees = new Int32Array(sets);
  }

  hit(set: number, way: number): void {
    for (let low = 0, high = this.ways; high - low > 1; ) {
      const split = (low + high) >> 1;
      if (way < split) {
        this.trees[set] |= 1 << split;
        high = split;
      } else {
        this.trees[set] &= ~(1 << split);
        low = split;
      }
    }
  }

  fill(set: number, way: number): void {
    this.hit(set, way);
  }

  victim(set: number, allowed: number): number {
    let low = 0;
    for (let high = this.ways; high - low > 1; ) {
      const split = (low + high) >> 1;
      const upperIsColder = ((this.trees[set] >>> split) & 1) === 1;
      const upperOpen = (allowed & waysBetween(split, high)) !== 0;
      const lowerOpen = (allowed & waysBetween(low, split)) !== 0;
      if (upperOpen && (upperIsColder || !lowerOpen)) low = split;
      else high = split;
    }
    return low;
  }
}

const DISTANT = 3;
const LONG = 2;

/** Static re-reference interval prediction with two bits a line (Jaleel et al., ISCA 2010). */
class StaticRrip implements Replacement {
  protected readonly intervals: Uint8Array;

  constructor(
    sets: number,
    protected readonly ways: number,
  ) {
    this.intervals = new Uint8Array(sets * ways);
  }

  hit(set: number, way: number): void {
    this.intervals[set * this.ways + way] = 0;
  }

  fill(set: number, way: number): void {
    this.intervals[set * this.ways + way] = LONG;
  }

  victim(set: number, allowed: number): number {
    const { intervals, ways } = this;
    const first = set * ways;
    for (;;) {
      for (let way = 0; way < ways; way++) {
        if (intervals[first + way] === DISTANT && (allowed >>> way) & 1) return way;
      }
      for (let slot = first; slot < first + ways; slot++) intervals[slot] = Math.min(DISTANT, intervals[slot] + 1);
    }
  }
}

const SETS_PER_LEADER = 32;
const SELECTOR_LIMIT = 512;
const BIMODAL_ODDS = 32;

/** Dynamic RRIP: leader sets try static and bimodal insertion, and the others follow whichever misses less. */
class DynamicRrip extends StaticRrip {
  /** Positive while the static leaders miss more. */
  private selector = 0;

  constructor(
    sets: number,
    ways: number,
    private readonly random: Random,
  ) {
    super(sets, ways);
  }

  override fill(set: number, way: number): void {
    // Rotating the leaders through each group keeps a power-of-two stride from meeting only one kind.
    const role = (set + Math.floor(set / SETS_PER_LEADER)) % SETS_PER_LEADER;
    if (role === 0) this.selector = Math.min(SELECTOR_LIMIT, this.selector + 1);
    if (role === 1) this.selector = Math.max(-SELECTOR_LIMIT, this.selector - 1);
    const bimodal = role === 1 || (role !== 0 && this.selector > 0);
    this.intervals[set * this.ways + way] = bimodal && this.random.below(BIMODAL_ODDS) !== 0 ? DISTANT : LONG;
  }
}

export const replacementPolicies = new Registry<ReplacementFactory>("replacement policy", {
  lru: (sets, ways) => new LeastRecentlyUsed(sets, ways),
  random: (_sets, ways, random) => new RandomChoice(ways, random),
  plru: (sets, ways) => new PseudoLru(sets, ways),
  srrip: (sets, ways) => new StaticRrip(sets, ways),
  drrip: (sets, ways, random) => new DynamicRrip(sets, ways, random),
});
