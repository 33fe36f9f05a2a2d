// What one task of a Slurm job array runs: the points in the file that its argument names.

import { readFileSync } from "node:fs";
import type { Job } from "./job.ts";
import runPoint from "./worker.ts";

const jobs: Job[] = JSON.parse(readFileSync(process.argv[2], "utf8"));
for (const job of jobs) await runPoint(job);
