import { expect, test } from "vitest";
import { ddrSettings } from "../../../configs/ddr.ts";
import { KEYS, valueAt } from "../../../configs/keys.ts";
import { SoftwareView } from "../../../models/ddr/software-view.ts";
import { Callback } from "../../../sim/scheduler.ts";
import { burstyTraffic, ddrBench, ddrConfig } from "../../support/ddr.ts";

/** A memory that uses every power state, and whose banks' queues overflow. */
const BASE = {
  ...{ powerDown: "slow", powerDownIdleClocks: 8, selfRefresh: true, selfRefreshIdleClocks: 600 },
  ...{ ageLimitClocks: 60, bankQueueEntries: 2, readQueueEntries: 4, writeQueueEntries: 8, writeDrainEntries: 4 },
};

/** Where twice the value, or its opposite, will not do: the other value, and what else it takes to show. */
const OTHERS: Record<string, [unknown, object?]> = {
  grade: ["DDR3-1066"],
  banks: [4, { grade: "DDR2-800" }],
  mapping: ["rank-row-column-bank"],
  pagePolicy: ["closed"],
  scheduler: ["fcfs"],
  powerDown: ["fast"],
  supplyVolts: [1.35],
  writeIdleClocks: [64, { ageLimitClocks: 1024 }],
  "timingClocks.tREFI": [2000, { selfRefresh: false }],
  "timingClocks.tXPDLL": [32, { selfRefresh: false }],
  "timingClocks.tFAW": [80],
  "timingClocks.tCKESR": [250],
  "currentMilliamps.IDD2P1": [20, { powerDown: "fast" }],
  "currentMilliamps.IDD3P": [20, { powerDown: "active" }],
  "currentMilliamps.IDD3N": [50],
};

/** The controller does not see these. The replay and register tests show what each does. */
const ELSEWHERE = /^(controllers|faults\..*)$/;

/** All that traffic, an initialisation and a round of levelling let one see. */
function results(ddr: Record<string, unknown>) {
  const bench = ddrBench(ddr, "3a3000").run(burstyTraffic(5), 500);
  const { controller, scheduler } = bench;
  const { registers } = new SoftwareView(0, controller, scheduler, () => {});
  const seen: unknown[] = [bench.counts, scheduler.now, registers.read(0x252, 1)];
  const poll = (offset: number) => {
    while (registers.read(offset, 1) === 0n) {
      scheduler.schedule(new Callback(() => {}), scheduler.now + 20_000);
      scheduler.run();
    }
    seen.push(scheduler.now);
  };
  for (const start of [0n, 1n]) registers.write(0x18, 1, start);
  poll(0x163);
  for (let lane = 0; lane < 9; lane++) registers.write(0x3a + 0x20 * lane, 1, 50n);
  registers.write(0x180, 1, 1n);
  poll(0x185);
  registers.write(0x181, 1, 1n);
  poll(0x186);
  return [...seen, registers.read(0x4, 2), registers.read(0x188, 8)];
}

const names = KEYS.flatMap(({ name }) => /^ddr\.(.*)/.exec(name)?.[1] ?? []).filter((name) => !ELSEWHERE.test(name));

test.each(names)("ddr.%s changes a result", (name) => {
  const value = valueAt({ ddr: ddrSettings(ddrConfig(BASE, "3a3000").ddr) } as never, `ddr.${name}`);
  const [other, setting = {}] = OTHERS[name] ?? [typeof value === "boolean" ? !value : 2 * (value as number) || 1];
  expect(results({ ...BASE, ...setting, [name]: other })).not.toEqual(results({ ...BASE, ...setting }));
});
