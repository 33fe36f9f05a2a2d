import type { Command } from "commander";
import { debugOptions } from "./debug.ts";
import { examples, type ProgramFlags, programOptions, programTargetOf, type RunFlags, runOptions } from "./options.ts";

export function addRun(program: Command): void {
  const command = programOptions(program.command("run"))
    .optionsGroup("Firmware:")
    .option("--rom", "PROGRAM is a raw image of the boot ROM: power on, and start at the reset vector");
  debugOptions(runOptions(command))
    .summary("run a program and print a summary")
    .description("Runs a program on the simulated chip. An entry point in a kernel segment means bare metal.")
    .addHelpText("after", examples("run sort", "run --set core.clockMHz=2000 --out results/fast stream -- size=1MiB"))
    .action(async (name: string, args: string[], flags: RunFlags & ProgramFlags & { rom?: boolean }) => {
      const { oneRun } = await import("./one-run.ts");
      await oneRun(flags.rom ? { kind: "rom", image: name } : programTargetOf(name, args, flags), flags);
    });
}
