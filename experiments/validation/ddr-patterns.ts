// Request streams for the memory of the preset ddr3-1333-reference, and what DRAMsim3 makes of them.

import { GiB, KiB } from "../../configs/parameter.ts";
import { LINE_BYTES } from "../../models/address.ts";
import { Random } from "../../sim/random.ts";
import type { Pattern } from "./ddr-bench.ts";

export const REFERENCE_PRESET = "ddr3-1333-reference";
export const REFERENCE_REQUESTS = 60_000;

const MEMORY_BYTES = 2 * GiB;
/** From a row to the next one of the same bank. */
export const ROW_STRIDE = 128 * KiB;
const ROWS = MEMORY_BYTES / ROW_STRIDE;
/** Long enough for each request to find the controller idle, and prime, so as not to keep step with refresh. */
const IDLE_CLOCKS = 101;

/** Each call of the result gives a line from anywhere in the memory. */
export function randomLines(): () => number {
  const random = new Random(1, "ddr-patterns");
  return () => random.below(MEMORY_BYTES / LINE_BYTES) * LINE_BYTES;
}

function scattered(rest: (index: number) => Omit<ReturnType<Pattern>, "address">): Pattern {
  const anyLine = randomLines();
  return (index) => ({ address: anyLine(), ...rest(index) });
}

interface ReferenceRow {
  pattern(): Pattern;
  /** Bandwidth, or mean read latency. */
  unit: "GB/s" | "ns";
  dramsim3: number;
  allowed: number;
}

/** DRAMsim3 at commit 2981759, with its DDR3_1Gb_x8_1333.ini. The wider bounds are where schedulers may differ. */
export const REFERENCE_ROWS = {
  "sequential-read": {
    pattern: () => (index) => ({ address: index * LINE_BYTES }),
    unit: "GB/s",
    dramsim3: 10.5,
    allowed: 0.03,
  },
  "sequential-write": {
    pattern: () => (index) => ({ address: index * LINE_BYTES, write: true }),
    unit: "GB/s",
    dramsim3: 10.44,
    allowed: 0.03,
  },
  "one-bank-read": {
    pattern: () => (index) => ({ address: (index % ROWS) * ROW_STRIDE + Math.floor(index / ROWS) * LINE_BYTES }),
    unit: "GB/s",
    dramsim3: 1.23,
    allowed: 0.03,
  },
  "random-read": { pattern: () => scattered(() => ({})), unit: "GB/s", dramsim3: 9.81, allowed: 0.1 },
  "random-mix": {
    pattern: () => scattered((index) => ({ write: index % 3 === 2 })),
    unit: "GB/s",
    dramsim3: 8.95,
    allowed: 0.1,
  },
  "idle-row-hit": {
    pattern: () => (index) => ({ address: index * LINE_BYTES, clock: index * IDLE_CLOCKS }),
    unit: "ns",
    dramsim3: 23.9,
    allowed: 0.1,
  },
  "idle-random": {
    pattern: () => scattered((index) => ({ clock: index * IDLE_CLOCKS })),
    unit: "ns",
    dramsim3: 49.8,
    allowed: 0.1,
  },
} satisfies Record<string, ReferenceRow>;
