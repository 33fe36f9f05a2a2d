// Where things are in the one WebAssembly memory, which generated code and TypeScript share.

/** Mappings and translations are kept by the 4 KiB page, the smallest that the TLB has. */
export const enum Page {
  Bits = 12,
  Bytes = 1 << Bits,
  Mask = Bytes - 1,
  Words = Bytes / 4,
}

/** A batch can end at every multiple of this. */
export const CHECKPOINT_BYTES = 1024;

/** Fixed addresses. Everything else is allocated after them. */
export const enum Global {
  /** Where the links end: a word for each hart, which holds the host address of its LL, or 0. */
  LinksEnd = 0x40,
  /** Stands in for memory in an access to a device, or across two pages. */
  Bounce = 0x80,
  /** An `Entry` for an access that the translation cache must not remember, and one for such a fetch. */
  DataEntry = 0xc0,
  FetchEntry = 0xe0,
  /** Takes the interpreter's records when nobody wants them. */
  UnwantedRecord = 0x100,
  Links = 0x200,
  /** Pairs of an instruction word and its handler, by a hash of the word. */
  Decoded = 0x1000,
  DecodedBits = 14,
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
  Stepping = 608,
  /** Why the interpreter stopped: a `Stop`. */
  Stop = 612,
  /** The instruction that the interpreter last began. */
  Word = 616,
  Bytes = 640,
}

/** An entry of a translation cache. A tag is a page's virtual address. */
export const enum Entry {
  /** For loads, or fetches. */
  Tag = 0,
  StoreTag = 8,
  /** Fetch only: a word for each instruction of the page, not zero at a breakpoint. Or 0 if it has none. */
  Breakpoints = 8,
  /** What to add to the low word of a virtual address for the host's, and for the physical one's low word. */
  Host = 16,
  Physical = 20,
  /** The record's `High`. */
  High = 24,
  /** Data only: `Flag`s. */
  Flags = 28,
  /** Fetch only: the page's `Slot`s, a word for each instruction; first for plain code, then for code that records. */
  Slots = 28,
  Bits = 5,
  Bytes = 1 << Bits,
}

export const enum Flag {
  /** The store went to `Global.Bounce`, and has yet to be carried out. */
  Bounced = 1,
  /** `UNALIGNED`, where the record has it. */
  Unaligned = 1 << 31,
}

/** A translation cache is two direct-mapped tables. They are large, but the host backs only what is touched. */
export const enum Mappings {
  DataEntries = 1 << 17,
  FetchEntries = 1 << 12,
  Fetch = DataEntries * Entry.Bytes,
  Bytes = Fetch + FetchEntries * Entry.Bytes,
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
