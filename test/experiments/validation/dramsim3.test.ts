import { expect, test } from "vitest";
import { DdrBench } from "../../../experiments/validation/ddr-bench.ts";
import { REFERENCE_PRESET, REFERENCE_REQUESTS, REFERENCE_ROWS } from "../../../experiments/validation/ddr-patterns.ts";
import { makeConfig } from "../../support/config.ts";

test.each(Object.entries(REFERENCE_ROWS))("%s agrees with DRAMsim3 and breaks no rule", (_, row) => {
  const bench = new DdrBench(makeConfig({}, REFERENCE_PRESET)).run(row.pattern(), REFERENCE_REQUESTS);
  const measured = row.unit === "ns" ? bench.readLatencyNs : bench.bandwidth;
  expect(Math.abs(measured / row.dramsim3 - 1)).toBeLessThan(row.allowed);
  expect(bench.checker.commandCount).toBeGreaterThan(REFERENCE_REQUESTS);
  expect(bench.checker.violations).toEqual([]);
});
