// The whole chip against its manual, against arithmetic, and against a real one. References are written out here, not
// read from the configuration, so that a wrong default shows too.

import { KiB, MiB } from "../../configs/parameter.ts";
import { hex, LINE_BYTES, PAGE_BYTES } from "../../models/address.ts";
import { PARTS, Part } from "../../models/scache/statistics.ts";
import { PICOSECONDS_PER_SECOND } from "../../sim/clock.ts";
import type { Check, Trials } from "./trials.ts";

const EXACT = 0.01;

function numbered(count: number, line: (index: number) => string): string[] {
  return Array.from({ length: count }, (_, index) => line(index));
}

/** Reads `bytes` upwards and then downwards. Under LRU, the way back hits exactly what the cache holds. */
function thereAndBack(bytes: number): string[] {
  const there = numbered(bytes / LINE_BYTES, (line) => `${hex(line * LINE_BYTES)} R`);
  return there.concat(there.toReversed());
}

/** The KiB that hit in the private caches. */
async function heldPrivately(trials: Trials, misses: string): Promise<{ model: number }> {
  const lines = thereAndBack(512 * KiB);
  const trial = await trials.trace("ramulator", "core", lines);
  return { model: ((lines.length - trial.total("core", misses)) * LINE_BYTES) / KiB };
}

/** The IPC of a loop of 16 independent instructions, every other one a load if `withLoads`. */
async function throughput(trials: Trials, withLoads: boolean): Promise<{ model: number }> {
  const loop = numbered(
    16,
    (slot) => `I ${hex(0x1000 + 4 * slot)},4${withLoads && slot % 2 === 0 ? "\n L 8000,8" : ""}`,
  );
  const trial = await trials.trace(
    "lackey",
    "core",
    numbered(1000, () => loop.join("\n")),
    { plan: { warmup: 2000 } },
  );
  return { model: trial.record.summary.ipc };
}

export const MANUAL_CHECKS: Check[] = [
  {
    name: "Issue width, half loads",
    unit: "IPC",
    reference: 4,
    allowed: EXACT,
    source: "Volume 1: four-issue",
    measure: (trials) => throughput(trials, true),
  },
  {
    name: "Integer units",
    unit: "IPC",
    reference: 2,
    allowed: EXACT,
    source: "Volume 1: two units",
    measure: (trials) => throughput(trials, false),
  },
  {
    name: "L1D load to use",
    unit: "cycles",
    reference: 4,
    allowed: EXACT,
    source: "GCC's gs464e.md",
    measure: async (trials) => ({ model: (await trials.program("latency", ["size=16KiB"])).printed("cycles") }),
  },
  {
    name: "L1D capacity",
    unit: "KiB",
    reference: 64,
    allowed: EXACT,
    source: "Volume 1",
    measure: (trials) => heldPrivately(trials, "l1dMisses"),
  },
  {
    name: "L1D and VCache, exclusive",
    unit: "KiB",
    reference: 64 + 256,
    allowed: EXACT,
    source: "Volume 1",
    measure: (trials) => heldPrivately(trials, "vcacheMisses"),
  },
  {
    name: "SCache capacity",
    unit: "MiB",
    reference: 8,
    allowed: EXACT,
    source: "Volume 1: 4 x 2 MiB",
    async measure(trials) {
      const trial = await trials.trace("ramulator", "scache", thereAndBack(9 * MiB));
      return { model: ((trial.total("slice", "accesses") - trial.total("slice", "misses")) * LINE_BYTES) / MiB };
    },
  },
  {
    name: "SCache hit, in the slice",
    unit: "cycles",
    reference: 12,
    allowed: EXACT,
    source: "Volume 1: at best",
    async measure(trials) {
      const trial = await trials.trace(
        "dramsim3",
        "scache",
        numbered(100, (index) => `0x0 READ ${index * 1000}`),
      );
      const spent =
        trial.total("miss", "latencySplit", Part.Slice) - trial.total("miss", "dramLatencySplit", Part.Slice);
      const hits = trial.total("miss", "demands") - trial.total("miss", "dramDemands");
      return { model: ((spent / hits) * trial.record.config.core.clockMHz * 1e6) / PICOSECONDS_PER_SECOND };
    },
  },
];

