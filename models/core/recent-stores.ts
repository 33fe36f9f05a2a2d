const ENTRIES = 256;

const enum Entry {
  Doubleword,
  Bytes,
  Sequence,
  Words = 4,
}

function entryOf(address: number): number {
  return ((address >> 3) & (ENTRIES - 1)) * Entry.Words;
}

function byteMask(address: number, bytes: number): number {
  return (((1 << bytes) - 1) << (address & 7)) & 0xff;
}

/** The latest store to each doubleword, to find the store that a load depends on. Older stores to it are forgotten. */
export class RecentStores {
  private readonly entries = new Int32Array(ENTRIES * Entry.Words);

  /** A store more than `window` instructions back has committed. */
  constructor(private readonly window: number) {}

  add(address: number, bytes: number, sequence: number): void {
    const { entries } = this;
    const entry = entryOf(address);
    entries[entry + Entry.Doubleword] = address >> 3;
    entries[entry + Entry.Bytes] = byteMask(address, bytes);
    entries[entry + Entry.Sequence] = sequence;
  }

  /** How many instructions back the store to any of these bytes is, or 0 if none is within the window. */
  distance(address: number, bytes: number, sequence: number): number {
    const { entries } = this;
    const entry = entryOf(address);
    const distance = (sequence - entries[entry + Entry.Sequence]) | 0;
    if (distance >>> 0 >= this.window || entries[entry + Entry.Doubleword] !== address >> 3) return 0;
    return (entries[entry + Entry.Bytes] & byteMask(address, bytes)) === 0 ? 0 : distance;
  }

  /** Whether the store that `distance` found wrote all of these bytes. */
  covers(address: number, bytes: number): boolean {
    return (byteMask(address, bytes) & ~this.entries[entryOf(address) + Entry.Bytes]) === 0;
  }
}
