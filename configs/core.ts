import { geometryConflicts, isPowerOfTwo, LINE_BYTES, replacement, ways } from "./cache.ts";
import { type Conflict, flag, integer, KiB, MiB, policy, real, section, size, type ValuesOf } from "./parameter.ts";

const WIDTH = [1, 16] as const;
const UNITS = [1, 16] as const;
const ISSUE_QUEUE = [1, 512] as const;
const WINDOW = [1, 2048] as const;
const LATENCY = [1, 200] as const;
const CACHE_BYTES = [LINE_BYTES, 16 * MiB] as const;
const TABLE = [1, 2 ** 20] as const;

export const coreSection = section({
  count: integer(4, [1, 16], "vol1", "Cores on each chip"),
  clockMHz: real(1500, [1, 10_000], "vol1", "Clock of the cores, the crossbars and the SCache"),

  fetchWidth: integer(8, WIDTH, "vol2", "Instructions fetched in a cycle, never across a line"),
  renameWidth: integer(4, WIDTH, "vol2", "Instructions decoded, renamed and dispatched in a cycle"),
  commitWidth: integer(4, WIDTH, "vol2", "Instructions committed in a cycle"),
  commitCycles: integer(2, LATENCY, "vol2", "Stages from an instruction's result to its commit"),
  mispredictCycles: integer(10, LATENCY, "assumed", "Least cycles lost to a mispredicted branch or a replayed load"),

  units: section({
    integer: integer(2, UNITS, "vol1", "Integer units. Each branches, multiplies and has a divider"),
    fp: integer(2, UNITS, "vol1", "Floating-point units. Each has a pipelined multiply-add and a divider"),
    memory: integer(2, UNITS, "vol1", "Load/store units"),
  }),

  queues: section({
    instructionEntries: integer(32, WINDOW, "assumed", "Instruction queue, which lets fetch run ahead of rename"),
    reorderEntries: integer(128, [4, 2048], "vol2", "Reorder queue (ROQ)"),
    integerEntries: integer(16, ISSUE_QUEUE, "vol2", "Integer issue queue"),
    fpEntries: integer(24, ISSUE_QUEUE, "vol2", "Floating-point issue queue"),
    memoryEntries: integer(32, ISSUE_QUEUE, "vol2", "Load/store issue queue"),
    loadStoreEntries: integer(64, WINDOW, "vol2", "Load/store queue (CP0 queue), held until commit"),
    branchEntries: integer(24, WINDOW, "vol2", "Branch queue (BRQ), held until commit"),
    missEntries: integer(15, [1, 256], "vol2", "Miss queue: requests to the SCache at once"),
    integerRegisters: integer(128, [33, 4096], "vol2", "Physical integer registers, the 32 committed ones included"),
    fpRegisters: integer(128, [33, 4096], "vol2", "Physical floating-point registers, likewise"),
  }),

  latency: section({
    aluCycles: integer(1, LATENCY, "gcc", "Integer arithmetic, logic and branches"),
    multiplyCycles: integer(5, LATENCY, "gcc", "Three-operand multiply"),
    multiplyHiLoCycles: integer(7, LATENCY, "gcc", "Multiply into HI and LO"),
    divideCycles: integer(12, LATENCY, "gcc", "32-bit divide, not pipelined"),
    divide64Cycles: integer(25, LATENCY, "gcc", "64-bit divide, not pipelined"),
    transferCycles: integer(5, LATENCY, "gcc", "Move to or from a floating-point register"),
    fpCycles: integer(4, LATENCY, "gcc", "Floating-point add, multiply, multiply-add and convert"),
    fpMoveCycles: integer(2, LATENCY, "gcc", "Floating-point move and compare"),
    fpDivideSingleCycles: integer(12, LATENCY, "gcc", "Single-precision divide and root, not pipelined"),
    fpDivideDoubleCycles: integer(19, LATENCY, "gcc", "Double-precision divide and root, not pipelined"),
    mediaCycles: integer(2, LATENCY, "assumed", "Multimedia arithmetic and logic"),
    mediaMultiplyCycles: integer(4, LATENCY, "assumed", "Multimedia multiply"),
    loadCycles: integer(4, LATENCY, "gcc", "Load to use, from L1D"),
    storeForwardCycles: integer(5, LATENCY, "assumed", "From a store's issue to the use of a load that it feeds"),
    unalignedCycles: integer(200, [0, 10_000], "assumed", "Linux's fix-up of an unaligned access"),
  }),

  branch: section({
    predictor: policy("tournament", ["tournament", "gshare", "bimodal"], "vol2", "Direction predictor"),
    tableEntries: integer(8192, TABLE, "vol2", "Counters in each of GBHT, LBHT and GBSEL: a power of two"),
    historyBits: integer(13, [0, 30], "vol2", "Global history (GHR)"),
    btbEntries: integer(1024, TABLE, "vol2", "Branch target buffer: a power of two"),
    btbMissCycles: integer(2, [0, 200], "assumed", "Fetch bubble when predecode, not the BTB, finds a taken branch"),
    returnStackEntries: integer(16, [1, 1024], "vol2", "Return address stack"),
  }),

  tlb: section({
    itlbEntries: integer(64, [1, 1024], "vol2", "ITLB, in pages"),
    dtlbEntries: integer(32, [1, 1024], "vol2", "DTLB, in pairs of pages"),
    vtlbEntries: integer(64, [1, 1024], "vol1", "VTLB, in pairs. Times Linux programs when there is no FTLB"),
    ftlbEntries: integer(1024, [0, 65_536], "vol1", "FTLB, in pairs, for Linux programs: a power of two, or 0"),
    ftlbWays: ways(8),
    missCycles: integer(6, [0, 200], "assumed", "An ITLB or DTLB miss that the VTLB or FTLB serves"),
    refillCycles: integer(50, [0, 10_000], "assumed", "Linux's refill handler, once the pipeline has drained"),
  }),

  l1i: section({
    sizeBytes: size(64 * KiB, CACHE_BYTES, "vol1", "Capacity"),
    ways: ways(4),
    replacement: replacement("random", "vol2"),
  }),
  l1d: section({
    sizeBytes: size(64 * KiB, CACHE_BYTES, "vol1", "Capacity"),
    ways: ways(4),
    replacement: replacement("lru", "vol2"),
  }),
  vcache: section({
    sizeBytes: size(256 * KiB, CACHE_BYTES, "vol1", "Capacity"),
    ways: ways(16),
    replacement: replacement("lru", "vol2"),
    hitCycles: integer(16, LATENCY, "assumed", "What a hit adds to L1's latency"),
    missCycles: integer(8, LATENCY, "assumed", "What a miss adds before its request can leave the core"),
  }),

  prefetcher: policy("stream", ["stream", "none"], "vol2", "The prefetcher; none turns all prefetching off"),
  prefetch: section({
    streams: integer(4, [1, 64], "assumed", "Streams that each of the load, store and instruction prefetchers follows"),
    dataLines: integer(4, [1, 64], "assumed", "How far a load or store stream is fetched ahead"),
    instructionLines: integer(2, [1, 64], "assumed", "How far instructions are fetched ahead"),
  }),

  storeFill: flag(true, "vol2", "Stores that write whole lines do not read them first (GSConfig.STFill)"),
  storeFillLines: integer(2, [1, 64], "assumed", "Whole lines written in a row before the next is taken to be whole"),
  storeFillBuffers: integer(4, [1, 64], "assumed", "Streams of stores that are watched for whole lines"),
  scDelayCycles: integer(64, [0, 10_000], "vol2", "An SC's cache request waits a random one to two times this"),
  loadWaitCycles: integer(16_384, [0, 2 ** 24], "assumed", "How long a load that was replayed waits for older stores"),
});

export type CoreConfig = ValuesOf<typeof coreSection>;

export function coreConflicts({ core }: { core: CoreConfig }): Conflict[] {
  const conflicts = (["l1i", "l1d", "vcache"] as const).flatMap((name) =>
    geometryConflicts(`core.${name}.sizeBytes`, core[name].sizeBytes, core[name].ways),
  );
  const check = (holds: boolean, key: string, message: string): void => {
    if (!holds) conflicts.push({ key: `core.${key}`, message });
  };
  for (const name of ["tableEntries", "btbEntries"] as const) {
    check(isPowerOfTwo(core.branch[name]), `branch.${name}`, `${core.branch[name]} entries: use a power of two`);
  }
  const { ftlbEntries, ftlbWays } = core.tlb;
  check(
    ftlbEntries === 0 || isPowerOfTwo(ftlbEntries / ftlbWays),
    "tlb.ftlbEntries",
    `${ftlbEntries} entries in ${ftlbWays} ways is not a power of two of sets: use ${ftlbWays} times a power of two`,
  );
  return conflicts;
}
