// Reports of stored results.

import { basename, dirname, join, resolve, sep } from "node:path";
import type { NamedRun } from "../reports/comparison.ts";
import { REPORT_FILE } from "../reports/files.ts";
import { comparisonPage } from "../reports/html/comparison.ts";
import { runPage } from "../reports/html/run.ts";
import { studyPage } from "../reports/html/study.ts";
import { readResult, resultFile } from "../reports/read.ts";
import { RUN_FILE, RUN_FORMAT } from "../reports/record.ts";
import { comparisonText } from "../reports/text/comparison.ts";
import { runText } from "../reports/text/run.ts";
import { studyText } from "../reports/text/study.ts";
import { InputError } from "../sim/errors.ts";
import { saveResults } from "./output.ts";

const COMPARISON_FOLDER = "results";
const COMPARISON_FILE = "comparison.html";
const MOST_COMPARED = 8;

export interface Redrawn {
  /** For the terminal. */
  text: string;
  /** The path of the page. */
  page: string;
}

/** Each file by as few of the last parts of its path as tell them all apart. */
function namesOf(files: string[]): string[] {
  const parts = files.map((file) => resolve(basename(file) === RUN_FILE ? dirname(file) : file).split(sep));
  for (let kept = 1; parts.some((path) => kept <= path.length); kept++) {
    const names = parts.map((path) => path.slice(-kept).join(sep));
    if (new Set(names).size === names.length) return names;
  }
  throw new InputError("the same result is given twice: compare different ones");
}

function runsIn(files: string[]): NamedRun[] {
  if (files.length > MOST_COMPARED) {
    throw new InputError(
      `${files.length} results are too many for a page: give up to ${MOST_COMPARED}, or use a sweep`,
    );
  }
  return namesOf(files).map((name, index) => {
    const run = readResult(files[index]);
    if (run.format === RUN_FORMAT) return { name, run };
    throw new InputError(
      `${files[index]}: a study, and only runs compare: give it alone, or give runs from its points/`,
    );
  });
}

function save(folder: string, name: string, html: string): string {
  saveResults(folder, { [name]: html });
  return join(folder, name);
}

/** Draws one run or study, by default in its own folder, or several runs side by side. */
export function redraw(paths: string[], out: string | undefined): Redrawn {
  const files = paths.map(resultFile);
  if (files.length > 1) {
    const runs = runsIn(files);
    return { text: comparisonText(runs), page: save(out ?? COMPARISON_FOLDER, COMPARISON_FILE, comparisonPage(runs)) };
  }
  const result = readResult(files[0]);
  const [text, html] =
    result.format === RUN_FORMAT ? [runText(result), runPage(result)] : [studyText(result), studyPage(result)];
  return { text, page: save(out ?? dirname(files[0]), REPORT_FILE, html) };
}
