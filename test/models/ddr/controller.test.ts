import { describe, expect, test } from "vitest";
import { DdrBench } from "../../../experiments/validation/ddr-bench.ts";
import { COMMAND_NAMES, type LoggedCommand } from "../../../models/ddr/commands.ts";
import { ddrSchedulers } from "../../../models/ddr/schedulers.ts";
import { Callback } from "../../../sim/scheduler.ts";
import { at, burstyTraffic, ddrBench, ddrConfig } from "../../support/ddr.ts";

type Request = Parameters<typeof at>[0] & { write?: boolean; clock?: number };

/** The reference memory: CL 10, CWL 7, tRCD 10, tRP 10, tRAS 24, tRRD 4, tFAW 20, tWR 10, tWTR 5, tRTP 5. */
function play(requests: Request[], ddr: Record<string, unknown> = {}) {
  const bench = ddrBench(ddr);
  const log: LoggedCommand[] = [];
  bench.controller.logCommands((command) => {
    log.push(command);
    bench.checker.check(command);
  });
  bench.run((index) => ({ ...requests[index], address: at(requests[index]) }), requests.length);
  const { counts } = bench;
  expect(bench.checker.violations).toEqual([]);
  return {
    bench,
    counts,
    log,
    script: log.map(({ name, clock }) => `${name}@${clock}`).join(" "),
    transfers: log.filter(({ name }) => /^(RD|WR)/.test(name)),
  };
}

const EAGER_WRITES = { writeDrainEntries: 1 };

describe("each command goes on the first clock that the standard allows", () => {
  // biome-ignore format: a table
  test.each<[string, Request[], Record<string, unknown>, string]>([
    ["tRCD and tCCD", [{}, { column: 1 }], {}, "ACT@1 RD@11 RD@15"],
    ["tRAS and tRP", [{}, { row: 1 }], {}, "ACT@1 RD@11 PRE@25 ACT@35 RD@45"],
    ["tRTP", [{}, { column: 1, clock: 99 }, { row: 1 }], {}, "ACT@1 RD@11 RD@100 PRE@105 ACT@115 RD@125"],
    ["tWR", [{ write: true }, { row: 1 }], EAGER_WRITES, "ACT@1 WR@11 PRE@32 ACT@42 RD@52"],
    ["tWTR", [{ write: true }, { column: 1, clock: 12 }], EAGER_WRITES, "ACT@1 WR@11 RD@27"],
    ["read to write", [{}, { column: 1, write: true }], EAGER_WRITES, "ACT@1 RD@11 WR@20"],
    ["tRRD and tFAW", [0, 1, 2, 3, 4].map((bank) => ({ bank })), {}, "ACT@1 ACT@5 ACT@9 RD@11 ACT@13 RD@15 RD@19 ACT@21 RD@23 RD@31"],
    ["a rank switch", [{}, { rank: 1 }], {}, "ACT@1 ACT@2 RD@11 RD@16"],
    ["a longer rank switch", [{}, { rank: 1 }], { "timingClocks.rankSwitch": 3 }, "ACT@1 ACT@2 RD@11 RD@18"],
    ["2T", [{}, { rank: 1 }], { "timingClocks.command": 2 }, "ACT@2 ACT@4 RD@12 RD@17"],
    ["closed pages", [{}, { column: 1 }], { pagePolicy: "closed" }, "ACT@1 RDA@11 ACT@35 RDA@45"],
    ["adaptive pages", [{}, { column: 1 }], { pagePolicy: "adaptive" }, "ACT@1 RD@11 RDA@15"],
    ["refresh", [{}, { column: 1, clock: 2600 }], {}, "ACT@1 RD@11 PREA@2600 REF@2610 ACT@2684 RD@2694"],
    ["DDR2's read to write", [{}, { column: 1, write: true }], { ...EAGER_WRITES, grade: "DDR2-800", "timingClocks.CWL": "auto" }, "ACT@1 RD@11 WR@17"],
  ])("%s", (_, requests, ddr, script) => {
    expect(play(requests, ddr).script).toBe(script);
  });

  // biome-ignore format: a table
  test.each<[string, Record<string, unknown>, string]>([
    ["active power-down", { powerDown: "active" }, "PDE@75 PDX@1001 RD@1005"],
    ["fast power-down", { powerDown: "fast" }, "PREA@75 PDE@76 PDX@1001 ACT@1005 RD@1015"],
    ["slow power-down", { powerDown: "slow" }, "PREA@75 PDE@76 PDX@1001 ACT@1005 RD@1017"],
    ["self-refresh", { selfRefresh: true, selfRefreshIdleClocks: 100 }, "PREA@111 SRE@121 SRX@1001 REF@1081 ACT@1155 RD@1513"],
  ])("%s", (_, ddr, script) => {
    const oneRank = { ranks: 1, capacityBytes: "1GiB", ...ddr };
    expect(play([{}, { column: 1, clock: 1000 }], oneRank).script).toBe(`ACT@1 RD@11 ${script}`);
  });
});

