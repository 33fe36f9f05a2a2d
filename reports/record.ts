// What a run leaves behind: the contents of stats.json. Nothing in it depends on the host.

import type { Config } from "../configs/schema.ts";
import type { Group, StatisticsRecord } from "../sim/statistics.ts";

export const RUN_FILE = "stats.json";
export const RUN_FORMAT = "loongsim-run";
export const RUN_VERSION = 1;

export type Setting = string | number | boolean | null | Setting[] | { [key: string]: Setting };

/** What was run, as the user named it. */
export interface Subject {
  command: "run" | "boot" | "replay";
  /** A built-in workload, or the file of a program, a kernel or a trace. */
  program: string;
  args: string[];
}

/** The preset that a configuration started from, and each key that differs from it. */
export interface Origin {
  preset: string;
  changes: { key: string; from: Setting; to: Setting }[];
}

export interface FunctionProfile {
  name: string;
  instructions: number;
  cycles: number;
  l1Misses: number;
  scacheMisses: number;
  mispredicts: number;
}

/** A line that cores took from each other. */
export interface ContendedLine {
  /** Physical, of the line's first byte. */
  address: number;
  /** Probes that one core's request sent to another core. */
  probes: number;
  /** The cores involved. */
  cores: number[];
  /** What lives there, such as `counters+0x40`, if it is known. */
  symbol?: string;
}

/** Totals from the start of measurement to one moment. Any subset of a run's samples is still a valid series. */
export interface Sample {
  seconds: number;
  instructions: number;
  scacheAccesses: number;
  scacheMisses: number;
  dramReadBytes: number;
  dramWriteBytes: number;
}

/** A mean, with the ends of its confidence interval. */
export interface Estimate {
  mean: number;
  low: number;
  high: number;
}

/** What periodic sampling says of the whole run. The statistics beside it cover only the measured windows. */
export interface Sampling {
  windows: number;
  /** Of the intervals, such as 0.95. */
  confidence: number;
  /** All that the windows stand for, measured or not. */
  instructions: number;
  cycles: Estimate;
}

/** The figures that most users want. One that a run cannot have, such as a latency with no reads, is 0. */
export interface Summary {
  instructions: number;
  /** Elapsed, in the configured core clock. */
  cycles: number;
  seconds: number;
  /** Of all cores together: instructions / cycles. */
  ipc: number;
  sliceAccesses: number[];
  /** The mean slice's accesses over the busiest one's: 1 when even, 1/4 when one of four takes all. */
  sliceBalance: number;
  /** The mean wait of a request before its slice starts on it. */
  sliceWaitCycles: number;
  scacheMissRate: number;
  dramGBps: number;
  dramRowHitRate: number;
  /** At the controller. */
  dramReadLatencyNs: number;
}

/** What an experiment knows when a run ends. */
export interface Measurement {
  subject: Subject;
  mode: "detailed" | "functional";
  /** `limit` is the limit on instructions; `interrupted`, a signal or a failure. */
  ending: "exit" | "limit" | "interrupted";
  /** The guest's, if it ended. */
  exitStatus?: number;
  config: Config;
  origin: Origin;
  /** What `statistics` covers. */
  measured: { instructions: number; seconds: number };
  /** The unit and meaning of every statistic. */
  groups: Group[];
  statistics: StatisticsRecord;
  /** Hottest first. */
  functions?: FunctionProfile[];
  /** Most probes first. */
  contendedLines?: ContendedLine[];
  samples?: Sample[];
  sampling?: Sampling;
}

export interface RunRecord extends Measurement {
  format: typeof RUN_FORMAT;
  version: typeof RUN_VERSION;
  /** True if the run was interrupted, so that these are the statistics so far. */
  partial: boolean;
  summary: Summary;
}
