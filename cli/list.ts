import { readFileSync } from "node:fs";
import type { Command } from "commander";
import { packagePath } from "../sim/package.ts";
import { examples } from "./options.ts";

async function listing(): Promise<string> {
  const { readDocument } = await import("../configs/document.ts");
  const { presetNames, readPreset } = await import("../configs/load.ts");
  const { exampleStudies } = await import("../experiments/study/file.ts");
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
  const studies = tableOf(
    [...exampleStudies()],
    [
      words("Study", ([name]) => name),
      words("What it asks", ([, path]) => String(readDocument(path, "study file").contents.description)),
    ],
  );
  return screen(...[workloads, presets, studies].map(tableLines));
}

export function addList(program: Command): void {
  program
    .command("list")
    .summary("list the built-in workloads, presets and studies")
    .description(
      "Lists the built-in workloads, with the arguments that each assumes, the presets and the example studies.",
    )
    .option("--header", "print loongsim.h instead, which has the markers of a region of interest")
    .addHelpText("after", examples("list", "list --header > loongsim.h"))
    .action(async ({ header }: { header?: boolean }) => {
      process.stdout.write(header ? readFileSync(packagePath("workloads", "programs", "loongsim.h")) : await listing());
    });
}
