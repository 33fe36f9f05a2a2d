import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../sim/errors.ts";
import { readLimited } from "../sim/files.ts";
import { wideEncodingOf } from "../sim/text.ts";
import { clipped } from "./format.ts";
import { inert } from "./inert.ts";
import { RUN_FILE, RUN_FORMAT, RUN_VERSION, type RunRecord } from "./record.ts";
import { runSchema, studySchema } from "./schema.ts";
import { STUDY_FILE, STUDY_FORMAT, STUDY_VERSION, type StudyRecord } from "./study-record.ts";

export type Result = RunRecord | StudyRecord;

const LIMIT_MIB = 128;
const DEEPEST_NESTING = 32;
const LONGEST_CAUSE = 160;

const FORMATS = new Map([
  [RUN_FORMAT, { version: RUN_VERSION, schema: runSchema }],
  [STUDY_FORMAT, { version: STUDY_VERSION, schema: studySchema }],
]);

/** The result file that `path` is, or holds. */
export function resultFile(path: string): string {
  if (!existsSync(path) || !statSync(path).isDirectory()) return path;
  const found = [RUN_FILE, STUDY_FILE].map((name) => join(path, name)).filter((file) => existsSync(file));
  if (found.length === 1) return found[0];
  throw new InputError(
    found.length === 0
      ? `${path}: holds neither ${RUN_FILE} nor ${STUDY_FILE}: give a folder that --out wrote`
      : `${path}: holds both a run and a study: give ${found.join(" or ")}`,
  );
}

function nestsWithin(value: unknown, depth: number): boolean {
  if (typeof value !== "object" || value === null) return true;
  return depth > 0 && Object.values(value).every((member) => nestsWithin(member, depth - 1));
}

/** Reads and checks a stored run or study, from its folder or its file. */
export function readResult(path: string): Result {
  const file = resultFile(path);
  const refusal = (cause: string, cure: string): InputError =>
    new InputError(`${file}: ${clipped(inert(cause), LONGEST_CAUSE)}: ${cure}`);
  const wrongFile = `give a ${RUN_FILE} or ${STUDY_FILE} that loongsim wrote`;
  const bytes = readLimited(file, LIMIT_MIB, "result");
  let stored: { format?: unknown; version?: unknown } | null;
  try {
    stored = JSON.parse(new TextDecoder(wideEncodingOf(bytes)).decode(bytes));
  } catch (error) {
    throw refusal(`not JSON (${(error as Error).message})`, wrongFile);
  }
  const format = typeof stored?.format === "string" ? FORMATS.get(stored.format) : undefined;
  if (format === undefined || !nestsWithin(stored, DEEPEST_NESTING)) throw refusal("not a result", wrongFile);
  if (typeof stored?.version === "number" && stored.version > format.version) {
    throw refusal(`its format is version ${stored.version}, and this loongsim reads ${format.version}`, "upgrade it");
  }
  const checked = format.schema.safeParse(stored);
  if (checked.success) return checked.data;
  const [{ path: place, message }] = checked.error.issues;
  throw refusal(`damaged at ${place.join(".")} (${message})`, "run the simulation again");
}
