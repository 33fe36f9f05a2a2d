// Where things are in the one WebAssembly memory, which generated code and TypeScript share.

/** Mappings and translations are kept by the 4 KiB page, the smallest that the TLB has. */
export const enum Page {
  Bits = 12,
  Bytes = 1 << Bits,
  Mask = Bytes - 1,
  Words = Bytes / 4,
  /** The bits that tell its instructions apart. */
  WordMask = Mask & ~3,
}

/** A batch can end at every multiple of this. */
export const CHECKPOINT_BYTES = 1024;

/** Fixed addresses. Everything else is allocated after them. */
export const enum Global {
  /** Where the links end: a word for each hart, which holds the host address of its LL, or 0. */
  LinksEnd = 0x40,
  /** The count at which a slot is reported hot. */
  HotCount = 0x44,
  /** Stands in for memory in an access to a device, or across two pages. */
  Bounce = 0x80,
  /** An instruction that was fetched from a device. */
  Fetched = 0xa0,
  /** An `Entry` for an access that the translation cache must not remember, and one for such a fetch. */
  DataEntry = 0xc0,
  FetchEntry = 0xe0,
  /** Takes the interpreter's records when nobody wants them. */
  UnwantedRecord = 0x100,
  Links = 0x200,
  /** Pairs of an instruction word and its handler, by a hash of the word. */
  Decoded = 0x1000,
  DecodedBits = 16,
  End = Decoded + (8 << DecodedBits),
}

/** A hart's state, as offsets from its address. */
export const enum State {
  Gpr = 0,
  Fpr = 256,
  Hi = 512,
  Lo = 520,
  UserLocal = 528,
  Fcsr = 536,
  /** `Enable` bits. */
  Enabled = 544,
  Pc = 552,
  /** Where execution goes after the delay slot. */
  Target = 560,
  LinkedValue = 568,
  /** The virtual address of the access that missed. */
  Address = 576,
  /** The virtual page of the last `CodePage` record. */
  RecordedPage = 584,
  InDelaySlot = 592,
  /** The address of its word in `Global.Links`. */
  Link = 596,
  /** The translation cache in use. */
  Mappings = 600,
  /** Where the next record goes. */
  Cursor = 604,
  /** How far the cursor moves for each instruction: 0 unless the batch is recorded. */
  Stride = 608,
  Stepping = 612,
  /** The instruction at which the interpreter stopped, and the `ExceptionCode` that it raised. */
  Word = 616,
  Exception = 620,
  Operand = 624,
  Bytes = 640,
}

export const ENTRY_BITS = 5;

/** An entry of a translation cache. A tag is a page's virtual address. */
export const enum Entry {
  /** For loads, or fetches. */
  Tag = 0,
  StoreTag = 8,
  /** What to add to the low word of a virtual address for the host's, and for the physical one's low word. */
  Host = 16,
  Physical = 20,
  /** The record's `High`. */
  High = 24,
  Flags = 28,
  Bytes = 32,
}

/** What an entry for fetches has in place of a store tag. */
export const enum FetchEntry {
  /** The page's slots: a word for each instruction, first for plain code and then for code that records. */
  Slots = 8,
  /** A word for each instruction of the page, not zero at a breakpoint. Or 0 if it has none. */
  Breakpoints = 12,
}

export const enum Flag {
  /** The store went to `Global.Bounce`, and has yet to be carried out. */
  Bounced = 1,
  /** The entry is on the list of those filled for the lower half of the address space, or the upper. */
  ListedLower = 2,
  ListedUpper = 4,
  /** `UNALIGNED`, where the record has it. */
  Unaligned = 1 << 31,
}

/** A translation cache is two direct-mapped tables. They are large, but the host backs only what is touched. */
export const enum Mappings {
  DataEntries = 1 << 17,
  FetchEntries = 1 << 12,
  Fetch = DataEntries * 32,
  Bytes = Fetch + FetchEntries * 32,
}

/**
 * A slot below `Translated` counts how often its instruction has begun a block in the interpreter. Any other holds
 * the table index of a region, above the number of that region's block.
 */
export const enum Slot {
  RegionShift = 12,
  Translated = 1 << RegionShift,
}

/** Generated code keeps its budget in these units, so that one word can return it with a `Stop` or an `Exit`. */
export const enum Fuel {
  Shift = 12,
  Instruction = 1 << Shift,
}

/** How a region ended. All but `Far` are added to an offset in the page. */
export const enum Exit {
  /** At a checkpoint, with `State.Pc` set. */
  Far,
  /** At a checkpoint. */
  Near,
  /** At an instruction that only the interpreter can finish. */
  Interpret,
  InterpretDelaySlot,
}

/** Why memory is accessed. */
export const enum Intent {
  Load,
  /** Never faults, and touches no device. */
  Prefetch,
  /** LL and SC are never fixed up. */
  LoadLinked,
  Store,
  StoreConditional,
  /** A store that keeps some of the bytes that it covers. */
  Merge,
}
