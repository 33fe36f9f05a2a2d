// The stored records, for checking them and for their published JSON Schemas. The compiler holds each to its type.

import { z } from "zod";
import { configTypeOf } from "../configs/keys.ts";
import { RUN_FORMAT, RUN_VERSION, type RunRecord } from "./record.ts";
import { STUDY_FORMAT, STUDY_VERSION, type StudyRecord } from "./study-record.ts";

const configSchema = configTypeOf(z);
const amount = z.number().nonnegative();
const amounts = z.array(amount);
const settings = z.record(z.string(), z.json());

const subject = z.object({
  command: z.enum(["run", "boot", "replay"]),
  program: z.string(),
  args: z.array(z.string()),
});

const origin = z.object({
  preset: z.string(),
  changes: z.array(z.object({ key: z.string(), from: z.json(), to: z.json() })),
});

const summary = z.object({
  instructions: amount,
  cycles: amount.describe("Elapsed, in the configured core clock"),
  seconds: amount.describe("Simulated"),
  ipc: amount.describe("Of all cores together"),
  sliceAccesses: amounts,
  sliceBalance: amount.describe("The mean slice's accesses over the busiest one's"),
  sliceWaitCycles: amount,
  scacheMissRate: amount,
  dramGBps: amount,
  dramRowHitRate: amount,
  dramReadLatencyNs: amount.describe("At the controller"),
});

const statistic = z.object({
  kind: z.enum(["counter", "vector", "histogram"]),
  unit: z.string(),
  meaning: z.string(),
  labels: z.array(z.string()).optional(),
});

const histogram = z.object({
  count: amount,
  sum: amount,
  buckets: z.array(z.tuple([amount, amount])).describe("The buckets that are not empty, as [lowest value, count]"),
});

const functionProfile = z.object({
  name: z.string(),
  instructions: amount,
  cycles: amount,
  l1Misses: amount,
  scacheMisses: amount,
  mispredicts: amount,
});

const sample = z.object({
  seconds: amount,
  instructions: amount,
  scacheAccesses: amount,
  scacheMisses: amount,
  dramReadBytes: amount,
  dramWriteBytes: amount,
});

const sampling = z.object({
  windows: amount,
  confidence: amount,
  instructions: amount,
  cycles: z.object({ mean: amount, low: z.number(), high: amount }),
});

export const runSchema: z.ZodType<RunRecord> = z.object({
  format: z.literal(RUN_FORMAT),
  version: z.literal(RUN_VERSION),
  subject,
  mode: z.enum(["detailed", "functional"]),
  ending: z.enum(["exit", "limit", "interrupted"]),
  exitStatus: z.int().optional(),
  partial: z.boolean().describe("Whether the run was interrupted"),
  summary,
  config: configSchema,
  origin,
  measured: z.object({ instructions: amount, seconds: amount }).describe("What the statistics cover"),
  groups: z.array(z.object({ name: z.string(), meaning: z.string(), statistics: z.record(z.string(), statistic) })),
  statistics: z
    .record(z.string(), z.array(z.record(z.string(), z.union([z.number(), z.array(z.number()), histogram]))))
    .describe("By group, then instance, then name"),
  functions: z.array(functionProfile).optional(),
  contendedLines: z
    .array(z.object({ address: amount, probes: amount, cores: amounts, symbol: z.string().optional() }))
    .optional(),
  samples: z.array(sample).optional().describe("Totals from the start of measurement to each moment"),
  sampling: sampling.optional(),
});

const digest = z.object({
  summary,
  cpiStack: z.record(z.string(), amount),
  bitToggles: amounts,
  setsUsed: amount,
  samplingMargin: amount.optional(),
  limit: z.string(),
});

export const studySchema: z.ZodType<StudyRecord> = z.object({
  format: z.literal(STUDY_FORMAT),
  version: z.literal(STUDY_VERSION),
  partial: z.boolean().describe("Whether some point was not run"),
  kind: z.enum(["scid", "sweep"]),
  name: z.string(),
  config: configSchema,
  origin,
  workloads: z.array(subject.extend({ name: z.string() })),
  vary: z.record(z.string(), z.array(z.json())),
  baseline: settings,
  points: z.array(
    z.object({
      workload: z.string(),
      settings,
      seed: amount,
      result: digest.optional(),
      failure: z.string().optional(),
      stats: z.string().optional(),
    }),
  ),
});