export const CHIP_LIMITS: Check[] = [
  {
    name: "One X1 port",
    unit: "GB/s",
    reference: 16 * 1.5,
    allowed: EXACT,
    source: "128 bits x 1500 MHz",
    async measure(trials) {
      const lines = numbered(40_000, (index) => `${hex((index % 128) * 256)} R`);
      const { summary } = (await trials.trace("ramulator", "scache", lines)).record;
      return { model: (lines.length * LINE_BYTES) / summary.seconds / 1e9 };
    },
  },
  {
    name: "One core's misses",
    unit: "GB/s",
    allowed: 0.03,
    source: "Little: 15 x 64 B / latency",
    async measure(trials) {
      // Few enough lines that none is evicted, which would add traffic that the law does not count.
      const lines = numbered(4096, (index) => `${hex(index * LINE_BYTES)} R`);
      // A TLB refill empties the queue, so the warm-up touches a line of each page.
      const pages = lines.filter((_, index) => (index * LINE_BYTES) % PAGE_BYTES === 0);
      const trial = await trials.trace("ramulator", "core", [...pages, ...lines], { plan: { warmup: pages.length } });
      const inQueue = PARTS.reduce(
        (sum, _, part) => sum + (part === Part.Core ? 0 : trial.total("miss", "latencySplit", part)),
        0,
      );
      const misses = trial.total("miss", "demands");
      const latency = inQueue / misses / PICOSECONDS_PER_SECOND;
      return {
        model: (misses * LINE_BYTES) / trial.record.summary.seconds / 1e9,
        reference: (15 * LINE_BYTES) / latency / 1e9,
      };
    },
  },
];

const BOARD = "3a3000-board";
const FFT_POINTS = 2 ** 20;
/** As SciMark2 counts them, for a transform and its inverse together. */
const FFT_OPERATIONS = (5 * FFT_POINTS - 2) * Math.log2(FFT_POINTS) + 2 * (FFT_POINTS + 1);
/** Timing all of the FFT's 500 million instructions takes minutes. */
const FFT_SAMPLING = { roi: "transform", sample: 2_000_000, sampleWindow: 20_000, sampleWarming: 500_000 };

/** The references are SciMark2 with -large on a 3A3000 at 1.4 GHz, from zevanzhao/loongson-notes at ff6fe48. */
const AGAINST_THE_CHIP = { unit: "MFLOPS", allowed: 0.15, source: "SciMark2, real chip", calibration: true };

async function printedMflops(trials: Trials, program: string): Promise<{ model: number }> {
  const trial = await trials.program(program, ["size=8000000", "passes=4"], { config: BOARD });
  return { model: trial.printed("MFLOPS") };
}

export const STAND_INS: Check[] = [
  {
    name: "FFT stand-in, 2^20 points, sampled",
    reference: 107.83,
    ...AGAINST_THE_CHIP,
    async measure(trials) {
      const { record } = await trials.program("fft", ["size=16MiB"], { config: BOARD, plan: FFT_SAMPLING });
      return { model: (FFT_OPERATIONS * record.config.core.clockMHz) / (record.sampling?.cycles.mean ?? Number.NaN) };
    },
  },
  {
    name: "Sparse stand-in, 10^6 entries",
    reference: 458.05,
    ...AGAINST_THE_CHIP,
    measure: (trials) => printedMflops(trials, "sparse"),
  },
  {
    name: "SOR stand-in, 1000 x 1000",
    reference: 449.34,
    ...AGAINST_THE_CHIP,
    measure: (trials) => printedMflops(trials, "sor"),
  },
];
