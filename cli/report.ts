import type { Command } from "commander";
import { say } from "./exit.ts";
import { examples, type OutputFlags, outputOptions } from "./options.ts";

export function addReport(program: Command): void {
  const command = program
    .command("report")
    .argument("<dir...>", "folders that --out wrote, or their stats.json or study.json")
    .summary("redraw one result, or compare several")
    .description(
      "Redraws report.html in a result's own folder. Given several runs, it shows them side by side in " +
        "results/comparison.html, with changes measured from the first.",
    )
    .addHelpText("after", examples("report results/slow", "report --out results/both results/slow results/fast"));
  outputOptions(command, "the page").action(async (paths: string[], { out, quiet }: OutputFlags) => {
    const { redraw } = await import("../experiments/redraw.ts");
    const { text, page } = redraw(paths, out);
    if (quiet) return;
    process.stderr.write(text);
    say(`the report is ${page}`);
  });
}
