// Statistics, read by name. A part that a run does not have reads as nothing, so that every report takes every record.

import type { Config } from "../configs/schema.ts";
import type { HistogramRecord } from "../sim/histogram.ts";
import type { Group, StatisticsRecord, ValueRecord } from "../sim/statistics.ts";
import { sum } from "./arithmetic.ts";
import type { ContendedLine, Measurement } from "./record.ts";

/** Some instances of one group, such as all the cores or one slice, read as their sum. */
export class Parts {
  constructor(
    private readonly instances: Record<string, ValueRecord>[],
    private readonly group?: Group,
    /** The number of the first instance. */
    readonly index = 0,
  ) {}

  get count(): number {
    return this.instances.length;
  }

  /** In groups of `size`, such as the cores of each chip. */
  each(size = 1): Parts[] {
    return Array.from({ length: Math.ceil(this.count / Math.max(size, 1)) }, (_, position) => {
      const first = position * size;
      return new Parts(this.instances.slice(first, first + size), this.group, this.index + first);
    });
  }

  /** Of a counter, or of all the counters of a vector. */
  total(name: string): number {
    const values = this.instances.map((instance) => instance[name]);
    return sum(values.flat().filter((value) => typeof value === "number"));
  }

  vector(name: string): number[] {
    const totals: number[] = [];
    for (const row of this.instances.map((instance) => instance[name]).filter(Array.isArray)) {
      for (let index = 0; index < row.length; index++) totals[index] = (totals[index] ?? 0) + row[index];
    }
    return totals;
  }

  labelled(name: string): Record<string, number> {
    const values = this.vector(name);
    const labels = this.group?.statistics[name]?.labels ?? [];
    return Object.fromEntries(labels.map((label, index) => [label, values[index] ?? 0]));
  }

  histogram(name: string): HistogramRecord {
    const records = this.instances.map((instance) => instance[name]).filter(isHistogram);
    const counts = new Map<number, number>();
    for (const [lowest, count] of records.flatMap((record) => record.buckets)) {
      counts.set(lowest, (counts.get(lowest) ?? 0) + count);
    }
    return {
      count: sum(records.map((record) => record.count)),
      sum: sum(records.map((record) => record.sum)),
      buckets: [...counts].sort(([a], [b]) => a - b),
    };
  }
}

export function isHistogram(value: ValueRecord | undefined): value is HistogramRecord {
  return typeof value === "object" && !Array.isArray(value);
}

/** The lowest value of the bucket in which the running count reaches `share` of all; 0 if it is empty. */
export function quantileOf({ count, buckets }: HistogramRecord, share: number): number {
  let seen = 0;
  for (const [lowest, inBucket] of buckets) {
    seen += inBucket;
    if (seen >= share * count) return lowest;
  }
  return 0;
}

export function partsOf(statistics: StatisticsRecord, name: string, groups: Group[] = []): Parts {
  return new Parts(
    statistics[name] ?? [],
    groups.find((group) => group.name === name),
  );
}

/** A run's statistics, with the time that they cover. */
export interface Readings {
  config: Config;
  instructions: number;
  seconds: number;
  /** Of the configured core clock, which is also that of the crossbars and the SCache. */
  cycles: number;
  cores: Parts;
  /** What each core asked of the SCache. */
  misses: Parts;
  slices: Parts;
  x1: Parts;
  x2: Parts;
  controllers: Parts;
  links: Parts;
  dma: Parts;
  linux: Parts;
  trace: Parts;
  contendedLines: ContendedLine[];
}

export function readingsOf({ config, measured, statistics, groups, contendedLines = [] }: Measurement): Readings {
  const parts = (name: string): Parts => partsOf(statistics, name, groups);
  return {
    config,
    ...measured,
    cycles: Math.round(measured.seconds * config.core.clockMHz * 1e6),
    cores: parts("core"),
    misses: parts("miss"),
    slices: parts("slice"),
    x1: parts("x1"),
    x2: parts("x2"),
    controllers: parts("ddr"),
    links: parts("htLink"),
    dma: parts("dma"),
    linux: parts("linux"),
    trace: parts("trace"),
    contendedLines,
  };
}

/** `slice 2`, or on a board of several chips `chip 1 slice 2`, for one of `all` the parts of a kind. */
export function nameOf({ config }: Readings, all: Parts, part: Parts, prefix: string): string {
  const perChip = Math.ceil(all.count / config.chips);
  const chip = `chip ${Math.floor(part.index / perChip)}`;
  if (part.count > 1) return chip;
  return `${config.chips > 1 ? `${chip} ` : ""}${prefix}${part.index % perChip}`;
}
