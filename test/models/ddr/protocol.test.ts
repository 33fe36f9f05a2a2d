import fc from "fast-check";
import { expect, test } from "vitest";
import { ddrSettings, MAPPINGS } from "../../../configs/ddr.ts";
import { GRADES } from "../../../configs/ddr-grades.ts";
import { ProtocolChecker } from "../../../experiments/validation/protocol-checker.ts";
import type { LoggedCommand } from "../../../models/ddr/commands.ts";
import { burstyTraffic, ddrBench, ddrConfig } from "../../support/ddr.ts";

const SLEEPY = { powerDown: "slow", powerDownIdleClocks: 8, selfRefresh: true, selfRefreshIdleClocks: 300 };

test("no configuration breaks a rule or loses a request", () => {
  const clocks = (min: number, max: number) => fc.oneof(fc.constant("auto"), fc.integer({ min, max }));
  const settings = fc.record({
    grade: fc.constantFrom(...Object.keys(GRADES)),
    ranks: fc.constantFrom(1, 2, 4),
    mapping: fc.constantFrom(...MAPPINGS),
    bankXor: fc.boolean(),
    pagePolicy: fc.constantFrom("open", "closed", "adaptive"),
    scheduler: fc.constantFrom("fr-fcfs", "bank-fcfs", "fcfs"),
    ageLimitClocks: fc.constantFrom(1, 50, 1024),
    readQueueEntries: fc.constantFrom(1, 32),
    writeQueueEntries: fc.constantFrom(1, 4, 32),
    bankQueueEntries: fc.constantFrom(1, 8),
    powerDown: fc.constantFrom("off", "active", "fast", "slow"),
    powerDownIdleClocks: fc.constantFrom(0, 8, 64),
    selfRefresh: fc.boolean(),
    selfRefreshIdleClocks: fc.constantFrom(0, 300, 9000),
    "timingClocks.command": fc.constantFrom(1, 2, 3),
    "timingClocks.rankSwitch": fc.integer({ min: 0, max: 4 }),
    "timingClocks.tCCD": clocks(4, 8),
    "timingClocks.tRP": clocks(1, 30),
    "timingClocks.tWR": clocks(1, 30),
    "timingClocks.tRTP": clocks(1, 30),
    "timingClocks.tWTR": clocks(1, 30),
    "timingClocks.tCKE": clocks(1, 30),
    "timingClocks.tREFI": fc.constantFrom("auto", 0, 1000),
  });
  fc.assert(
    fc.property(settings, fc.nat(), (ddr, seed) => {
      const bench = ddrBench(ddr, "3a3000").run(burstyTraffic(seed), 400);
      const { rowHits, rowMisses, rowConflicts, forwardedReads, mergedWrites } = bench.counts;
      expect(bench.checker.violations).toEqual([]);
      expect(rowHits + rowMisses + rowConflicts + forwardedReads + mergedWrites).toBe(400);
    }),
    { seed: 1, numRuns: 150 },
  );
});

function logOf(ddr: Record<string, unknown>): LoggedCommand[] {
  const bench = ddrBench(ddr);
  const log: LoggedCommand[] = [];
  bench.controller.logCommands((command) => log.push(command));
  bench.run(burstyTraffic(7), 3000);
  return log;
}

function rulesBroken(log: LoggedCommand[], ddr: Record<string, unknown>): string[] {
  const checker = new ProtocolChecker(ddrSettings(ddrConfig(ddr).ddr));
  for (const command of log) checker.check(command);
  return [...new Set(checker.violations.map(({ rule }) => rule))];
}

// This also shows that the scheduler wastes no clock: each of its commands is on the edge of some rule.
test.each([
  ...["tRCD", "tRP", "tRAS", "tRRD", "tFAW", "tCCD", "tWR", "tWTR", "tRTP", "tRFC"].map((name) => [name, name]),
  ...["tCKE", "tXP", "tXPDLL", "tXS", "tXSRD"].map((name) => [name, name]),
  ...["tR2RDiffCs", "tW2WDiffCs", "tR2WDiffCs", "tW2RDiffCs"].map((name) => [name, "rank switch"]),
  ["command", "command bus"],
])("the checker catches a scheduler whose %s is one clock short", (name, rule) => {
  const scheduled = ddrSettings(ddrConfig(SLEEPY).ddr).timingClocks as Record<string, number>;
  expect(rulesBroken(logOf(SLEEPY), { ...SLEEPY, [`timingClocks.${name}`]: scheduled[name] + 1 })).toContain(rule);
});

test.each([
  ["ACT", "row not open"],
  ["PRE", "bank open"],
  ["PREA", "bank open"],
  ["PDX", "rank asleep"],
  ["PDE", "not powered down"],
  ["SRX", "rank asleep"],
  ["SRE", "not in self-refresh"],
  ["REF", "no refresh since self-refresh"],
])("the checker catches a scheduler that forgets %s", (forgotten, rule) => {
  const log = logOf(SLEEPY);
  expect(rulesBroken(log, SLEEPY)).toEqual([]);
  expect(
    rulesBroken(
      log.filter(({ name }) => name !== forgotten),
      SLEEPY,
    ),
  ).toContain(rule);
});

test("the checker catches too few refreshes, and a collision on the data bus", () => {
  expect(rulesBroken(logOf({ "timingClocks.tREFI": 10_400 }), {})).toEqual(["tREFI"]);
  expect(rulesBroken(logOf({}), { "timingClocks.CL": 14 })).toContain("data bus");
});
