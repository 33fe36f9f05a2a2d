import type { Command } from "commander";
import { traceTargetOf } from "../experiments/trace-target.ts";
import { ENTRY_POINTS, FORMAT_NAMES } from "../workloads/traces/formats.ts";
import { debugOptions } from "./debug.ts";
import { examples, flagOf, planOf, type RunFlags, runOptions } from "./options.ts";

export interface TraceFlags {
  format?: string;
  into?: string;
}

export function traceOptions(command: Command): Command {
  return command
    .optionsGroup("Traces:")
    .option("--format <name>", `${FORMAT_NAMES.join(", ")} (default: detected)`)
    .option("--into <part>", `${ENTRY_POINTS.join(", ")} (default: where such a trace is taken)`);
}

export function addReplay(program: Command): void {
  const command = program
    .command("replay")
    .argument("<trace>", "a file, which may be gzip or xz, or - for standard input");
  debugOptions(runOptions(traceOptions(command)), false)
    .summary("replay a memory trace and print a summary")
    .description("Replays a trace into a core, the SCache or the DDR controllers, until every request has finished.")
    .addHelpText(
      "after",
      examples("replay --config ddr3-1333-reference requests.trace", "replay --format din --into scache - < cache.din"),
    )
    .action(async (path: string, flags: RunFlags & TraceFlags) => {
      const target = traceTargetOf({ ...flags, path }, planOf(flags), flagOf);
      const { oneRun } = await import("./one-run.ts");
      await oneRun(target, flags);
    });
}
