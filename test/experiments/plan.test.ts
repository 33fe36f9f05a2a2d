import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import type { RunRecord } from "../../reports/record.ts";
import { loongsimStats, refusal } from "../support/cli.ts";
import { callsKernel, hasTwoPhases, KERNEL_INSTRUCTIONS } from "../support/guests.ts";
import { simulateHere } from "../support/simulate.ts";

const program = callsKernel();
const core = ({ statistics }: RunRecord) => statistics.core[0] as { loads: number; cycles: number; cpiStack: number[] };
const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);

describe.each(["detailed", "functional"] as const)("in %s mode", (mode) => {
  it("measures exactly what is left after a fast-forward and a warm-up", async () => {
    const whole = await simulateHere(program, { mode });
    const rest = await simulateHere(program, { mode, fastForward: 5001, warmup: 1234 });
    expect(rest.record.summary.instructions).toBe(whole.record.summary.instructions - 6235);
    expect(rest.record.statistics.core[0].instructions).toBe(rest.record.summary.instructions);
  });

  it("stops exactly at the limit, counted from where measurement begins, with four threads", async () => {
    const { record, exit } = await simulateHere("stream", {
      mode,
      args: ["96KiB"],
      fastForward: 20_000,
      maxInstructions: 7777,
    });
    expect(record).toMatchObject({ ending: "limit", partial: false, summary: { instructions: 7777 } });
    expect(sum(record.statistics.core.map(({ instructions }) => instructions as number))).toBe(7777);
    expect(exit).toBeUndefined();
  });

  it("adds up every call of a function, and nothing else", async () => {
    const { record } = await simulateHere(program, { mode, roi: "kernel" });
    // The first load faults its page in, and so runs twice.
    expect(record.summary.instructions - 3 * KERNEL_INSTRUCTIONS).toBeOneOf([0, 1]);
    expect(record.statistics.core[0].instructions).toBe(record.summary.instructions);
  });

  it("adds up what lies between markers", async () => {
    const { record } = await simulateHere(program, { mode, roiMarkers: true });
    // The call, its delay slot, and one of the two markers.
    expect(record.summary.instructions - 3 * (KERNEL_INSTRUCTIONS + 3)).toBeOneOf([0, 1]);
  });
});

it("keeps a region's statistics, profile and CPI stack to the region", async () => {
  const { record } = await simulateHere(program, { roi: "kernel" });
  expect(core(record).loads).toBe(3000);
  expect(record.functions?.map(({ name }) => name)).toEqual(["kernel"]);
  expect(sum(core(record).cpiStack)).toBe(core(record).cycles);
  expect(core(record).cycles / record.summary.cycles).toBeCloseTo(1, 1);
});

it("starts with warm caches after a warm-up, and cold ones after a fast-forward", async () => {
  const misses = async (plan: object) => {
    const { record } = await simulateHere("stride", {
      args: ["size=32KiB", "threads=1", "stride=64", "passes=40"],
      maxInstructions: 5000,
      ...plan,
    });
    return sum(record.summary.sliceAccesses);
  };
  expect(await misses({ fastForward: 20_000 })).toBeGreaterThanOrEqual(512);
  expect(await misses({ warmup: 20_000 })).toBe(0);
});

it.each([
  [{ fastForward: 1e6 }, /ended after \d+ instructions, during its fast-forward/],
  [{ warmup: 1e6 }, /during its warm-up/],
  [{ sample: 1e9 }, /before any window/],
  [{ roi: "kernel", fastForward: 21_036 }, /never entered its region/],
])("says so when %j leaves nothing to measure", async (plan, message) => {
  const { record, shortfall } = await simulateHere(program, plan);
  expect(shortfall).toMatch(message);
  expect(record.summary.instructions).toBe(0);
});

describe("a program with two phases", () => {
  const phased = hasTwoPhases();
  const full = loongsimStats(["run", phased]).stats;

  it("shows them by interval, with no change in the result", () => {
    const { stats, out } = loongsimStats(["run", "--interval", "0.9M", phased]);
    expect(stats.statistics).toEqual(full.statistics);
    const [header, ...rows] = readFileSync(join(out, "intervals.csv"), "utf8")
      .trim()
      .split("\n")
      .map((line) => line.split(","));
    const column = (name: string) => rows.map((row) => Number(row[header.indexOf(name)]));
    expect(sum(column("instructions"))).toBe(full.summary.instructions);
    // Four instructions a turn, which a 12-cycle division paces in the second phase.
    expect(column("ipc")[1]).toBeGreaterThan(1.9);
    expect(column("ipc")[6]).toBeCloseTo(4 / 12, 2);
  });

  it("is estimated by sampling, with an interval that holds the truth", () => {
    const { summary, sampling, measured, samples } = loongsimStats([
      "run",
      "--sample",
      "100k",
      "--interval",
      "0.9M",
      phased,
    ]).stats;
    expect(samples?.length).toBeGreaterThanOrEqual(8);
    expect(samples?.length).toBeLessThanOrEqual(12);
    expect(summary.instructions).toBe(full.summary.instructions);
    expect(sampling?.windows).toBeOneOf([71, 72, 73]);
    expect(measured.instructions).toBeLessThan(summary.instructions / 10);
    expect(Math.abs(summary.cycles / full.summary.cycles - 1)).toBeLessThan(0.03);
    expect(sampling?.cycles.low).toBeLessThan(full.summary.cycles);
    expect(sampling?.cycles.high).toBeGreaterThan(full.summary.cycles);
  });
});

it("samples four threads only while all four are running", () => {
  const [full, sampled] = [[], ["--sample", "250k"]].map((options) => {
    const measured = ["--warmup", "2M", "--max-instructions", "8M"];
    return loongsimStats(["run", ...measured, ...options, "matmul", "size=288KiB"]).stats.summary.cycles;
  });
  expect(Math.abs(sampled / full - 1)).toBeLessThan(0.05);
});

it.each([
  [["--roi", "kernal"], /has no function kernal .*did you mean kernel\?/],
  [["--roi", "kernel", "--roi-markers"], /keep one/],
  [["--max-instructions", "1.5"], /--max-instructions cannot be "1.5": use a whole number/],
  [["--sample", "1M", "--mode", "functional"], /--sample estimates timing/],
  [["--sample-window", "1k"], /give a sample period too/],
  [["--mode", "functinal"], /did you mean functional\?/],
])("refuses %j", (options, message) => {
  expect(refusal(["run", ...options, program])).toMatch(message);
});
