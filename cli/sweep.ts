import type { Command } from "commander";
import { examples, planOf, pluginsOf, type StudyFlags, studyOptions } from "./options.ts";

export function addSweep(program: Command): void {
  const command = program
    .command("sweep")
    .argument("<study>", "a YAML or JSON file that lists workloads and the keys to vary, or an example study's name")
    .usage("[options] STUDY.yaml")
    .summary("run a study that crosses workloads with settings")
    .description("Runs each point of a study that is not yet done, and ranks the settings. Options override the file.")
    .optionsGroup("Linux programs:")
    .option("--sysroot <dir>", "where the loader and shared libraries are");
  studyOptions(command, "results.csv")
    .addHelpText("after", examples("sweep numa", "sweep --executor slurm --time 30 study.yaml"))
    .action(async (file: string, flags: StudyFlags & { sysroot?: string }) => {
      const { readDesign } = await import("../experiments/study/file.ts");
      const { runStudy } = await import("../experiments/study/sweep.ts");
      const { oneStudy } = await import("./one-study.ts");
      const design = readDesign(file, { ...flags, plugins: pluginsOf(flags), plan: planOf(flags) });
      await oneStudy(flags, (options) => runStudy(design, options));
    });
}
