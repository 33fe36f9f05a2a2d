// One controller against arithmetic and against DRAMsim3, and its latency under load.

import { loadConfig } from "../../configs/load.ts";
import { LINE_BYTES } from "../../models/address.ts";
import type { CurvePoint } from "../../reports/validation.ts";
import { Random } from "../../sim/random.ts";
import { DdrBench, type Pattern } from "./ddr-bench.ts";
import { REFERENCE_PRESET, REFERENCE_REQUESTS, REFERENCE_ROWS, ROW_STRIDE, randomLines } from "./ddr-patterns.ts";
import type { Check } from "./trials.ts";

function measured(bench: DdrBench, unit: string): { model: number; fault?: string } {
  const [violation] = bench.checker.violations;
  const fault = violation && `${violation.rule} broken at clock ${violation.command.clock}`;
  return { model: unit === "ns" ? bench.readLatencyNs : bench.bandwidth, fault };
}

function referenceBench(set: Record<string, unknown> = {}): DdrBench {
  return new DdrBench(loadConfig({ config: REFERENCE_PRESET, set }).config);
}

export const DRAMSIM3_CHECKS: Check[] = Object.entries(REFERENCE_ROWS).map(
  ([name, { pattern, unit, dramsim3, allowed }]) => ({
    name,
    unit,
    reference: dramsim3,
    allowed,
    source: "DRAMsim3 2981759",
    measure: () => measured(referenceBench().run(pattern(), REFERENCE_REQUESTS), unit),
  }),
);

const LIMIT_REQUESTS = 4000;
const ROW_BYTES = 8192;

/** Each is one clock-exact limit of the reference memory, whose clock is 1.5 ns, with refresh off. */
const LIMITS: [name: string, source: string, bytes: number, clocks: number, pattern: Pattern][] = [
  ["DDR pins", "16 B a clock", 16, 1, (index) => ({ address: (index % 1024) * LINE_BYTES })],
  ["One bank", "64 B / tRC", LINE_BYTES, 24 + 10, (index) => ({ address: index * ROW_STRIDE })],
  [
    "One rank, no row hits",
    "4 x 64 B / tFAW",
    4 * LINE_BYTES,
    20,
    (index) => ({ address: index * ROW_STRIDE + (index % 8) * ROW_BYTES }),
  ],
];

export const DDR_LIMITS: Check[] = LIMITS.map(([name, source, bytes, clocks, pattern]) => ({
  name,
  unit: "GB/s",
  reference: bytes / (clocks * 1.5),
  allowed: 0.01,
  source,
  measure: () => measured(referenceBench({ "ddr.timingClocks.tREFI": 0 }).run(pattern, LIMIT_REQUESTS), "GB/s"),
}));

const READ_SHARES = [1, 0.75, 0.5];
const OFFERED_LOADS = [0.05, 0.2, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1];
const CURVE_REQUESTS = 20_000;
/** A line holds the data bus for this long. */
const CLOCKS_AT_PEAK = 4;

export function* latencyCurve(): Generator<CurvePoint> {
  const { config } = loadConfig({});
  for (const readShare of READ_SHARES) {
    for (const offeredLoad of OFFERED_LOADS) {
      const random = new Random(config.seed, "latency curve");
      const anyLine = randomLines();
      let clock = 0;
      const bench = new DdrBench(config, false).run(() => {
        clock -= (Math.log(1 - random.fraction()) * CLOCKS_AT_PEAK) / offeredLoad;
        return { address: anyLine(), write: random.fraction() >= readShare, clock: Math.floor(clock) };
      }, CURVE_REQUESTS);
      yield { readShare, offeredLoad, bandwidthGBps: bench.bandwidth, readLatencyNs: bench.readLatencyNs };
    }
  }
}
