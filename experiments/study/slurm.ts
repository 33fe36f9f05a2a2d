// Runs points as a Slurm job array. Its nodes must see Node, the package, the workloads and the results as we do.

import { execFile } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../../sim/errors.ts";
import { codeOf } from "../../sim/files.ts";
import { packagePath } from "../../sim/package.ts";
import { writeFiles } from "../output.ts";
import type { Executor, Job, Supervision } from "./job.ts";
import { pointFileOf } from "./store.ts";

/** Passed on to `sbatch` as they are. */
export interface SlurmOptions {
  partition?: string;
  /** For each task, such as `30` or `2:00:00`. */
  time?: string;
  /** For each task, such as `2G`. */
  memory?: string;
}

/** Slurm's default MaxArraySize allows this many. With more points, each task runs several. */
const MAX_TASKS = 1000;
/** A cluster's controller is shared, so it is asked less and less often. */
const WAIT = { firstMilliseconds: 250, growth: 1.1, longestMilliseconds: 10_000 };
const ENDED = /^(BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|TIMEOUT)/;
const FORGOTTEN = "a job that Slurm no longer lists";
const MISSING = "it is not on the PATH: run this on a cluster's login node, or use --executor local";

/** The same for every study: paths come as its arguments, so no text of the user's is ever read as shell. */
const SCRIPT = `#!/bin/sh
exec "$1" "$2" "$3/$SLURM_ARRAY_TASK_ID.json" >"$3/$SLURM_ARRAY_TASK_ID.log" 2>&1
`;

function slurm(command: string, args: string[]): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(command, args, (error, stdout, stderr) => {
      if (error) reject(new InputError(`${command} failed: ${codeOf(error) === "ENOENT" ? MISSING : stderr.trim()}`));
      else resolve(stdout);
    });
  });
}

async function submit(
  folder: string,
  tasks: Job[][],
  limit: number | undefined,
  options: SlurmOptions,
): Promise<string> {
  const lists = tasks.map((task, index) => [`${index}.json`, JSON.stringify(task)]);
  writeFiles(folder, { ...Object.fromEntries(lists), "task.sh": SCRIPT });
  const wishes = Object.entries({ partition: options.partition, time: options.time, mem: options.memory });
  const answer = await slurm("sbatch", [
    "--parsable",
    "--job-name=loongsim",
    "--output=/dev/null",
    `--array=0-${tasks.length - 1}${limit ? `%${limit}` : ""}`,
    ...wishes.flatMap(([name, value]) => (value === undefined ? [] : [`--${name}=${value}`])),
    join(folder, "task.sh"),
    process.execPath,
    packagePath("dist", "experiments", "study", "slurm-task.js"),
    folder,
  ]);
  return answer.trim().split(";")[0];
}

/** Looks up the state of each task. If the controller does not answer, none has ended. */
async function statesOf(id: string): Promise<(task: number) => string> {
  try {
    const table = await slurm("squeue", ["--noheader", "--array", "--states=all", `--jobs=${id}`, "--format=%K %T"]);
    const states = new Map([...table.matchAll(/(\S+) (\S+)/g)].map(([, task, state]) => [Number(task), state]));
    // Tasks that never started may share one row, which has no number.
    return (task) => states.get(task) ?? states.get(Number.NaN) ?? FORGOTTEN;
  } catch (error) {
    if (String(error).includes(MISSING)) throw error;
    return () => (String(error).includes("Invalid job id") ? FORGOTTEN : "");
  }
}

/** Reports each point as it is saved. Returns whether any was lost. */
async function follow(id: string, folder: string, tasks: Job[][], { signal, onEnd }: Supervision): Promise<boolean> {
  const left = new Map(tasks.flatMap((task, index) => task.map((job) => [job, index] as const)));
  let anyLost = false;
  for (let wait = WAIT.firstMilliseconds; left.size > 0 && !signal.aborted; wait *= WAIT.growth) {
    await sleep(Math.min(wait, WAIT.longestMilliseconds), undefined, { signal }).catch(() => {});
    // States are read first: a task that had ended by then has saved all that it ever will.
    const stateOf = signal.aborted ? () => "" : await statesOf(id);
    // Listing the store makes a network file system look again, where asking for one name may not.
    const files = new Set(readdirSync(tasks[0][0].folder));
    for (const [job, index] of left) {
      const state = stateOf(index);
      const saved = files.has(pointFileOf(job.key));
      if (!saved && !ENDED.test(state) && state !== FORGOTTEN) continue;
      left.delete(job);
      anyLost ||= !saved;
      onEnd(
        job,
        saved ? undefined : `its Slurm task ended as ${state}, with no result: see ${join(folder, `${index}.log`)}`,
      );
    }
  }
  return anyLost;
}

export function slurmExecutor(options: SlurmOptions): Executor {
  return async (jobs, supervision) => {
    const tasks = Array.from({ length: Math.min(jobs.length, MAX_TASKS) }, (): Job[] => []);
    for (const [index, job] of jobs.entries()) tasks[index % tasks.length].push(job);
    const folder = mkdtempSync(join(jobs[0].folder, "slurm-"));
    let keepLogs = false;
    try {
      const id = await submit(folder, tasks, supervision.limit, options);
      supervision.say(`submitted Slurm job ${id}`);
      keepLogs = await follow(id, folder, tasks, supervision);
      if (supervision.signal.aborted) await slurm("scancel", [id]).catch((error) => supervision.say(error.message));
    } finally {
      if (!keepLogs) rmSync(folder, { recursive: true, force: true });
    }
  };
}
