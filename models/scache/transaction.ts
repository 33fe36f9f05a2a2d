// The contract between a core's private caches and everything beyond them.
//
// Tags and the directory change at once, when an access executes. The transaction that comes of it carries only
// time, and transactions on one line finish in the order in which they were made.

export const enum Request {
  /** A line for the instruction side, in SHD. */
  Fetch,
  /** A line for the data side, in SHD. */
  Read,
  /** A line in EXC, for a store or LL. */
  ReadExclusive,
  /** SHD to EXC: the core has the data. */
  Upgrade,
  /** A line in EXC that stores will overwrite whole, so no data is read. */
  StoreFill,
  /** The VCache gave up a clean line of the data side. */
  Evict,
  EvictInstruction,
  /** The VCache gave up a dirty line. */
  WriteBack,
  UncachedRead,
  UncachedWrite,

  // No core makes the rest.
  DmaRead,
  DmaWrite,
  /** A slice's own. */
  Prefetch,
  /** A slice gives up a line: it takes back the cores' copies, and writes memory if the line is dirty. */
  Replace,
}

/** The directory keeps a core's instruction and data copies apart. */
export const enum Side {
  Instruction,
  Data,
}

/** Where an access was served. */
export const enum Level {
  L1,
  VCache,
  SCache,
  /** By the SCache, once it had probed another core. */
  Coherence,
  Dram,
  Uncached,
}

export const LEVELS = ["l1", "vcache", "scache", "coherence", "dram", "uncached"] as const;

export interface Requester {
  /** `transaction.sendable` has become true. */
  unblocked(transaction: Transaction): void;
  /** The critical word, or the acknowledgement, has reached the core. The time is the scheduler's. */
  completed(transaction: Transaction): void;
}

/** Valid from `request` until `completed` returns, after which the port may reuse it. */
export interface Transaction {
  readonly line: number;
  /** Final once it completes: a hit that has to wait for an earlier transaction on its line takes that one's level. */
  readonly level: Level;
  /**
   * False while an earlier transaction on the line has not been sent. It must not take a miss queue entry until
   * then, or two cores could each fill their queue with requests that wait for the other's.
   */
  readonly sendable: boolean;
  /** The requester's own mark. */
  tag: number;
}

/** A core's private caches, as the directory sees them. Both calls act at once and say whether the line was dirty. */
export interface Probed {
  /** `shared` is true when another master wants the line, and false when the SCache is evicting it. */
  invalidate(line: number, side: Side, shared: boolean): boolean;
  /** EXC to SHD. */
  writeBack(line: number): boolean;
}

/** What a slice knows of a line, for checkers and for the CACHE instruction. */
export interface DirectoryEntry {
  line: number;
  /** By side: a bit for each core. */
  sharers: [number, number];
  exclusive: boolean;
  dirty: boolean;
}

/** What the CACHE instruction can do to the SCache. Invalidating takes the cores' copies too, and loses no data. */
export const enum Maintenance {
  HitInvalidate,
  /** The address chooses the slice and the set as usual, and its lowest bits the way. */
  IndexInvalidate,
  IndexLoadTag,
  FetchAndLock,
}

/** A core's master port on X1. Lines are line numbers: physical address / 64. */
export interface CorePort {
  connect(caches: Probed, requester: Requester): void;
  /** Changes the SCache and the directory now. */
  request(kind: Request, line: number, prefetch: boolean): Transaction;
  /** The same change with no transaction and no statistics, to warm the caches. */
  warm(kind: Request, line: number): void;
  /** Times an uncached access. Its data has already moved. */
  uncached(write: boolean, address: number, bytes: number): Transaction;
  /**
   * Sends a transaction at `time`, which is not in the past. `since` is when the core first wanted it: the wait in
   * between is the core's part of the latency. Evictions are always sendable, and complete when the slice takes them.
   */
  send(transaction: Transaction, time: number, since: number): void;
  /** Acts at once, and returns what the slot held before. The probes and memory traffic run in the background. */
  maintain(operation: Maintenance, address: number): DirectoryEntry | undefined;
}
