// The library: configure, run, sweep, and read results.

import { resolve } from "node:path";
import { documentOf } from "../configs/document.ts";
import { type ConfigOptions, loadConfig } from "../configs/load.ts";
import type { Config } from "../configs/schema.ts";
import type { RunRecord } from "../reports/record.ts";
import type { StudyRecord } from "../reports/study-record.ts";
import { SimulationError } from "../sim/errors.ts";
import { Capture, readerOf } from "./capture.ts";
import { runSaver } from "./output.ts";
import { prepare, simulate } from "./run.ts";
import { trialOf } from "./study/entry.ts";
import { fieldsOf } from "./study/fields.ts";
import { designOf, readDesign } from "./study/file.ts";
import { type StudyFile, type WorkloadEntry, workloadSchema } from "./study/schema.ts";
import { runStudy, type StudyOptions } from "./study/sweep.ts";

export type { Replacement } from "../models/cache/replacement.ts";
export type { DirectionPredictor } from "../models/core/direction-predictors.ts";
export type { Prefetcher } from "../models/core/prefetchers.ts";
export type { DdrScheduler } from "../models/ddr/schedulers.ts";
export type { SliceHash } from "../models/scache/slice-hash.ts";
export { readResult } from "../reports/read.ts";
export { InputError, SimulationError } from "../sim/errors.ts";
export type { Plugin } from "./plugins.ts";
export type { Config, ConfigOptions, RunRecord, StudyFile, StudyOptions, StudyRecord };

/** A checked configuration, in which every key has its value. */
export function configure(options?: ConfigOptions): Config {
  return loadConfig(options).config;
}

/** A workload, with the keys that it has in a study file, and what to run it on. */
export interface RunOptions extends Omit<WorkloadEntry, "name" | "stdin" | "expectStatus">, ConfigOptions {
  plugins?: string[];
  /** The guest's standard input. */
  input?: string | Uint8Array;
  /** A folder for stats.json, stats.csv and report.html. */
  out?: string;
  /** Ends the run early, with a partial record. */
  signal?: AbortSignal;
}

/** What stats.json would hold, and what the guest and the simulator said. */
export interface RunResult extends RunRecord {
  stdout: string;
  stderr: string;
  warnings: string[];
}

/** Runs one workload on this thread. A guest that fails gives its `exitStatus`; only the simulator's failure throws. */
export async function run(options: RunOptions): Promise<RunResult> {
  const { config, set, plugins = [], input = "", out, signal, ...entry } = options;
  const document = documentOf(entry, "run()");
  const { fields } = fieldsOf(
    document,
    document.contents,
    [],
    workloadSchema.omit({ name: true, stdin: true, expectStatus: true }),
  );
  const { target, plan } = trialOf(fields, process.cwd(), "run()");
  const spec = { ...loadConfig({ config, set }), target, plan, plugins: plugins.map((path) => resolve(path)) };
  const opened = await prepare(spec);
  const save = out === undefined ? undefined : runSaver(out, plan);
  const terminal = new Capture(readerOf(input));
  const { record, exit, failure, shortfall } = await simulate(spec, { terminal, signal }, opened);
  await save?.(record);
  if (failure !== undefined) throw new SimulationError(failure);
  const warnings = [...terminal.warnings, exit?.report, shortfall].filter((warning) => warning !== undefined);
  return {
    ...record,
    stdout: terminal.output("stdout").toString(),
    stderr: terminal.output("stderr").toString(),
    warnings,
  };
}

/** Runs a study, given as a file's path or as what a file would hold. Failed points are in the record. */
export async function sweep(study: string | StudyFile, options?: StudyOptions): Promise<StudyRecord> {
  const design = typeof study === "string" ? readDesign(study) : designOf(documentOf(study, "sweep()"), "study");
  return (await runStudy(design, options)).record;
}