test("a read's latency is hand-off, tRCD, CL, the PHY and the burst", () => {
  const { controller, scheduler } = ddrBench({ clockMHz: 500, "timingClocks.phyRead": 3 });
  const times: number[] = [];
  controller.offer({ ddrAddress: 0, write: false, served: (...served) => times.push(...served) });
  expect(scheduler.run()).toBe(false);
  expect(times.map((time) => time / 2000)).toEqual([1, 1 + 10 + 10 + 3 + 0.5, 1 + 10 + 10 + 3 + 4]);
});

test.each([2 ** 31 - 20, 2 ** 32 - 20, 2 ** 38])(
  "commands keep their spacing after a pause until clock %i",
  (clock) => {
    const late = [0, 1, 2, 3, 4].map((bank) => ({ bank, row: 1, clock }));
    const { log } = play([{ bank: 7 }, ...late], { "timingClocks.tREFI": 0 });
    const script = log.slice(2).map((command) => `${command.name}@${command.clock - clock}`);
    expect(script.join(" ")).toBe("ACT@1 ACT@5 ACT@9 RD@11 ACT@13 RD@15 RD@19 ACT@21 RD@23 RD@31");
  },
);

describe("scheduling", () => {
  const requests = [{}, { row: 1 }, { column: 1 }, { bank: 1 }];
  const order = (scheduler: string) =>
    play(requests, { scheduler }).transfers.map(({ bank, row, column }) => `${bank}${row}${column}`);

  test("each policy has its order", () => {
    expect(order("fr-fcfs")).toEqual(["000", "001", "100", "010"]);
    expect(order("bank-fcfs")).toEqual(["000", "100", "010", "001"]);
    expect(order("fcfs")).toEqual(["000", "010", "001", "100"]);
  });

  test("a plug-in's order is followed, and a bad choice is refused", () => {
    ddrSchedulers.add("highest-row", () => ({
      choose: (queue) => queue.findIndex(({ row }) => row === Math.max(...queue.map((each) => each.row))),
    }));
    ddrSchedulers.add("broken", () => ({ choose: () => 99 }));
    expect(order("highest-row").filter((place) => place[0] === "0")).toEqual(["010", "000", "001"]);
    expect(() => order("broken")).toThrow(/"broken" chose 99/);
  });

  const hits = Array.from({ length: 120 }, (_, column) => ({ column }));
  test.each<[string, Request]>([
    ["a row conflict", { row: 1 }],
    ["a write", { bank: 1, write: true }],
    ["another rank", { rank: 1 }],
  ])("a run of row hits holds up %s only until the age limit", (_, victim) => {
    const served = (ageLimitClocks: number) =>
      play([...hits.slice(0, 4), victim, ...hits.slice(4)], { ageLimitClocks, ...EAGER_WRITES }).transfers.find(
        ({ rank, bank, row }) => rank + bank + row > 0,
      )?.clock;
    expect(served(10_000)).toBeGreaterThan(120 * 4);
    expect(served(100)).toBeGreaterThan(100);
    expect(served(100)).toBeLessThan(140);
  });

  test("writes wait for a batch while reads are queued", () => {
    const mixed = hits.map((hit, index) => ({ ...hit, write: index % 2 === 1 }));
    const { counts } = play(mixed, { writeDrainEntries: 20 });
    expect(counts).toMatchObject({ reads: 60, writes: 60, writeDrains: 3, rowHits: 119, rowMisses: 1 });
    // In their order of arrival they would turn the bus 119 times.
    expect(counts.turnarounds).toBeLessThan(12);
  });

  test("a lone write goes once the reads have paused", () => {
    expect(play([{}, { column: 1, write: true }], { writeIdleClocks: 50 }).script).toBe("ACT@1 RD@11 WR@62");
  });

  test("a queued write answers a read and takes in a write", () => {
    const { counts } = play([{ write: true }, {}, { write: true }]);
    expect(counts).toMatchObject({ forwardedReads: 1, mergedWrites: 1, bytesRead: 0, bytesWritten: 64 });
  });

  test("a write does not pass a read of its line", () => {
    const { transfers } = play([{ write: true }, { column: 1, clock: 12 }, { column: 1, write: true }], EAGER_WRITES);
    expect(transfers.map(({ name }) => name)).toEqual(["WR", "RD", "WR"]);
  });

  test("a full queue refuses, and says when it has room", () => {
    const { controller, scheduler } = ddrBench({ readQueueEntries: 2, bankQueueEntries: 3 });
    const offer = (column: number, write = false) =>
      controller.offer({ ddrAddress: at({ column }), write, served() {} });
    const rooms: [boolean, number][] = [];
    controller.onRoom = (write) => rooms.push([write, controller.clock.cycleAt(scheduler.now)]);
    expect([0, 1, 2, 3, 4, 5].map((column) => offer(column))).toEqual([true, true, true, true, true, false]);
    expect(offer(6, true)).toBe(true);
    scheduler.run();
    expect(rooms).toEqual([[false, 11]]);
  });
});

