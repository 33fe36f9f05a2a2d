import type { Totals } from "../sim/statistics.ts";
import { ratio } from "./arithmetic.ts";
import { bandwidthOf, readLatencyNs, rowHitRate } from "./parts/ddr.ts";
import { missRate, sliceAccesses, sliceBalance, sliceWaitCycles } from "./parts/scache.ts";
import { readingsOf } from "./readings.ts";
import { type Measurement, RUN_FORMAT, RUN_VERSION, type RunRecord, type Sample, type Summary } from "./record.ts";

function summaryOf(measurement: Measurement): Summary {
  const readings = readingsOf(measurement);
  const { slices, controllers } = readings;
  const { sampling, config } = measurement;
  const instructions = sampling?.instructions ?? readings.instructions;
  const cycles = sampling === undefined ? readings.cycles : Math.round(sampling.cycles.mean);
  return {
    instructions,
    cycles,
    seconds: sampling === undefined ? readings.seconds : cycles / (config.core.clockMHz * 1e6),
    ipc: ratio(instructions, cycles),
    sliceAccesses: sliceAccesses(slices),
    sliceBalance: sliceBalance(readings),
    sliceWaitCycles: sliceWaitCycles(slices),
    scacheMissRate: missRate(slices),
    dramGBps: bandwidthOf(readings, controllers),
    dramRowHitRate: rowHitRate(controllers),
    dramReadLatencyNs: readLatencyNs(controllers),
  };
}

export function runRecord(measurement: Measurement): RunRecord {
  const { subject, mode, ending, exitStatus, ...details } = measurement;
  const partial = ending === "interrupted";
  const summary = summaryOf(measurement);
  return { format: RUN_FORMAT, version: RUN_VERSION, subject, mode, ending, exitStatus, partial, summary, ...details };
}

export function sampleOf(total: Totals, { instructions, seconds }: Measurement["measured"]): Sample {
  return {
    seconds,
    instructions,
    scacheAccesses: total("slice", "accesses"),
    scacheMisses: total("slice", "misses"),
    dramReadBytes: total("ddr", "bytesRead"),
    dramWriteBytes: total("ddr", "bytesWritten"),
  };
}
