import type { CoreConfig } from "../../configs/core.ts";
import { Random } from "../../sim/random.ts";
import type { Arena } from "../../sim/wasm/arena.ts";
import { LINE_BYTES } from "../address.ts";
import { ABSENT, TagArray } from "../cache/tag-array.ts";
import { type Probed, Side } from "../scache/transaction.ts";
import type { Miss } from "./miss-queue.ts";

/** A line's state bits. With none set it is SHD. */
export const enum State {
  Exclusive = 1,
  Dirty = 2,
  /** Stores are being watched to see whether they write all of it. */
  Gathering = 4,
  /** Fetched by one of the prefetchers and not used yet: `Prefetched << stream`. */
  Prefetched = 8,
  AnyPrefetched = 8 | 16 | 32,
}

/** L1I, L1D or the VCache. */
export class Cache {
  readonly tags: TagArray;
  readonly states: Uint8Array;
  /** The miss that is still bringing each slot's data. */
  readonly arriving: (Miss | null)[];
  readonly setMask: number;
  /**
   * For compiled timing, which serves the accesses that change nothing but recency. By slot: its line if reading it
   * is such an access, else ABSENT; and the same for writing. Then both by set, for its most recently used slot.
   */
  readonly quietRead: Float64Array;
  readonly quietWrite: Float64Array;
  readonly recentRead: Float64Array;
  readonly recentWrite: Float64Array;

  constructor({ sizeBytes, ways, replacement }: CoreConfig["l1d"], random: Random, arena: Arena) {
    const sets = sizeBytes / ways / LINE_BYTES;
    this.tags = new TagArray(sets, ways, replacement, random);
    this.states = new Uint8Array(sets * ways);
    this.arriving = new Array<Miss | null>(sets * ways).fill(null);
    this.setMask = sets - 1;
    const lines = (count: number): Float64Array => arena.float64s(count).fill(ABSENT);
    [this.quietRead, this.quietWrite] = [lines(sets * ways), lines(sets * ways)];
    [this.recentRead, this.recentWrite] = [lines(sets), lines(sets)];
  }

  /** `slot` has just been hit, and its state brought up to date. */
  noteHit(set: number, slot: number, line: number): void {
    const arrived = this.arriving[slot] === null;
    const owned = this.states[slot] === (State.Exclusive | State.Dirty);
    this.recentRead[set] = this.quietRead[slot] = arrived ? line : ABSENT;
    this.recentWrite[set] = this.quietWrite[slot] = arrived && owned ? line : ABSENT;
  }

  disturb(set: number, slot: number): void {
    this.recentRead[set] = this.recentWrite[set] = this.quietRead[slot] = this.quietWrite[slot] = ABSENT;
  }

  fill(set: number, slot: number, tag: number, state: number, miss: Miss | null): void {
    this.tags.fill(set, slot, tag);
    this.states[slot] = state;
    this.arriving[slot] = miss;
    if (miss !== null) {
      miss.holder = this.arriving;
      miss.slot = slot;
    }
    this.disturb(set, slot);
  }

  remove(set: number, slot: number): void {
    const miss = this.arriving[slot];
    if (miss !== null) miss.holder = null;
    this.arriving[slot] = null;
    this.tags.remove(set, slot);
    this.disturb(set, slot);
  }
}

/** The VCache holds both sides' lines, and may hold one line for each. */
function victimTag(line: number, side: Side): number {
  return line * 2 + side;
}

/** A line that a core holds, for checkers and dumps. */
export interface HeldLine {
  cache: "l1i" | "l1d" | "vcache";
  line: number;
  side: Side;
  exclusive: boolean;
  dirty: boolean;
}

/**
 * Where a core's lines are: L1I, L1D, and the VCache that is exclusive of both. The chip indexes them by virtual
 * address [13:6], which a 16 KiB page leaves untranslated, so the physical line does as well.
 */
export class PrivateCaches implements Probed {
  /** By side. */
  readonly l1: readonly [Cache, Cache];
  readonly vcache: Cache;
  /** Hears of each line that leaves the core without being probed. */
  onEviction: (line: number, side: Side, dirty: boolean) => void = () => {};
  /** Hears of each probe that another master causes. */
  onSharing: () => void = () => {};
  /** Hears of each line that is invalidated before it has arrived. */
  onForestalled: () => void = () => {};