describe("address mapping", () => {
  test.each([
    ["row-rank-bank-column", false, { row: 0b10_1000_0000_0101, rank: 1, bank: 0b010, column: 0b000_0011 }],
    ["row-rank-bank-column", true, { row: 0b10_1000_0000_0101, rank: 1, bank: 0b111, column: 0b000_0011 }],
    ["rank-row-bank-column", false, { rank: 1, row: 0b01_0000_0000_1011, bank: 0b010, column: 0b000_0011 }],
    ["row-column-rank-bank", false, { row: 0b10_1000_0000_0101, column: 0b101_0000, rank: 0, bank: 0b011 }],
  ])("%s, XOR %s", (mapping, bankXor, place) => {
    const { transfers } = play([{ row: 0b10_1000_0000_0101, rank: 1, bank: 2, column: 3 }], { mapping, bankXor });
    expect(transfers).toMatchObject([place]);
  });

  test("addresses above 4 GiB keep their high bits", () => {
    expect(play([{ row: 2 ** 17 + 1 }], { capacityBytes: "32GiB" }).transfers[0].row).toBe(2 ** 17 + 1);
  });
});

describe("idle time", () => {
  const idleFor = (bench: DdrBench, seconds: number) => {
    bench.scheduler.schedule(new Callback(() => {}), bench.scheduler.now + seconds * 1e12);
    expect(bench.scheduler.run(1)).toBe(false);
    return bench.counts;
  };

  test("costs no event, and an hour of refreshes is counted at once", () => {
    const { commands, rankClocks } = idleFor(new DdrBench(ddrConfig({ clockMHz: 520 }), false), 3600);
    expect(commands[COMMAND_NAMES.indexOf("REF")]).toBe(2 * 100_000 * 3600 - 1);
    expect(rankClocks).toEqual([0, 2 * 520e6 * 3600, 0, 0, 0, 0]);
  });

  test.each([{}, { powerDown: "active" }, { powerDown: "slow", selfRefresh: true }])(
    "counts the same skipped as played out, with %o",
    (ddr) => {
      const [played, skipped] = [true, false].map((logged) => {
        const bench = new DdrBench(ddrConfig(ddr), logged).run(burstyTraffic(1), 200);
        idleFor(bench, 0.001234);
        return bench.run(burstyTraffic(2), 200).counts;
      });
      expect(skipped).toEqual(played);
    },
  );
});

test("reading the statistics changes no result", () => {
  const [quiet, watched] = [false, true].map((reading) => {
    const bench = ddrBench({ powerDown: "fast" });
    const traffic = burstyTraffic(3);
    const watching = (index: number) => {
      expect(bench.counts.reads + bench.counts.writes).toBe(index);
      return traffic(index);
    };
    return bench.run(reading ? watching : traffic, 500).counts;
  });
  expect(watched).toEqual(quiet);
});

test("energy follows from the IDD currents", () => {
  // Eight devices at 1.35 V, for clocks of 2 ns: one milliampere for one clock is 21.6 pJ.
  const { counts } = play([{}, { column: 1, write: true }], { clockMHz: 500, ...EAGER_WRITES });
  const clocks = 20 + 7 + 4;
  expect(counts.rankClocks.slice(0, 2)).toEqual([clocks - 1, clocks + 1]);
  const milliampClocks = [33 * 34 - 23 * 24 - 17 * 10, (72 - 23) * 4, (77 - 23) * 4, 0, 23 * 30 + 17 * 32];
  expect(counts.energyPj).toEqual(milliampClocks.map((charge) => Math.round(charge * 21.6)));
});

test("requests are still served when the clock's rate changes under them", () => {
  const bench = ddrBench();
  for (const [time, megahertz] of [
    [1e5, 133],
    [9e5, 800],
    [2e6, 400],
  ]) {
    bench.scheduler.schedule(new Callback(() => bench.controller.clock.setRate(megahertz, time)), time);
  }
  const { counts } = bench.run((index) => ({ address: at({ row: index, bank: index % 3 }) }), 500);
  expect(counts.bytesRead).toBe(500 * 64);
  expect(bench.checker.violations).toEqual([]);
});
