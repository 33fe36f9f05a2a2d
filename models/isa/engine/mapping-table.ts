import type { Arena } from "../../../sim/wasm/arena.ts";
import { Entry, Flag, Page } from "../layout.ts";

/** Marks in a tag, which no address matches. A guarded mapping is right, but each use of it must be checked. */
export const enum Tag {
  Invalid = 0x400,
  Guarded = 0x800,
}

/**
 * One direct-mapped table of a translation cache. It lists the entries that it fills, so that a flush costs no more
 * than the fills did. Entries are named by their index in the arena's words, and addresses by their two signed words.
 */
export class MappingTable {
  private readonly words: Int32Array;
  private readonly lower: number[] = [];
  private readonly upper: number[] = [];

  constructor(
    arena: Arena,
    private readonly address: number,
    private readonly entries: number,
  ) {
    this.words = arena.words;
    // An entry of zeros matches only page 0, which no other entry is asked for.
    this.invalidate(this.entryOf(0));
  }

  entryOf(low: number): number {
    return (this.address >>> 2) + ((low >>> Page.Bits) & (this.entries - 1)) * (Entry.Bytes >> 2);
  }

  /** Whether `entry` maps the page of an address, guarded or not. */
  holds(entry: number, tag: Entry, low: number, high: number): boolean {
    const at = entry + (tag >> 2);
    return (this.words[at] & ~Tag.Guarded) === (low & ~Page.Mask) && this.words[at + 1] === high;
  }

  /** Sets one tag of an entry. The other survives only if it is for the same page, in the same place. */
  fill(entry: number, tag: Entry, low: number, high: number, host: number, physical: number, top: number): void {
    const { words } = this;
    const other = tag === Entry.Tag ? Entry.StoreTag : Entry.Tag;
    const unmoved =
      words[entry + (Entry.Host >> 2)] === ((host - low) | 0) &&
      words[entry + (Entry.Physical >> 2)] === ((physical - low) | 0) &&
      words[entry + (Entry.High >> 2)] === top;
    if (!unmoved || !this.holds(entry, other, low, high)) this.invalidate(entry);
    words[entry + (tag >> 2)] = low & ~Page.Mask;
    words[entry + (tag >> 2) + 1] = high;
    describe(words, entry, low, host, physical, top);

    const listed = high < 0 ? Flag.ListedUpper : Flag.ListedLower;
    if (words[entry + (Entry.Flags >> 2)] & listed) return;
    words[entry + (Entry.Flags >> 2)] |= listed;
    (high < 0 ? this.upper : this.lower).push(entry);
  }

  /** Forgets `pages` from an address on, and perhaps others in the same half of the address space. */
  flush(low: number, high: number, pages: number): void {
    const list = high < 0 ? this.upper : this.lower;
    if (pages < list.length) {
      for (let page = 0; page < pages; page++) this.invalidate(this.entryOf(low + page * Page.Bytes));
      return;
    }
    for (const entry of list) {
      this.invalidate(entry);
      this.words[entry + (Entry.Flags >> 2)] &= high < 0 ? ~Flag.ListedUpper : ~Flag.ListedLower;
    }
    list.length = 0;
  }

  /** Guards the stores to every host page for which `needsGuard` holds. */
  guardStores(needsGuard: (host: number) => boolean): void {
    const { words } = this;
    for (const list of [this.lower, this.upper]) {
      for (const entry of list) {
        const tag = entry + (Entry.StoreTag >> 2);
        if (needsGuard(words[tag] + words[entry + (Entry.Host >> 2)])) words[tag] |= Tag.Guarded;
      }
    }
  }

  private invalidate(entry: number): void {
    this.words[entry + (Entry.Tag >> 2)] = Tag.Invalid;
    this.words[entry + (Entry.StoreTag >> 2)] = Tag.Invalid;
  }
}

/** Makes an entry lead from the virtual address `low` to `host` and `physical`. `top` is the record's `High`. */
export function describe(
  words: Int32Array,
  entry: number,
  low: number,
  host: number,
  physical: number,
  top: number,
): void {
  words[entry + (Entry.Host >> 2)] = host - low;
  words[entry + (Entry.Physical >> 2)] = physical - low;
  words[entry + (Entry.High >> 2)] = top;
}
