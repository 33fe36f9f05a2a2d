import { basename } from "node:path";
import { isatty } from "node:tty";
import type { Command } from "commander";
import { commandOf } from "../experiments/command-line.ts";
import { countOf } from "../experiments/plan.ts";
import {
  examples,
  type ProgramFlags,
  planOf,
  pluginsOf,
  programOptions,
  programTargetOf,
  repeatable,
  type StudyFlags,
  studyOptions,
} from "./options.ts";

interface ScidFlags extends StudyFlags, ProgramFlags {
  also?: string[];
  repeats?: string;
  expectStatus?: string;
}

async function scid(program: string, args: string[], flags: ScidFlags): Promise<void> {
  const { layersFrom } = await import("../configs/load.ts");
  const { MAX_POINTS, uniquelyNamed } = await import("../experiments/study/design.ts");
  const { runStudyWithInput, scidDesign } = await import("../experiments/study/scid.ts");
  const { runStudy } = await import("../experiments/study/sweep.ts");
  const { labelOf } = await import("../experiments/target.ts");
  const { oneStudy } = await import("./one-study.ts");

  const expectStatus = countOf(flags.expectStatus ?? 0, 0, "--expect-status", 255);
  const commands = [{ program, args }, ...(flags.also ?? []).map((line) => commandOf(line, "--also"))];
  const trials = commands.map((command) => {
    const target = programTargetOf(command.program, command.args, flags);
    return { name: labelOf(target), target, plan: planOf(flags), expectStatus };
  });
  const repeats = countOf(flags.repeats ?? 1, 1, "--repeats", MAX_POINTS);
  const design = scidDesign(
    `scid-${basename(program)}`,
    layersFrom(flags),
    pluginsOf(flags),
    uniquelyNamed(trials),
    repeats,
  );
  await oneStudy(flags, (options) =>
    isatty(0) ? runStudy(design, options) : runStudyWithInput(design, options, () => process.stdin),
  );
}

export function addScid(program: Command): void {
  const command = programOptions(program.command("scid"))
    .summary("compare the 16 SCID_SEL settings")
    .description(
      "Runs a program or a trace with each SCID_SEL setting, ranks them by cycles, and says why the winner wins.",
    )
    .optionsGroup("The comparison:")
    .addOption(repeatable("--also <command>", "compare another workload too, and recommend one setting for all"))
    .option("--repeats <N>", "run each setting with N page placements, to tell a difference from noise")
    .option("--expect-status <N>", "the exit status of a good run (default: 0)");
  studyOptions(command, "scid.csv")
    .addHelpText(
      "after",
      examples("scid stride", 'scid --repeats 3 --also "transpose size=512KiB" stride -- size=1MiB'),
    )
    .action(scid);
}
