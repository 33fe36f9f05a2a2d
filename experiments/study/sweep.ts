// Runs the points of a study that its store lacks, and writes the results.

import { rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { resolveLayers, withAssignments } from "../../configs/load.ts";
import { type StudyRecord, studyRecord } from "../../reports/study-record.ts";
import { Status } from "../../sim/errors.ts";
import { claimFolder, saveResults } from "../output.ts";
import { baselineOf, type Design, settingsOf } from "./design.ts";
import { type Executor, InputNeeded, type Job } from "./job.ts";
import { checkedPoints } from "./points.ts";
import type { SlurmOptions } from "./slurm.ts";
import { isCurrent, loadPoint, type PointOutcome, pointFileOf, statisticsFileOf } from "./store.ts";

const STORE = "points";

export interface StudyOptions extends SlurmOptions {
  /** The folder for the results and the finished points. The default is `results/NAME`. */
  out?: string;
  /** How many points run at once. The default is one for each processor, or as many as Slurm allows. */
  jobs?: number;
  executor?: "local" | "slurm";
  /** Ends the study early, with a partial record. */
  signal?: AbortSignal;
  onProgress?(done: number, total: number): void;
  onMessage?(message: string): void;
}

export interface StudyOutcome {
  record: StudyRecord;
  folder: string;
  /** 0, or that of the first point that failed. */
  status: number;
  /** What the guest printed in the first point that ran. */
  stdout: Buffer;
}

export function folderOf({ name }: Design, out: string | undefined): string {
  return out ?? join("results", name.replace(/[^\p{L}\p{N}_-]+/gu, "-"));
}

export function storeIn(folder: string): string {
  return resolve(folder, STORE);
}

async function executorOf(options: StudyOptions): Promise<Executor> {
  if (options.executor === "slurm") return (await import("./slurm.ts")).slurmExecutor(options);
  return (await import("./local.ts")).localExecutor;
}

/** The outcome of each job that ended, by its key. Points with one key run once. */
async function outcomesOf(all: Job[], options: StudyOptions): Promise<Map<string, PointOutcome>> {
  const { onProgress, onMessage: say = () => {} } = options;
  const jobs = [...new Map(all.map((job) => [job.key, job])).values()];
  const outcomes = new Map<string, PointOutcome>();
  const heard = new Set<string>();
  const keep = (key: string, { result, failure, status, warnings = [] }: PointOutcome): void => {
    outcomes.set(key, { result, failure, status });
    for (const warning of warnings) if (heard.size < heard.add(warning).size) say(warning);
  };
  for (const { folder, key } of jobs) {
    const saved = loadPoint(folder, key);
    if (saved && isCurrent(saved)) keep(key, saved);
    else rmSync(join(folder, pointFileOf(key)), { force: true });
  }
  const waiting = jobs.filter(({ key }) => !outcomes.has(key));
  if (outcomes.size > 0) say(`${outcomes.size} of ${jobs.length} points were already done`);
  if (waiting.length === 0 || options.signal?.aborted) return outcomes;

  const inputWanted = new AbortController();
  const signal = AbortSignal.any([inputWanted.signal, options.signal ?? inputWanted.signal]);
  const onEnd = ({ folder, key }: Job, lost?: string): void => {
    const outcome = loadPoint(folder, key) ?? { failure: lost ?? "its saved result cannot be read" };
    if (outcome.wantsInput) inputWanted.abort(new InputNeeded(outcome.wantsInput));
    else keep(key, outcome);
    onProgress?.(outcomes.size, jobs.length);
  };
  onProgress?.(outcomes.size, jobs.length);
  await (await executorOf(options))(waiting, { limit: options.jobs, signal, onEnd, say });
  inputWanted.signal.throwIfAborted();
  return outcomes;
}

export async function runStudy(design: Design, options: StudyOptions = {}): Promise<StudyOutcome> {
  const { kind, name } = design;
  const folder = folderOf(design, options.out);
  const { points, workloads } = await checkedPoints(design, storeIn(folder));
  claimFolder(folder, ["study.json", kind === "scid" ? "scid.csv" : "results.csv", "report.html"]);
  claimFolder(storeIn(folder), []);
  const outcomes = await outcomesOf(
    points.map(({ job }) => job),
    options,
  );

  const baseline = baselineOf(design);
  const record = studyRecord({
    kind,
    name,
    ...resolveLayers(withAssignments(design.layers, baseline)),
    workloads,
    vary: Object.fromEntries(design.axes.map((axis) => [axis[0].key, axis.map(({ value }) => value)])),
    baseline: settingsOf(baseline),
    points: points.map(({ job: { key, trial }, settings, seed }) => {
      const { result, failure } = outcomes.get(key) ?? {};
      return {
        workload: trial.name,
        settings,
        seed,
        result,
        failure,
        stats: result && `${STORE}/${statisticsFileOf(key)}`,
      };
    }),
  });
  const { studyFiles } = await import("../../reports/files.ts");
  saveResults(folder, await studyFiles(record));

  const keys = points.map(({ job }) => job.key).filter((key) => outcomes.has(key));
  const failed = keys.map((key) => outcomes.get(key)).find((outcome) => outcome?.failure !== undefined);
  const stdout = Buffer.from((keys[0] && loadPoint(storeIn(folder), keys[0])?.stdout) ?? "", "base64");
  return { record, folder, status: failed ? (failed.status ?? Status.Failed) : 0, stdout };
}
