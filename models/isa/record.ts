// What execution tells timing: one record for each instruction, in an Int32Array. Trace readers write them too.

/** The words of a record. */
export const enum Field {
  /** Bytes, from the lowest: the `Op`, two destination registers, and a memory access's size in bytes. */
  Operation,
  /** Four source registers, a byte each. A store has its address registers in the low two and its data above. */
  Sources,
  /** The low 32 bits of the virtual PC. */
  Pc,
  /** Memory: physical address [31:0]. Branch: the low 32 bits of its target, taken or not. */
  Low,
  /** Memory: physical address [47:32], with a `Caching` above it. Branch: 1 if taken, else 0. */
  High,
  /** Memory: virtual address [43:12]. */
  Page,
  Words,
}

/** Set in the size of an unaligned access that was fixed up. */
export const UNALIGNED = 0x80;

/** Records and mappings count in 4 KiB frames, whatever the guest's pages are. */
export const enum Frame {
  Bits = 12,
  Bytes = 1 << Bits,
  Mask = Bytes - 1,
}

export const INSTRUCTION_BYTES = 4;
/** A call returns to the instruction after its delay slot. */
export const RETURN_OFFSET = 2 * INSTRUCTION_BYTES;

export const RECORD_BYTES = 4 * Field.Words;

export const CACHING_SHIFT = 16;

export const enum Caching {
  Cached,
  Uncached,
  UncachedAccelerated,
}

/** Timing classes. */
export const enum Op {
  Alu,
  /** A three-operand multiply. */
  Multiply,
  MultiplyHiLo,
  Divide,
  Divide64,
  /** A move between an integer and a floating-point register. */
  Transfer,
  /** Add, multiply, multiply-add and convert. */
  FpArithmetic,
  /** Move, negate and compare. */
  FpMove,
  FpDivideSingle,
  FpDivideDouble,
  MediaAlu,
  MediaMultiply,
  /** Anything that runs alone: system calls, clock reads, CP0, CACHE, and an instruction that raised an exception. */
  System,
  Sync,

  Branch,
  /** When not taken, its delay slot has no record. */
  BranchLikely,
  Jump,
  /** JAL, BAL, and a conditional branch that links. */
  Call,
  IndirectJump,
  IndirectCall,
  /** JR $31. */
  Return,

  Load,
  LoadLinked,
  /** PREF, or a load into $0. One whose page is not at hand is recorded as `Alu`. */
  Prefetch,
  /** The same, asking for the line in EXC. */
  PrefetchForStore,
  Store,
  /** One that fails is recorded with a size of 0. */
  StoreConditional,

  /**
   * Not an instruction: it says where the next ones come from. `Pc` and `Page` hold the low and high words of the
   * virtual PC; `Low` and `High` its physical address and caching. One starts every batch and every move to another
   * 4 KiB page. A needless one changes nothing.
   */
  CodePage,
}

export function isPrefetch(op: Op): boolean {
  return op === Op.Prefetch || op === Op.PrefetchForStore;
}

/** Register numbers in a record. General register n is n, so $0 means none. */
export const enum Register {
  None = 0,
  Fpr = 32,
  /** HI and LO, renamed as one. */
  HiLo = 64,
  /** The eight floating-point condition codes. */
  Fcc = 65,
  Count = 73,
}

/** The largest budget of a batch that is recorded. */
export const MAX_RECORDED_BUDGET = 1024;
/** How far past its budget a batch may run before it reaches a place where it can end. */
export const MAX_OVERSHOOT = 260;
/** Room for the longest batch, with a `CodePage` before every instruction. */
export const MAX_RECORDS = 2 * (MAX_RECORDED_BUDGET + MAX_OVERSHOOT);
