// The tables and the finding of any study.

import { groupBy } from "../arithmetic.ts";
import { CONFIDENCE } from "../estimate.ts";
import { type Finding, sentences } from "../finding.ts";
import { duration, listOf, percent, plural, quoted, times } from "../format.ts";
import type { Estimate } from "../record.ts";
import { settingsText, settingText } from "../settings.ts";
import type { Study } from "../study-record.ts";
import { type Column, figures, type Table, tableOf, words } from "../table.ts";
import { type Effect, meanOf, type Ranked, type Ranking, TIE_MARGIN } from "./ranking.ts";

export const INTERVAL = `${100 * CONFIDENCE}% interval`;

/** Ties with the best all show as `1=`. */
export function rankColumn({ variants }: Ranking): Column<Ranked> {
  const shared = variants.filter((variant) => variant.tied).length > 1;
  return figures("Rank", ({ tied, rank }) => (tied && shared ? "1=" : String(rank)));
}

export function speedUpColumns({ seeds }: Ranking): (Column<{ speedUp: Estimate }> | false)[] {
  return [
    figures("Speed-up", ({ speedUp }) => times(speedUp.mean, 3)),
    seeds > 1 && figures(INTERVAL, ({ speedUp }) => `${speedUp.low.toFixed(3)} to ${speedUp.high.toFixed(3)}`),
  ];
}

function commonestLimit({ points }: Ranked): string {
  const limits = [...groupBy(points, (point) => point.result.limit)];
  return limits.reduce((most, limit) => (limit[1].length > most[1].length ? limit : most))[0];
}

export function sweepTable(study: Study, ranking: Ranking, shown: number): Table {
  const single = ranking.workloads.length === 1;
  return tableOf<Ranked>(ranking.variants.slice(0, shown), [
    rankColumn(ranking),
    ...Object.keys(study.vary).map((key) => words<Ranked>(key, ({ settings }) => settingText(key, settings[key]))),
    single && figures("Time", (variant) => duration(meanOf(variant, ({ summary }) => summary.seconds))),
    ...speedUpColumns(ranking),
    single && words("Limited by", commonestLimit),
  ]);
}

/** Whether a speed-up is more than the margin and more than noise. */
export function isReal({ mean, low, high }: Estimate): boolean {
  return Math.abs(Math.log(mean)) >= Math.log(1 + TIE_MARGIN) && (low > 1 || high < 1);
}

function matters(effect: Effect): boolean {
  return effect.values.some(({ speedUp }) => isReal(speedUp));
}

function effectSentence({ key, values, span }: Effect, index: number): string {
  const ordered = values
    .toSorted((a, b) => b.speedUp.mean - a.speedUp.mean)
    .map(({ value }) => settingText(key, value));
  return `\`${key}\` ${index === 0 ? "matters most" : "matters too"}: ${ordered[0]} is ${times(span)} as fast as ${ordered.at(-1)}.`;
}

export function sweepFinding(ranking: Ranking, baseline: Ranked): Finding {
  const { variants, effects, seeds, workloads } = ranking;
  const [best] = variants;
  if (variants.length === 1) {
    return {
      headline: `${plural(workloads.length, "workload")} ran with ${settingsText(best.settings)}`,
      evidence: [],
    };
  }
  const tied = variants.filter((variant) => variant.tied).length;
  const idle = effects.filter((effect) => !matters(effect)).map((effect) => quoted(effect.key));
  const noise = seeds > 1 ? " or the noise between seeds" : "";
  const over = workloads.length > 1 ? `, as a geometric mean over ${workloads.length} workloads` : "";
  let headline = `The best setting is ${times(best.speedUp.mean)} as fast as the baseline`;
  if (baseline.tied) headline = tied === variants.length ? `All ${tied} settings tie` : "No setting beats the baseline";
  return {
    headline,
    evidence: sentences(
      !baseline.tied && `The best is \`${settingsText(best.settings)}\`${over}.`,
      `The baseline is \`${settingsText(baseline.settings)}\`.`,
      ...effects.filter(matters).map(effectSentence),
      idle.length > 0 && `On average, the effect of ${listOf(idle)} is within ${percent(TIE_MARGIN)}${noise}.`,
      tied > 1 &&
        tied < variants.length &&
        `${tied} settings tie for first place, within ${percent(TIE_MARGIN)}${noise}.`,
    ),
  };
}

/** Each cause once, with the first point that it struck. */
export function failureTable({ points }: Study): Table {
  const failed = points.filter((point) => point.failure !== undefined);
  return tableOf(
    [...groupBy(failed, (point) => point.failure?.split("\n")[0] ?? "")],
    [
      figures("Failed", ([, same]) => String(same.length)),
      words("First at", ([, [first]]) => `${first.workload} ${settingsText(first.settings)}`),
      words("Cause", ([cause]) => cause),
    ],
  );
}
