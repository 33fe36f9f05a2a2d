// Ranks a study's settings. Speed-ups are ratios of simulated time, paired by workload and seed, and are averaged as
// logarithms: that gives geometric means, and the spread over seeds gives their intervals.

import { average, descending, groupBy } from "../arithmetic.ts";
import { estimateOf } from "../estimate.ts";
import type { Estimate, Setting } from "../record.ts";
import type { Digest, Study, StudyPoint } from "../study-record.ts";

/** A cycle-approximate model cannot tell apart times that are closer than this. */
export const TIE_MARGIN = 0.01;

type Settings = Record<string, Setting>;
type Finished = StudyPoint & { result: Digest };

/** One combination of settings, with its finished points over all workloads and seeds. */
export interface Variant {
  settings: Settings;
  points: Finished[];
}

export interface Ranked extends Variant {
  /** From 1. Equal times share a rank. */
  rank: number;
  speedUp: Estimate;
  /** For each of the ranking's workloads. */
  speedUps: number[];
  /** Whether what separates it from the best is under the margin, or may be noise. True of the best too. */
  tied: boolean;
}

/** What one key does, averaged over the other keys: the speed-up of each value over the baseline's. */
export interface Effect {
  key: string;
  values: { value: Setting; speedUp: Estimate }[];
  /** Its best value's speed-up over its worst one's. */
  span: number;
}

export interface Ranking {
  /** Those that the baseline finished. */
  workloads: string[];
  seeds: number;
  /** Fastest first, and empty if no point finished. A variant must finish every workload to be ranked. */
  variants: Ranked[];
  /** The study's own, unless none of its points finished: then the first variant that has some. */
  baseline: Ranked | undefined;
  /** Largest first. */
  effects: Effect[];
}

interface Pair {
  workload: string;
  seed: number;
  logSpeedUp: number;
}

/** Names a combination of settings, whatever the order of its keys. */
export function identityOf(study: Study, settings: Settings): string {
  return JSON.stringify(Object.keys(study.vary).map((key) => settings[key]));
}

/** A variant's points of one workload. */
export function only({ settings, points }: Variant, workload: string): Variant {
  return { settings, points: points.filter((point) => point.workload === workload) };
}

/** The mean of a figure over a variant's points. */
export function meanOf(variant: Variant, figure: (result: Digest) => number): number {
  return average(variant.points.map((point) => figure(point.result)));
}

function pairsOf(variant: Variant, reference: Variant): Pair[] {
  const references = groupBy(reference.points, (point) => `${point.seed} ${point.workload}`);
  return variant.points.flatMap(({ workload, seed, result }) => {
    const other = references.get(`${seed} ${workload}`)?.[0];
    if (other === undefined) return [];
    const [before, after] = [other.result.summary.seconds, result.summary.seconds];
    return [{ workload, seed, logSpeedUp: before > 0 && after > 0 ? Math.log(before / after) : 0 }];
  });
}

function meansBy(pairs: Pair[], key: "workload" | "seed"): number[] {
  return [...groupBy(pairs, (pair) => pair[key]).values()].map((group) => average(group.map((p) => p.logSpeedUp)));
}

/** Every workload weighs the same, even one that lost a seed to a failure. */
function speedUpOf(pairs: Pair[]): Estimate {
  if (pairs.length === 0) return { mean: 1, low: 1, high: 1 };
  const middle = average(meansBy(pairs, "workload"));
  const { mean, high } = estimateOf(meansBy(pairs, "seed"));
  return { mean: Math.exp(middle), low: Math.exp(middle - (high - mean)), high: Math.exp(middle + (high - mean)) };
}

function effectOf(study: Study, key: string, variants: Variant[], baseline: Variant): Effect {
  const byIdentity = new Map(variants.map((variant) => [identityOf(study, variant.settings), variant]));
  const values = study.vary[key].flatMap((value) => {
    const pairs = variants
      .filter((variant) => JSON.stringify(variant.settings[key]) === JSON.stringify(value))
      .flatMap((variant) => {
        const twin = byIdentity.get(identityOf(study, { ...variant.settings, [key]: baseline.settings[key] }));
        return twin === undefined ? [] : pairsOf(variant, twin);
      });
    return pairs.length === 0 ? [] : [{ value, speedUp: speedUpOf(pairs) }];
  });
  const means = values.map(({ speedUp }) => speedUp.mean).sort((a, b) => a - b);
  return { key, values, span: (means.at(-1) ?? 1) / (means[0] ?? 1) };
}

export function rankingOf(study: Study): Ranking {
  const finished = study.points.filter((point): point is Finished => point.result !== undefined);
  const byIdentity = groupBy(finished, (point) => identityOf(study, point.settings));
  const all = [...byIdentity.values()].map((points): Variant => ({ settings: points[0].settings, points }));
  const reference = all.find(({ points }) => points === byIdentity.get(identityOf(study, study.baseline))) ?? all[0];
  if (reference === undefined) return { workloads: [], seeds: 0, variants: [], baseline: undefined, effects: [] };

  const workloads = [...new Set(reference.points.map((point) => point.workload))];
  const scored = all.flatMap((variant) => {
    const pairs = pairsOf(variant, reference);
    const byWorkload = groupBy(pairs, (pair) => pair.workload);
    if (byWorkload.size < workloads.length) return [];
    const speedUps = workloads.map((workload) => speedUpOf(byWorkload.get(workload) ?? []).mean);
    return [{ ...variant, speedUp: speedUpOf(pairs), speedUps }];
  });

  const variants: Ranked[] = [];
  for (const variant of descending(scored, ({ speedUp }) => speedUp.mean)) {
    const previous = variants.at(-1);
    const rank = previous?.speedUp.mean === variant.speedUp.mean ? previous.rank : variants.length + 1;
    const lead = speedUpOf(pairsOf(variants[0] ?? variant, variant));
    variants.push({ ...variant, rank, tied: lead.mean < 1 + TIE_MARGIN || lead.low <= 1 });
  }

  const effects = Object.keys(study.vary).map((key) => effectOf(study, key, variants, reference));
  return {
    workloads,
    seeds: new Set(finished.map((point) => point.seed)).size,
    variants,
    baseline: variants.find((variant) => variant.points === reference.points),
    effects: descending(effects, (effect) => effect.span).filter((effect) => effect.values.length > 1),
  };
}
