// What limits a run. The CPI stack says what the cores wait for; if that is memory, `diagnoseMemory` says which part.

import { descending, ratio, sum } from "../arithmetic.ts";
import { type Finding, sentences } from "../finding.ts";
import { count, figure, percent, plural, quoted } from "../format.ts";
import { type Cause, cycleCauses, ipcOf, perThousand, timedCycles, working } from "../parts/cores.ts";
import { rowAccesses } from "../parts/ddr.ts";
import { type Parts, type Readings, readingsOf } from "../readings.ts";
import type { RunRecord } from "../record.ts";
import { type Diagnosis, diagnoseMemory } from "./memory.ts";

/** Causes that have one cure. */
interface Suspect {
  causes: Cause[];
  /** Completes "The cores spend 40% of their cycles". */
  doing: string;
  diagnose(readings: Readings): Diagnosis;
}

function rate(readings: Readings, statistic: string): string {
  return `${figure(perThousand(readings, readings.cores.total(statistic)))} times in a thousand instructions`;
}

function suspect(causes: Cause[], name: string, doing: string, more: (readings: Readings) => string | false): Suspect {
  return { causes, doing, diagnose: (readings) => ({ name, evidence: sentences(more(readings)) }) };
}

function ipcSentence({ cores, config }: Readings): string {
  return `A running core commits ${figure(ipcOf(cores))} instructions a cycle, of at most ${config.core.commitWidth}.`;
}

function systemSentence({ linux }: Readings): string | false {
  const [calls, faults] = [linux.total("systemCalls"), linux.total("pageFaults")];
  return linux.count > 0 && `It makes ${plural(calls, "system call")} and takes ${plural(faults, "page fault")}.`;
}

const SUSPECTS: Suspect[] = [
  suspect(["base"], "the cores' own throughput", "committing instructions", ipcSentence),
  suspect(["execute", "l1"], "instruction latency", "waiting for a result or a unit, with no cache miss", ipcSentence),
  suspect(
    ["mispredict"],
    "branch mispredictions",
    "recovering from mispredicted branches",
    (readings) => `Branches are mispredicted ${rate(readings, "mispredicts")}.`,
  ),
  suspect(
    ["replay"],
    "load replays",
    "replaying loads that passed a store",
    (readings) => `That happens ${rate(readings, "orderingReplays")}.`,
  ),
  suspect(
    ["fetch"],
    "instruction fetch",
    "waiting for instructions",
    (readings) => `L1I misses ${rate(readings, "l1iMisses")}, and the BTB ${rate(readings, "btbMisses")}.`,
  ),
  suspect(
    ["tlb"],
    "TLB misses",
    "translating addresses",
    (readings) => `The DTLB misses ${rate(readings, "dtlbMisses")}.`,
  ),
  suspect(
    ["system"],
    "system work",
    "on system calls, page faults and other instructions that run alone",
    systemSentence,
  ),
  suspect(
    ["vcache"],
    "L1D misses",
    "waiting for the VCache",
    (readings) => `L1D misses ${rate(readings, "l1dMisses")}.`,
  ),
  suspect(
    ["uncached"],
    "uncached accesses",
    "waiting for uncached accesses",
    ({ cores }) => `There are ${count(cores.total("uncachedAccesses"))} of them, and each waits for the one before.`,
  ),
  {
    causes: ["scache", "coherence", "missQueue", "dram"],
    doing: "waiting for the memory system",
    diagnose: diagnoseMemory,
  },
];

function diagnoseCores(readings: Readings, run: RunRecord): Diagnosis {
  const stack = cycleCauses(readings.cores);
  const shareOf = ({ causes }: Suspect): number =>
    sum(causes.map((cause) => stack[cause])) / timedCycles(readings.cores);
  // Committing is the work itself, so it is the limit only if no wait comes to half as much.
  const [first, second] = descending(SUSPECTS, (own) => shareOf(own) / (own.causes.includes("base") ? 2 : 1));
  const { name, evidence } = first.diagnose(readings);
  const next = shareOf(second) > shareOf(first) / 2 ? `, and ${percent(shareOf(second))} ${second.doing}` : "";
  const [hottest, ...others] = run.functions ?? [];
  const share = hottest && ratio(hottest.cycles, hottest.cycles + sum(others.map((other) => other.cycles)));
  return {
    name,
    evidence: sentences(
      `The cores spend ${percent(shareOf(first))} of their cycles ${first.doing}${next}.`,
      ...evidence,
      hottest && `The hottest function is ${quoted(hottest.name)}, with ${percent(share)} of the cycles.`,
    ),
  };
}

/** The least share of the run in which no core is awake. It is exact if no two are ever awake together. */
function sleepingShare({ cores }: Readings): number {
  const awake = (core: Parts): number => 1 - ratio(core.labelled("cpiStack").idle, core.total("cycles"));
  return 1 - sum(working(cores.each()).map(awake));
}

/** A faster chip does not shorten a sleep, so a run that mostly sleeps is limited by nothing else. */
function diagnoseRun(readings: Readings, run: RunRecord): Diagnosis {
  if (timedCycles(readings.cores) === 0) return diagnoseMemory(readings);
  const awake = diagnoseCores(readings, run);
  const sleeping = sleepingShare(readings);
  if (sleeping <= 1 / 2) return awake;
  const evidence = [
    `Every core is idle, waiting for a timer or a device, for ${percent(sleeping)} of the time.`,
    `While they run, the limit is ${awake.name}.`,
  ];
  return { name: "idle time", evidence: [...evidence, ...awake.evidence] };
}

export function limitOf(run: RunRecord): Diagnosis & Finding & { timed: boolean } {
  const readings = readingsOf(run);
  const traffic = readings.slices.total("accesses") + rowAccesses(readings.controllers);
  if (run.mode === "functional") {
    const evidence = [
      "Functional mode takes one cycle an instruction. Use `--mode detailed` to see what limits a run.",
    ];
    return {
      timed: false,
      name: "not timed",
      headline: `${count(readings.instructions)} instructions ran, untimed`,
      evidence,
    };
  }
  if (timedCycles(readings.cores) + traffic === 0) {
    const evidence = ["The run ended before anything was timed."];
    return { timed: false, name: "not timed", headline: "Nothing was measured", evidence };
  }
  const diagnosis = diagnoseRun(readings, run);
  return { ...diagnosis, timed: true, headline: `This run is limited by ${diagnosis.name}` };
}
