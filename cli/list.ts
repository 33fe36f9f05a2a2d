import type { Command } from "commander";
import { examples } from "./options.ts";

export function addList(program: Command): void {
  program
    .command("list")
    .summary("list the built-in workloads and the presets")
    .description("Lists the built-in workloads, with the arguments that each assumes, and the presets.")
    .addHelpText("after", examples("list"))
    .action(async () => {
      const { presetNames, readPreset } = await import("../configs/load.ts");
      const { builtInWorkloads } = await import("../workloads/built-in.ts");
      const { tableOf, words } = await import("../reports/table.ts");
      const { screen, tableLines } = await import("../reports/text/layout.ts");
      const workloads = tableOf(builtInWorkloads, [
        words("Workload", ({ name }) => name),
        words("What it is", ({ summary }) => summary),
        words("Arguments, with their defaults", ({ defaultArguments }) => defaultArguments.join(" ")),
      ]);
      const presets = tableOf(presetNames(), [
        words("Preset", (name) => name),
        words("What it is", (name) => String(readPreset(name).contents.description)),
      ]);
      process.stdout.write(screen(tableLines(workloads), tableLines(presets)));
    });
}
