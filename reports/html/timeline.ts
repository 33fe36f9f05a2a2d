// A run's phases: what happened between each sample and the next.

import { ratio } from "../arithmetic.ts";
import { gigabytesPerSecond } from "../parts/ddr.ts";
import type { RunRecord, Sample } from "../record.ts";
import { type Series, steps } from "./charts.ts";
import { BLUE, ORANGE } from "./colours.ts";
import type { Content } from "./markup.ts";
import { panel, type Span } from "./page.ts";

const START: Sample = {
  seconds: 0,
  instructions: 0,
  scacheAccesses: 0,
  scacheMisses: 0,
  dramReadBytes: 0,
  dramWriteBytes: 0,
};

const TIME_UNITS = [
  { name: "s", seconds: 1 },
  { name: "ms", seconds: 1e-3 },
  { name: "µs", seconds: 1e-6 },
];

type Gain = (total: keyof Sample) => number;

interface Rate extends Series {
  of(gain: Gain): number;
}

function overTime({ samples = [], sampling }: RunRecord, span: Span, unit: string, rates: Rate[]): Content {
  const end = samples.at(-1)?.seconds ?? 0;
  const time = TIME_UNITS.find(({ seconds }) => end >= seconds) ?? TIME_UNITS[TIME_UNITS.length - 1];
  const intervals = samples
    .map((sample, index): { x: number; gain: Gain } => ({
      x: sample.seconds / time.seconds,
      gain: (total) => sample[total] - (samples[index - 1] ?? START)[total],
    }))
    .filter(({ gain }) => gain("seconds") > 0);
  const curves = rates.map((rate) => ({ ...rate, points: intervals.map(({ x, gain }) => ({ x, y: rate.of(gain) })) }));
  return steps(
    span,
    { x: `${sampling === undefined ? "simulated" : "measured"} time (${time.name})`, y: unit },
    curves,
  );
}

export function bandwidthPanel(run: RunRecord, span: Span, title: string): Content {
  const rates: Rate[] = [
    { name: "Reads", colour: BLUE, of: (gain) => gigabytesPerSecond(gain("dramReadBytes"), gain("seconds")) },
    { name: "Writes", colour: ORANGE, of: (gain) => gigabytesPerSecond(gain("dramWriteBytes"), gain("seconds")) },
  ];
  return panel(span, title, "", overTime(run, span, "GB/s", rates));
}

export function timelinePanels(run: RunRecord): Content {
  const single = (name: string, unit: string, of: Rate["of"]): Content =>
    panel("half", name, "", overTime(run, "half", unit, [{ name, colour: BLUE, of }]));
  const hertz = run.config.core.clockMHz * 1e6;
  return [
    bandwidthPanel(run, "wide", "DRAM bandwidth"),
    single("IPC of all cores", "instructions per cycle", (gain) => gain("instructions") / (gain("seconds") * hertz)),
    single("SCache miss rate", "% of accesses", (gain) => 100 * ratio(gain("scacheMisses"), gain("scacheAccesses"))),
  ];
}
