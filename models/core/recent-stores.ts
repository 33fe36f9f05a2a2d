import type { Arena } from "../../sim/wasm/arena.ts";

const ENTRIES = 256;

export const enum StoreEntry {
  Doubleword,
  Bytes,
  Sequence,
  Words = 4,
}

function entryOf(address: number): number {
  return ((address >> 3) & (ENTRIES - 1)) * StoreEntry.Words;
}

function byteMask(address: number, bytes: number): number {
  return (((1 << bytes) - 1) << (address & 7)) & 0xff;
}

/** The latest store to each doubleword, to find the store that a load depends on. Older stores to it are forgotten. */
export class RecentStores {
  readonly entries: Int32Array;

  /** A store more than `window` instructions back has committed. */
  constructor(
    readonly window: number,
    arena: Arena,
  ) {
    this.entries = arena.int32s(ENTRIES * StoreEntry.Words);
  }

  forget(): void {
    this.entries.fill(0);
  }

  add(address: number, bytes: number, sequence: number): void {
    const { entries } = this;
    const entry = entryOf(address);
    entries[entry + StoreEntry.Doubleword] = address >> 3;
    entries[entry + StoreEntry.Bytes] = byteMask(address, bytes);
    entries[entry + StoreEntry.Sequence] = sequence;
  }

  /** How many instructions back the store to any of these bytes is, or 0 if none is within the window. */
  distance(address: number, bytes: number, sequence: number): number {
    const { entries } = this;
    const entry = entryOf(address);
    const distance = (sequence - entries[entry + StoreEntry.Sequence]) | 0;
    if (distance >>> 0 >= this.window || entries[entry + StoreEntry.Doubleword] !== address >> 3) return 0;
    return (entries[entry + StoreEntry.Bytes] & byteMask(address, bytes)) === 0 ? 0 : distance;
  }

  /** Whether the store that `distance` found wrote all of these bytes. */
  covers(address: number, bytes: number): boolean {
    return (byteMask(address, bytes) & ~this.entries[entryOf(address) + StoreEntry.Bytes]) === 0;
  }
}
