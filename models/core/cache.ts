import type { CoreConfig } from "../../configs/core.ts";
import type { Random } from "../../sim/random.ts";
import type { Arena } from "../../sim/wasm/arena.ts";
import { LINE_BYTES } from "../address.ts";
import { Layout, TagArray } from "../cache/tag-array.ts";
import { Miss, type Misses, No } from "./misses.ts";
import { Recency } from "./recency.ts";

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
  /** The replacement policy, if it is the LRU of an L1. Only the L1s are laid out by set. */
  readonly recency: Recency | undefined;
  readonly states: Uint8Array;
  /** The miss that is still bringing each slot's data: its part of `Misses.arriving`, from `firstHolder`. */
  readonly arriving: Int32Array;
  readonly setMask: number;

  constructor(
    { sizeBytes, ways, replacement }: CoreConfig["l1d"],
    random: Random,
    layout: Layout,
    private readonly misses: Misses,
    private readonly firstHolder: number,
    arena: Arena,
  ) {
    const sets = sizeBytes / ways / LINE_BYTES;
    this.recency = replacement === "lru" && layout === Layout.BySet ? new Recency(sets, ways, arena) : undefined;
    this.tags = new TagArray(sets, ways, this.recency ?? replacement, random, layout);
    this.states = arena.uint8s(sets * ways);
    this.arriving = misses.arriving.subarray(firstHolder, firstHolder + sets * ways);
    this.setMask = (sets - 1) | 0;
  }

  fill(set: number, slot: number, tag: number, state: number, miss: number): void {
    this.tags.fill(set, slot, tag);
    this.states[slot] = state;
    this.arriving[slot] = miss;
    this.misses.rows[miss + Miss.Holder] = this.firstHolder + slot;
  }

  remove(set: number, slot: number): void {
    this.misses.dislodge(this.arriving[slot]);
    this.arriving[slot] = No.Miss;
    this.tags.remove(set, slot);
  }
}
