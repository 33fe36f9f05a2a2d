import type { Request } from "./transaction.ts";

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
  /** It took X1's windows or fixed routes to find its way, and its address is not just that of its line. */
  Routed = 1 << 16,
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
  /** A window chose its slice. */
  Pinned = 1 << 24,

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
export interface Planned {
  readonly kind: Request;
  /** Who asks, or NO_CORE for DMA and for a slice's own work. */
  readonly core: number;
  /** Bits of `Is`. */
  readonly flags: number;
  readonly set: number;
  /** A bit for each core to probe. */
  readonly probes: number;
  readonly probeKind: ProbeKind;
  /** Whether it has any of the bits. */
  is(any: Is): boolean;
}

/** Where a plan is worked out. */
export class Plan {
  core = NO_CORE;
  flags = 0;
  line = 0;
  slice = 0;
  set = 0;
  probes = 0;
  probeKind = ProbeKind.Invalidate;

  begin(kind: Request, core: number, line: number): void {
    this.flags = 1 << kind;
    this.core = core;
    this.line = line;
    this.probes = 0;
  }

  is(any: Is): boolean {
    return (this.flags & any) !== 0;
  }
}
