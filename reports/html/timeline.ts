// A run's phases: what happened between each sample and the next.

import { type Interval, intervalsOf } from "../intervals.ts";
import type { RunRecord } from "../record.ts";
import { type Series, steps } from "./charts.ts";
import { BLUE, ORANGE } from "./colours.ts";
import type { Content } from "./markup.ts";
import { panel, type Span } from "./page.ts";

const TIME_UNITS = [
  { name: "s", seconds: 1 },
  { name: "ms", seconds: 1e-3 },
  { name: "µs", seconds: 1e-6 },
];

interface Rate extends Series {
  of(interval: Interval): number;
}

function overTime(run: RunRecord, span: Span, unit: string, rates: Rate[]): Content {
  const end = run.samples?.at(-1)?.seconds ?? 0;
  const time = TIME_UNITS.find(({ seconds }) => end >= seconds) ?? TIME_UNITS[TIME_UNITS.length - 1];
  const intervals = intervalsOf(run).filter(({ seconds }) => seconds > 0);
  const curves = rates.map((rate) => ({
    ...rate,
    points: intervals.map((interval) => ({ x: interval.endSeconds / time.seconds, y: rate.of(interval) })),
  }));
  return steps(
    span,
    { x: `${run.sampling === undefined ? "simulated" : "measured"} time (${time.name})`, y: unit },
    curves,
  );
}

export function bandwidthPanel(run: RunRecord, span: Span, title: string): Content {
  const rates: Rate[] = [
    { name: "Reads", colour: BLUE, of: (interval) => interval.dramReadGBps },
    { name: "Writes", colour: ORANGE, of: (interval) => interval.dramWriteGBps },
  ];
  return panel(span, title, "", overTime(run, span, "GB/s", rates));
}

export function timelinePanels(run: RunRecord): Content {
  const single = (name: string, unit: string, of: Rate["of"]): Content =>
    panel("half", name, "", overTime(run, "half", unit, [{ name, colour: BLUE, of }]));
  return [
    bandwidthPanel(run, "wide", "DRAM bandwidth"),
    single("IPC of all cores", "instructions per cycle", (interval) => interval.ipc),
    single("SCache miss rate", "% of accesses", (interval) => 100 * interval.scacheMissRate),
  ];
}
