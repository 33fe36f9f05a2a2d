// Records with chosen figures, built on the models' own declarations.
import { loadConfig } from "../../configs/load.ts";
import { coreStatistics } from "../../models/core/statistics.ts";
import { x1Statistics, x2Statistics } from "../../models/crossbar/statistics.ts";
import { ddrStatistics } from "../../models/ddr/statistics.ts";
import { dmaStatistics } from "../../models/devices/statistics.ts";
import { linkStatistics } from "../../models/ht/statistics.ts";
import { missStatistics, sliceStatistics } from "../../models/scache/statistics.ts";
import { digestOf } from "../../reports/digest.ts";
import { studyRecord } from "../../reports/study-record.ts";
import { runRecord } from "../../reports/summary.ts";
import { Statistics } from "../../sim/statistics.ts";

/** One millisecond of the default 1500 MHz. */
export const CYCLES = 1_500_000;
export const PICOSECONDS = 1e9;

/** Sets the named elements of a labelled vector. */
export function setParts(group, counts, name: string, parts: Record<string, number>) {
  for (const [label, value] of Object.entries(parts)) {
    const index = group.statistics[name].labels.indexOf(label);
    if (index < 0) throw new Error(`${name} has no ${label}`);
    counts[name][index] = value;
  }
}

/** A run of one millisecond, whose parts `fill` may count in. */
export function makeRun(fill = (_parts) => {}, { set = {}, preset = undefined, ...changes } = {}) {
  const { config, origin } = loadConfig({ config: preset, set });
  const statistics = new Statistics();
  const { chips } = config;
  const add = (each: number, group, lengths = {}) =>
    Array.from({ length: chips * each }, () => statistics.add(group, lengths));
  const ports = (masters, slaves) => ({
    readBusyByMaster: masters,
    writeBusyByMaster: masters,
    readBusyBySlave: slaves,
    writeBusyBySlave: slaves,
  });
  const [byHome, byCore] = [chips, 4 * chips];
  const parts = {
    cores: add(4, coreStatistics),
    misses: add(4, missStatistics, {
      addressToggles: 48,
      demandsByHome: byHome,
      latencyByHome: byHome,
      demandsByProbedCore: byCore,
      latencyByProbedCore: byCore,
    }),
    slices: add(4, sliceStatistics, { accessesBySet: 2048 }),
    x1: add(1, x1Statistics, ports(6, 6)),
    x2: add(1, x2Statistics, ports(5, 4)),
    ddr: add(2, ddrStatistics, { accessesByBank: 16 }),
    links: add(Math.log2(chips) + 2, linkStatistics),
    dma: add(2, dmaStatistics),
    /** Core 0 runs for the whole time, with these shares of its cycles. */
    stack(shares: Record<string, number>, instructions = CYCLES) {
      const cycles = Object.entries(shares).map(([cause, share]) => [cause, share * CYCLES]);
      setParts(coreStatistics, parts.cores[0], "cpiStack", Object.fromEntries(cycles));
      Object.assign(parts.cores[0], { cycles: CYCLES, instructions });
    },
    /** Core 0 has a thousand misses, with these mean nanoseconds. */
    split(nanoseconds: Record<string, number>) {
      const totals = Object.entries(nanoseconds).map(([part, mean]) => [part, mean * 1e6]);
      setParts(missStatistics, parts.misses[0], "latencySplit", Object.fromEntries(totals));
      parts.misses[0].demands = 1000;
    },
    /** Each slice's accesses, spread evenly over its first `sets`. */
    traffic(accesses: number[], missRate = 0, sets = 2048) {
      for (const [index, count] of accesses.entries()) {
        Object.assign(parts.slices[index], { accesses: count, misses: count * missRate });
        parts.slices[index].accessesBySet.fill(count / sets, 0, sets);
      }
    },
  };
  fill(parts);
  return runRecord({
    subject: { command: "run", program: "example", args: [] },
    mode: "detailed",
    ending: "exit",
    exitStatus: 0,
    config,
    origin,
    measured: { instructions: parts.cores.reduce((sum, core) => sum + core.instructions, 0), seconds: 1e-3 },
    groups: statistics.groups,
    statistics: statistics.record(),
    ...changes,
  });
}

const BLANK = digestOf(makeRun());

/** A study of every combination. `outcome` gives a point's seconds, its changes to a digest, or a failure's text. */
export function makeStudy(vary, outcome, { workloads = ["a"], seeds = [1], ...changes } = {}) {
  const combinations = Object.entries(vary).reduce(
    (partial, [key, values]) => partial.flatMap((settings) => values.map((value) => ({ ...settings, [key]: value }))),
    [{}],
  );
  const points = workloads.flatMap((workload) =>
    combinations.flatMap((settings) =>
      seeds.map((seed) => {
        const given = outcome({ ...settings, workload, seed });
        if (given === undefined || typeof given === "string") return { workload, settings, seed, failure: given };
        const { summary, ...rest } = typeof given === "number" ? { summary: { seconds: given } } : given;
        return { workload, settings, seed, result: { ...BLANK, ...rest, summary: { ...BLANK.summary, ...summary } } };
      }),
    ),
  );
  return studyRecord({
    kind: "scache.scidSel" in vary ? "scid" : "sweep",
    name: "example",
    ...loadConfig({}),
    workloads: workloads.map((name) => ({ name, command: "run", program: name, args: [] })),
    vary,
    baseline: combinations[0],
    points,
    ...changes,
  });
}
