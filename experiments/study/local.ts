import { availableParallelism } from "node:os";
import { Piscina } from "piscina";
import { unlessAborted } from "../../sim/abort.ts";
import { causeOf } from "../../sim/files.ts";
import { packagePath } from "../../sim/package.ts";
import type { Executor } from "./job.ts";

/** Runs points on a pool of worker threads, one for each of the host's processors unless told otherwise. */
export const localExecutor: Executor = async (jobs, { limit = availableParallelism(), signal, onEnd }) => {
  const threads = Math.min(limit, jobs.length);
  const filename = packagePath("dist", "experiments", "study", "worker.js");
  const pool = new Piscina({ filename, minThreads: threads, maxThreads: threads });
  // A worker that dies fails its own point, and the pool starts another.
  pool.on("error", () => {});
  const waiting = jobs.values();
  const work = async (): Promise<void> => {
    for (const job of waiting) {
      const lost = await pool.run(job).then(() => undefined, causeOf);
      if (signal.aborted) return;
      onEnd(job, lost);
    }
  };
  try {
    await unlessAborted(Promise.all(Array.from({ length: threads }, work)), signal);
  } finally {
    await pool.destroy();
  }
};
