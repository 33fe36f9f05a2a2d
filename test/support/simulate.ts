import { loadConfig } from "../../configs/load.ts";
import { Capture, readerOf } from "../../experiments/capture.ts";
import type { Plan } from "../../experiments/plan.ts";
import { type Observer, type Outcome, simulate } from "../../experiments/run.ts";
import type { Target } from "../../experiments/target.ts";
import type { Workload } from "../../workloads/workload.ts";

export interface Options extends Plan {
  preset?: string;
  set?: Record<string, unknown>;
  args?: string[];
  /** Whether the file is a raw ROM image. */
  rom?: boolean;
  input?: string | Uint8Array;
  observers?: Observer[];
}

/**
 * Runs a built-in workload, a file or a `Workload` in this process, as `loongsim run` would. Vitest runs hot code
 * slowly, so a long run belongs in `loongsimStats`.
 */
export async function simulateHere(
  what: string | Workload,
  { preset, set, args = [], input = "", observers, rom, ...plan }: Options = {},
): Promise<Outcome & { output: Buffer; stdout: string; stderr: string; warnings: string[] }> {
  const program = typeof what === "string" ? what : "test";
  const target: Target = rom
    ? { kind: "rom", image: program }
    : { kind: "program", commands: [{ program, args }], folder: process.cwd() };
  const opened =
    typeof what === "string"
      ? undefined
      : { workload: what, subject: { command: "run" as const, program, args }, files: [] };
  const terminal = new Capture(readerOf(input));
  const outcome = await simulate(
    { ...loadConfig({ config: preset, set }), target, plan, plugins: [] },
    { terminal, observers },
    opened,
  );
  const [stdout, stderr] = [terminal.output("stdout").toString(), terminal.output("stderr").toString()];
  return { ...outcome, output: terminal.output("stdout"), stdout, stderr, warnings: terminal.warnings };
}