  constructor(config: CoreConfig, seed: number, core: number, arena: Arena) {
    const cache = (name: HeldLine["cache"]): Cache =>
      new Cache(config[name], new Random(seed, `${name} ${core}`), arena);
    this.l1 = [cache("l1i"), cache("l1d")];
    this.vcache = cache("vcache");
  }

  /** The line's slot in the VCache, or ABSENT. */
  findVictim(line: number, side: Side): number {
    return this.vcache.tags.find(line & this.vcache.setMask, victimTag(line, side));
  }

  /** Moves a line from its VCache slot to L1, whose victim takes its place. Returns the slot in L1. */
  swap(line: number, side: Side, slot: number): number {
    const { vcache } = this;
    const state = vcache.states[slot];
    const miss = vcache.arriving[slot];
    vcache.remove(line & vcache.setMask, slot);
    return this.install(line, side, state, miss);
  }

  /** Puts a line in L1, L1's victim in the VCache, and the VCache's victim out. Returns the slot in L1. */
  install(line: number, side: Side, state: number, miss: Miss | null): number {
    const l1 = this.l1[side];
    const set = line & l1.setMask;
    const slot = l1.tags.victim(set);
    const victim = l1.tags.tagAt(slot);
    if (victim !== ABSENT) {
      const victimSet = victim & this.vcache.setMask;
      const victimSlot = this.vcache.tags.victim(victimSet);
      this.evict("vcache", victimSlot);
      this.vcache.fill(victimSet, victimSlot, victimTag(victim, side), l1.states[slot], l1.arriving[slot]);
    }
    l1.fill(set, slot, line, state, miss);
    return slot;
  }

  /** Gives up whatever a slot holds, as replacement and the CACHE instruction do. */
  evict(name: HeldLine["cache"], slot: number): void {
    const cache = this.cache(name);
    const tag = cache.tags.tagAt(slot);
    if (tag === ABSENT) return;
    const line = cache === this.vcache ? Math.floor(tag / 2) : tag;
    cache.remove(line & cache.setMask, slot);
    this.onEviction(line, this.sideOf(cache, tag), (cache.states[slot] & State.Dirty) !== 0);
  }

  /** Gives up a line, wherever in the core it is. */
  evictLine(line: number, side: Side): void {
    const l1 = this.l1[side];
    const slot = l1.tags.find(line & l1.setMask, line);
    const victimSlot = this.findVictim(line, side);
    if (slot !== ABSENT) this.evict(side === Side.Data ? "l1d" : "l1i", slot);
    else if (victimSlot !== ABSENT) this.evict("vcache", victimSlot);
  }

  invalidate(line: number, side: Side, shared: boolean): boolean {
    if (shared) this.onSharing();
    return this.probe(line, side, true);
  }

  writeBack(line: number): boolean {
    this.onSharing();
    return this.probe(line, Side.Data, false);
  }

  cache(name: HeldLine["cache"]): Cache {
    return name === "vcache" ? this.vcache : this.l1[name === "l1d" ? Side.Data : Side.Instruction];
  }

  *lines(): Generator<HeldLine> {
    for (const name of ["l1i", "l1d", "vcache"] as const) {
      const cache = this.cache(name);
      for (let slot = 0; slot < cache.tags.slots; slot++) {
        const tag = cache.tags.tagAt(slot);
        if (tag === ABSENT) continue;
        yield {
          cache: name,
          line: cache === this.vcache ? Math.floor(tag / 2) : tag,
          side: this.sideOf(cache, tag),
          exclusive: (cache.states[slot] & State.Exclusive) !== 0,
          dirty: (cache.states[slot] & State.Dirty) !== 0,
        };
      }
    }
  }

  private sideOf(cache: Cache, tag: number): Side {
    if (cache === this.vcache) return tag & 1;
    return cache === this.l1[Side.Data] ? Side.Data : Side.Instruction;
  }

  private probe(line: number, side: Side, invalidate: boolean): boolean {
    let cache = this.l1[side];
    let slot = cache.tags.find(line & cache.setMask, line);
    if (slot === ABSENT) {
      cache = this.vcache;
      slot = this.findVictim(line, side);
      if (slot === ABSENT) return false;
    }
    const state = cache.states[slot];
    if (invalidate && cache.arriving[slot]?.prefetch === false) this.onForestalled();
    cache.states[slot] = state & State.AnyPrefetched;
    if (invalidate) cache.remove(line & cache.setMask, slot);
    else cache.disturb(line & cache.setMask, slot);
    return (state & State.Dirty) !== 0;
  }
}
