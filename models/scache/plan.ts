import { Request } from "./transaction.ts";

export const NO_CORE = -1;

export const enum ProbeKind {
  Invalidate,
  WriteBack,
  InvalidateWriteBack,
}

/** The bits of a plan. The lowest are one for each `Request`, in its order, so one test covers any set of kinds. */
export const enum Is {
  Fetch = 1 << 0,
  Read = 1 << 1,
  ReadExclusive = 1 << 2,
  Upgrade = 1 << 3,
  StoreFill = 1 << 4,
  Evict = 1 << 5,
  EvictInstruction = 1 << 6,
  WriteBack = 1 << 7,
  UncachedRead = 1 << 8,
  UncachedWrite = 1 << 9,
  DmaRead = 1 << 10,
  DmaWrite = 1 << 11,
  Prefetch = 1 << 12,
  Replace = 1 << 13,

  /** A core's prefetcher asks. */
  CorePrefetch = 1 << 14,
  /** A core needs the line now. */
  Demand = 1 << 15,
  /** A window chose its slice. */
  Pinned = 1 << 16,
  Hit = 1 << 17,
  /** The first use of a line that the slice prefetched. */
  UsingPrefetch = 1 << 18,
  Probing = 1 << 19,
  /** The probed core answers with data. */
  AnsweredDirty = 1 << 20,
  ReadingMemory = 1 << 21,
  WritingMemory = 1 << 22,
  /** It put out a locked line, since all of the set was locked. */
  OverflowingLocks = 1 << 23,

  Eviction = Evict | EvictInstruction | WriteBack,
  Uncached = UncachedRead | UncachedWrite,
  /** A lookup for a core or for DMA. */
  Access = Fetch | Read | ReadExclusive | Upgrade | StoreFill | DmaRead | DmaWrite,
  /** The request takes data to its slave. */
  CarryingData = WriteBack | UncachedWrite | DmaWrite,
  UsingMemory = ReadingMemory | WritingMemory,
  /** Something is left to time. */
  Work = Probing | UsingMemory,
}

/** A request, and the work that the directory found it to need. Timing carries that out later. */
export class Plan {
  kind = Request.Read;
  /** Bits of `Is`. */
  flags = 0;
  line = 0;
  slice = 0;
  set = 0;
  /** A bit for each core to probe. */
  probes = 0;
  probeKind = ProbeKind.Invalidate;

  /** `core` is who asks: NO_CORE for DMA and for a slice's own work. */
  constructor(readonly core: number = NO_CORE) {}

  begin(kind: Request, line: number): void {
    this.kind = kind;
    this.flags = 1 << kind;
    this.line = line;
    this.probes = 0;
  }

  /** Whether it has any of the bits. */
  is(any: Is): boolean {
    return (this.flags & any) !== 0;
  }

  copy({ kind, flags, line, slice, set, probes, probeKind }: Plan): void {
    this.kind = kind;
    this.flags = flags;
    this.line = line;
    this.slice = slice;
    this.set = set;
    this.probes = probes;
    this.probeKind = probeKind;
  }
}
