import { join } from "node:path";
import type { Command } from "commander";
import { catchSignals, say, stopSignal } from "./exit.ts";
import { examples } from "./options.ts";

const FILES = ["validation.csv", "latency-curve.csv", "validation.html"];
const CHECK_FAILED = 1;

async function run({ quick, out }: { quick?: boolean; out?: string }): Promise<void> {
  const { claimFolder, saveResults } = await import("../experiments/output.ts");
  const { validate } = await import("../experiments/validation/validate.ts");
  const { tableLines } = await import("../reports/text/layout.ts");
  const { CURVE_TITLE, comparisonTable, curveTable, passes } = await import("../reports/validation.ts");
  if (out !== undefined) claimFolder(out, FILES);

  const print = (lines: string[]): void => void process.stdout.write(`${lines.join("\n")}\n\n`);
  catchSignals();
  const validation = await validate({
    quick,
    signal: stopSignal,
    onGroup: (comparisons) => print(tableLines(comparisonTable(comparisons))),
    onCurve(curve) {
      print([CURVE_TITLE, ...tableLines(curveTable(curve))]);
      if (!quick) say("running the SciMark2 stand-ins at full size; --quick leaves them out");
    },
  });
  if (validation.comparisons.some((row) => !row.calibration && !passes(row))) process.exitCode = CHECK_FAILED;
  if (out === undefined) return;
  const { validationFiles } = await import("../reports/validation-files.ts");
  saveResults(out, validationFiles(validation));
  say(`the report is ${join(out, "validation.html")}`);
}

export function addValidate(program: Command): void {
  program
    .command("validate")
    .summary("compare the model with outside references")
    .description(
      "Measures the model against the manual, closed-form limits, DRAMsim3 and a real chip, and prints each error. " +
        `Exits with ${CHECK_FAILED} if a check other than a calibration is outside its bound.`,
    )
    .option("--quick", "leave out the SciMark2 stand-ins, which take most of the time")
    .option("--out <dir>", `the folder for ${FILES.join(", ")}`)
    .addHelpText("after", examples("validate --quick", "validate --out results/validation"))
    .action(run);
}
