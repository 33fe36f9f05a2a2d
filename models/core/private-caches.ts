import type { CoreConfig } from "../../configs/core.ts";
import { Random } from "../../sim/random.ts";
import type { Arena } from "../../sim/wasm/arena.ts";
import { LINE_BYTES } from "../address.ts";
import { ABSENT, Layout } from "../cache/tag-array.ts";
import { type Probed, Side } from "../scache/transaction.ts";
import { Cache, State } from "./cache.ts";
import { LineIndex } from "./compiled/line-index.ts";
import { Miss, Misses, No } from "./misses.ts";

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
  readonly indexes: readonly LineIndex[];
  readonly vcache: Cache;
  readonly misses: Misses;
  /** Hears of each line that leaves the core without being probed. */
  onEviction: (line: number, side: Side, dirty: boolean) => void = () => {};
  /** Hears of each probe that another master causes. */
  onSharing: () => void = () => {};
  /** Hears of each line that is invalidated before it has arrived. */
  onForestalled: () => void = () => {};

  constructor(config: CoreConfig, seed: number, core: number, arena: Arena) {
    const [l1i, l1d, vcache] = [config.l1i, config.l1d, config.vcache].map(({ sizeBytes }) => sizeBytes / LINE_BYTES);
    this.misses = new Misses(l1i + l1d + vcache, arena);
    const cache = (name: HeldLine["cache"], layout: Layout, slotsBefore: number): Cache =>
      new Cache(config[name], new Random(seed, `${name} ${core}`), layout, this.misses, 1 + slotsBefore, arena);
    this.l1 = [cache("l1i", Layout.BySet, 0), cache("l1d", Layout.BySet, l1i)];
    this.vcache = cache("vcache", Layout.ByWay, l1i + l1d);
    this.indexes = this.l1.map(({ tags }) => new LineIndex(tags.sets, tags.ways, arena));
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
  install(line: number, side: Side, state: number, miss: number): number {
    const l1 = this.l1[side];
    const set = line & l1.setMask;
    const slot = l1.tags.victim(set);
    const victim = l1.tags.tagAt(slot);
    if (victim !== ABSENT) {
      const victimSet = victim & this.vcache.setMask;
      const victimSlot = this.vcache.tags.victim(victimSet);
      this.evictFrom(this.vcache, victimSlot);
      this.vcache.fill(victimSet, victimSlot, victimTag(victim, side), l1.states[slot], l1.arriving[slot]);
    }
    l1.fill(set, slot, line, state, miss);
    this.indexes[side].fill(set, slot, line);
    return slot;
  }

  /** Gives up whatever a slot holds, as the CACHE instruction does. */
  evict(name: HeldLine["cache"], slot: number): void {
    this.evictFrom(this.cache(name), slot);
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

  private evictFrom(cache: Cache, slot: number): void {
    const tag = cache.tags.tagAt(slot);
    if (tag === ABSENT) return;
    const line = cache === this.vcache ? Math.floor(tag / 2) : tag;
    const side = this.sideOf(cache, tag);
    this.remove(cache, line, side, slot);
    this.onEviction(line, side, (cache.states[slot] & State.Dirty) !== 0);
  }

  private remove(cache: Cache, line: number, side: Side, slot: number): void {
    cache.remove(line & cache.setMask, slot);
    if (cache !== this.vcache) this.indexes[side].remove(line & cache.setMask, slot);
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
    const miss = cache.arriving[slot];
    if (invalidate && miss !== No.Miss && this.misses.rows[miss + Miss.Prefetch] === 0) this.onForestalled();
    cache.states[slot] = state & State.AnyPrefetched;
    if (invalidate) this.remove(cache, line, side, slot);
    else if (cache !== this.vcache) this.indexes[side].disturb(line & cache.setMask);
    return (state & State.Dirty) !== 0;
  }
}
