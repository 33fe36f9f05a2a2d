// What a reader must know before the figures: what ran, on what, and what the figures leave out.

import { PICOSECONDS_PER_SECOND } from "../sim/clock.ts";
import { marginOf, peak } from "./arithmetic.ts";
import { sentences } from "./finding.ts";
import { clipped, count, percent, plural, shareOf, whole } from "./format.ts";
import { partsOf } from "./readings.ts";
import type { Origin, RunRecord } from "./record.ts";
import { settingText } from "./settings.ts";
import type { StudyRecord } from "./study-record.ts";

const CHANGES_SPELT_OUT = 3;

/** `varied` keys have no one value, so they are left out. */
export function originText({ preset, ...origin }: Origin, varied: string[] = []): string {
  const changes = origin.changes.filter(({ key }) => !varied.includes(key));
  if (changes.length === 0) return preset;
  if (changes.length > CHANGES_SPELT_OUT) return `${preset} with ${changes.length} changes`;
  return `${preset} with ${changes.map(({ key, to }) => `${key}=${clipped(settingText(key, to), 40)}`).join(", ")}`;
}

/** Exact counts, to check against the file. */
export function traceText({ statistics }: RunRecord): string[] {
  const trace = partsOf(statistics, "trace");
  const kinds = ["reads", "writes", "fetches", "others"].filter((kind, index) => index < 2 || trace.total(kind) > 0);
  const counts = kinds.map((kind) => `${whole(trace.total(kind))} ${kind}`).join(", ");
  return sentences(trace.count > 0 && `${plural(trace.total("records"), "record")}: ${counts}`);
}

export function runNotices({ partial, exitStatus, sampling, measured, statistics }: RunRecord): string[] {
  const missingFlushes = partsOf(statistics, "dma").total("missingFlushes");
  const aliased = partsOf(statistics, "trace").total("aliasedAccesses");
  const chips = partsOf(statistics, "devices").each();
  const throttled = peak(chips.map((chip) => chip.total("throttledTime"))) / PICOSECONDS_PER_SECOND;
  const margin = sampling && percent(marginOf(sampling.cycles));
  return sentences(
    partial && "Partial: the run was interrupted, and these are its statistics so far.",
    Boolean(exitStatus) && `The guest ended with status ${exitStatus}.`,
    throttled > 0 && `A temperature sensor slowed the cores for ${shareOf(throttled, measured.seconds)} of the run.`,
    missingFlushes > 0 &&
      `A flush is missing: PCI DMA touched a line that a cache held, ${plural(missingFlushes, "time")}.`,
    aliased > 0 && `The trace outgrew the memory: ${whole(aliased)} accesses went to pages that share a frame.`,
    sampling &&
      `Sampled: the whole run's ${whole(sampling.cycles.mean)} cycles are an estimate, ±${margin} at ${Math.round(100 * sampling.confidence)}% confidence. The other figures cover ${plural(sampling.windows, "window")}, ${count(measured.instructions)} instructions in all.`,
  );
}

export function studyNotices({ points }: StudyRecord): string[] {
  const failed = points.filter((point) => point.failure !== undefined).length;
  const margin = peak(points.map((point) => point.result?.samplingMargin ?? 0));
  const missing = points.filter((point) => point.result === undefined).length - failed;
  return sentences(
    missing > 0 && `Partial: ${whole(missing)} of ${plural(points.length, "point")} did not run.`,
    margin > 0 &&
      `Sampled: each time is an estimate, within ±${percent(margin)} or better. Ties do not allow for that.`,
    failed > 0 && `${whole(failed)} of ${plural(points.length, "point")} failed.`,
  );
}
