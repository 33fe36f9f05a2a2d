import { Piscina } from "piscina";
import { afterAll } from "vitest";
import type { RunOptions, RunResult } from "../../experiments/index.ts";
import { packagePath } from "../../sim/package.ts";

const pool = new Piscina({
  filename: packagePath("dist", "experiments", "index.js"),
  name: "run",
  minThreads: 1,
  maxThreads: 1,
});
afterAll(() => pool.destroy());

/** The built library's `run`, in a worker: at full speed, and with Node's own `import`, but with no new process. */
export function runBuilt(options: RunOptions): Promise<RunResult> {
  return pool.run(options);
}
