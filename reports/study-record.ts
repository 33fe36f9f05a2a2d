// What a study leaves behind: the contents of study.json. `scid` is a study of the one key `scache.scidSel`.

import type { Config } from "../configs/schema.ts";
import type { Origin, Setting, Subject, Summary } from "./record.ts";

export const STUDY_FILE = "study.json";
export const STUDY_FORMAT = "loongsim-study";
export const STUDY_VERSION = 1;

export interface StudyWorkload extends Subject {
  /** Unique in the study. */
  name: string;
}

/** What a study keeps of a run. */
export interface Digest {
  summary: Summary;
  /** Of all cores: cycles an instruction, by cause. */
  cpiStack: Record<string, number>;
  /** For each physical address bit from 0, the share of SCache requests in which it differed from the one before. */
  bitToggles: number[];
  /** The share of the SCache's sets that carry its traffic. */
  setsUsed: number;
  /** Of a sampled run: half of the interval of its cycles, as a share of them. */
  samplingMargin?: number;
  /** What limits the run, in a few words. */
  limit: string;
}

export interface StudyPoint {
  /** The name of one of the study's workloads. */
  workload: string;
  /** A value for each varied key. */
  settings: Record<string, Setting>;
  seed: number;
  /** A point that has neither of these was not run. */
  result?: Digest;
  failure?: string;
  /** The file of the run's whole record, from the study's folder. */
  stats?: string;
}

export interface Study {
  kind: "scid" | "sweep";
  name: string;
  /** What every point has, but for its varied keys. */
  config: Config;
  origin: Origin;
  workloads: StudyWorkload[];
  vary: Record<string, Setting[]>;
  /** The settings that speed-ups are measured against: a value for each varied key. */
  baseline: Record<string, Setting>;
  /** In a fixed order, which is that of the CSV's rows. */
  points: StudyPoint[];
}

export interface StudyRecord extends Study {
  format: typeof STUDY_FORMAT;
  version: typeof STUDY_VERSION;
  /** True if some point was not run. */
  partial: boolean;
}

export function studyRecord(study: Study): StudyRecord {
  const partial = study.points.some((point) => point.result === undefined && point.failure === undefined);
  return { format: STUDY_FORMAT, version: STUDY_VERSION, partial, ...study };
}
