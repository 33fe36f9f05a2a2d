// The files of a result, by name. Charts take a tenth of a second to load, so each page is imported when it is wanted.

import { statisticsCsv, studyCsv } from "./csv.ts";
import { toJson } from "./json.ts";
import { RUN_FILE, type RunRecord } from "./record.ts";
import { STUDY_FILE, type StudyRecord } from "./study-record.ts";

export const REPORT_FILE = "report.html";

export type Files = Record<string, string>;

export async function runFiles(run: RunRecord): Promise<Files> {
  const { runPage } = await import("./html/run.ts");
  return { [RUN_FILE]: toJson(run), "stats.csv": statisticsCsv(run), [REPORT_FILE]: runPage(run) };
}

export async function studyFiles(study: StudyRecord): Promise<Files> {
  const { studyPage } = await import("./html/study.ts");
  const table = study.kind === "scid" ? "scid.csv" : "results.csv";
  return { [STUDY_FILE]: toJson(study), [table]: studyCsv(study), [REPORT_FILE]: studyPage(study) };
}
