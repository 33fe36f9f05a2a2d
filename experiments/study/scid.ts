// The comparison of the 16 SCID_SEL settings: a study of one key.

import { createWriteStream, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { assign, type Layers } from "../../configs/load.ts";
import { SimulationError } from "../../sim/errors.ts";
import { causeOf } from "../../sim/files.ts";
import { type Design, seedsFrom, type Trial } from "./design.ts";
import { folderOf, InputNeeded, runStudy, type StudyOptions, type StudyOutcome, storeIn } from "./sweep.ts";

const SETTINGS = 16;

export function scidDesign(name: string, layers: Layers, plugins: string[], trials: Trial[], repeats: number): Design {
  const axis = Array.from({ length: SETTINGS }, (_, setting) => assign("scache.scidSel", setting, "scid"));
  return { kind: "scid", name, layers, plugins, trials, axes: [axis], baseline: [], seeds: seedsFrom(layers, repeats) };
}

/**
 * Runs a study in which every point gets the same bytes of `input`. A pipe that nobody writes to never ends, so it
 * is read only if a guest turns out to want it.
 */
export async function runStudyWithInput(
  design: Design,
  options: StudyOptions,
  input: () => Readable,
): Promise<StudyOutcome> {
  const runWith = (change: Partial<Trial>): Promise<StudyOutcome> =>
    runStudy({ ...design, trials: design.trials.map((trial) => ({ ...trial, ...change })) }, options);
  try {
    return await runWith({ asksForInput: true });
  } catch (error) {
    if (!(error instanceof InputNeeded)) throw error;
  }
  const { signal } = options;
  const spool = mkdtempSync(join(storeIn(folderOf(design, options.out)), "input-"));
  const stdin = join(spool, "stdin");
  try {
    await pipeline(input(), createWriteStream(stdin), { signal }).catch((error) => {
      if (!signal?.aborted) throw new SimulationError(`cannot copy standard input to ${stdin}: ${causeOf(error)}`);
    });
    return await runWith(signal?.aborted ? {} : { stdin });
  } finally {
    rmSync(spool, { recursive: true, force: true });
  }
}
