import { describe, expect, test } from "vitest";
import { ddrSettings } from "../../../configs/ddr.ts";
import type { Observer } from "../../../experiments/run.ts";
import { ProtocolChecker } from "../../../experiments/validation/protocol-checker.ts";
import type { LoggedCommand } from "../../../models/ddr/commands.ts";
import { expectNear, runBareMetal } from "../../support/bare-metal.ts";
import type { Options } from "../../support/simulate.ts";

// Under the firmware's windows the controllers alternate on bit 20, so 0x0ff00000 of each is at these addresses.
const PRELUDE = `
#define B(offset) REG8(0x9fe00000ul + (offset))
#define H(offset) REG16(0x9fe00000ul + (offset))
#define W(offset) REG32(0x9fe00000ul + (offset))
#define D(offset) REG64(0x9fe00000ul + (offset))
#define MC1(offset) REG64(0x9ff00000ul + (offset))
#define CHIP_CONFIG REG32(0x1fe00180)
#define LANES for (int lane = 0; lane < 9; lane++)
#define RESPONSE B(0x187 + lane)
#define LEVEL ({ UNTIL(B(0x185)); B(0x181) = 1; UNTIL(B(0x186)); })
static void show_registers(void) { CHIP_CONFIG &= ~0x210; }
static void reset_controller(void) { CHIP_CONFIG &= ~0x80; CHIP_CONFIG |= 0x80; }
// Node clocks for 200 uncached reads, each \`stride\` after the one before, around 8 places.
static uint64_t reads(uint64_t stride) { return TIME(for (int i = 0; i < 200; i++) REG64(0x4000000 + i % 8 * stride)); }
`;

async function run(body: string, options: Options = {}, before = "") {
  const log: LoggedCommand[] = [];
  let checker: ProtocolChecker | undefined;
  const watch: Observer = (board) => {
    checker = new ProtocolChecker(ddrSettings(board.config.ddr));
    board.chips[0].controllers[0].logCommands((command) => {
      log.push(command);
      checker?.check(command);
    });
    return {};
  };
  const source = `${PRELUDE}${before}\nint main(void) { show_registers(); ${body}\nreturn 0; }`;
  const outcome = await runBareMetal(source, { ...options, observers: [watch] });
  const sent = (...names: string[]) =>
    log
      .filter(({ name }) => names.includes(name))
      .map(({ name, rank, bank, row }) => `${name} ${rank} ${bank} ${row.toString(16)}`);
  return { ...outcome, log, sent, violations: checker?.violations };
}

/** A DDR clock is 1.5 ns, and a node clock two thirds of one. */
const NODE_CLOCKS = 2.25;

describe("parameters (9.4)", () => {
  test("the configuration presets them as PMON would, and they hide memory only while they are shown", async () => {
    const { shown } = await run(
      `SHOW(rows, W(0x1cc)); SHOW(tREF, B(0x1cb)); SHOW(tRAS, B(0x1d0)); SHOW(phy, H(0x1d4)); SHOW(columns, D(0x1d8) << 16 >> 16);
      SHOW(toRead, H(0x1e6)); SHOW(fromRead, H(0x1ee)); SHOW(initialised, B(0x163)); SHOW(version, MC1(0) & 0xffff);
      CHIP_CONFIG |= 0x10; SHOW(memory, D(0x1d8)); SHOW(other, MC1(0x1d8) != 0);`,
      { preset: "3a3000-board" },
    );
    expect(shown).toEqual({
      rows: 0x11040b0b,
      tREF: 18,
      tRAS: 24,
      phy: 0x0d04,
      columns: 0x0c0408070405,
      toRead: 0x0503,
      fromRead: 0x030a,
      initialised: 3,
      version: 3,
      memory: 0,
      other: 1,
    });
  });

  test("timing fields change the timing, and a reset undoes them", async () => {
    const { shown } = await run(
      `const uint64_t ROW = 0x200000; reads(0);
      SHOW(hit, reads(0)); SHOW(conflict, reads(ROW));
      B(0x1db) += 40; SHOW(slowRead, reads(0));
      B(0x1db) -= 40; B(0x1cc) += 30; B(0x1cd) += 20; SHOW(slowConflict, reads(ROW));
      reset_controller(); SHOW(undone, reads(ROW));
      B(0x1e3) = 200; SHOW(padded, reads(0));`,
      { set: { "ddr.timingClocks.tREFI": 0 } },
    );
    expectNear(shown.conflict - shown.hit, 200 * (9 + 9) * NODE_CLOCKS, 0.1);
    expectNear(shown.slowRead - shown.hit, 200 * 40 * NODE_CLOCKS, 0.05);
    expectNear(shown.slowConflict - shown.conflict, 200 * 50 * NODE_CLOCKS, 0.05);
    expectNear(shown.undone, shown.conflict);
    expectNear(shown.padded, 200 * 204 * NODE_CLOCKS);
  });

  test("tREF and tREF_low set the refresh interval", async () => {
    const { log } = await run("B(0x1cb) = 3; B(0x320) = 2; PAUSE(30000);");
    const [last, beforeIt] = log.filter(({ name, rank }) => name === "REF" && rank === 1).reverse();
    expect(last.clock - beforeIt.clock).toBe(3 * 256 + 2 * 16);
  });

  test("the bank XOR spreads rows that shared a bank", async () => {
    const { shown } = await run(
      "SHOW(plain, reads(0x20000)); B(0x16f) = 20; reads(0x20000); SHOW(spread, reads(0x20000));",
    );
    expectNear(shown.plain - shown.spread, 200 * 18 * NODE_CLOCKS, 0.2);
  });

  test("no values, however wrong, stop the memory", async () => {
    const { shown } = await run(`
      for (int fill = 0; fill < 3; fill++) {
        for (int at = 0x160; at < 0x348; at += 8) D(at) = fill == 0 ? 0 : fill == 1 ? 0x0101010101010101 : -1;
        for (int i = 0; i < 40; i++) REG64(0x4000000 + i * 0x10040) += i;
      }
      SHOW(kept, REG64(0x4000000 + 39 * 0x10040));`);
    expect(shown.kept).toBe(3 * 39);
  });

  test("idle ranks power down as Hw_pd allows, and refresh themselves on request", async () => {
    const { shown, violations } = await run(`
      SHOW(awake, B(0x209));
      B(0x1fc) = 2; PAUSE(600); SHOW(fast, B(0x209));
      B(0x1fc) = 0; B(0x19c) = 2; UNTIL(B(0x19d)); SHOW(asleep, B(0x19d)); SHOW(state, B(0x209));
      SHOW(wakeUp, TIME(REG64(0x4010000)));
      B(0x19c) = 0; UNTIL(!B(0x19d));`);
    expect(shown).toMatchObject({ awake: 0, fast: 2, asleep: 2, state: 8 });
    expect(shown.wakeUp).toBeGreaterThan(512 * NODE_CLOCKS);
    expect(violations).toEqual([]);
  });
});

describe("initialisation (9.5.1)", () => {
  test.each(["detailed", "functional"] as const)("locks the DLL, then sends MRS and ZQCL (%s)", async (mode) => {
    const { shown, sent, violations } = await run(
      `reset_controller();
      D(0x1a0) = 0x0003001000060d40; D(0x1a8) = 0x0000001800040d50; B(0x1c7) = 4; B(0x1c6) = 8;
      SHOW(before, H(0x2) | B(0x163));
      uint64_t lock = TIME(B(0x18) = 1; UNTIL(H(0x2))), rest = TIME(UNTIL(B(0x163)));
      SHOW(lock, lock); SHOW(rest, rest); SHOW(elements, H(0x4)); SHOW(ranks, B(0x163)); SHOW(calibrations, D(0x380));`,
      { mode },
    );
    expect(shown).toMatchObject({ before: 0, elements: 75, ranks: 3, calibrations: 0x1_0000_0001 });
    expectNear(shown.lock, 512 * NODE_CLOCKS, 0.4);
    // tRESET, tCKE and tXPR, four mode registers, and tZQCL.
    expectNear(shown.rest, (12 * 256 + 114 + 4 * 12 + 512) * NODE_CLOCKS, 0.05);
    expect(sent("MRS", "ZQCL")).toEqual([
      ...["MRS 0 2 10", "MRS 1 2 18", "MRS 0 3 3", "MRS 1 3 0", "MRS 0 1 6", "MRS 1 1 4", "MRS 0 0 d40", "MRS 1 0 d50"],
      ...["ZQCL 0 0 0", "ZQCL 1 0 0"],
    ]);
    expect(violations).toEqual([]);
  });

  test("waits for Dll_bypass if the DLL does not lock", async () => {
    const { shown } = await run(
      "reset_controller(); B(0x18) = 1; PAUSE(20000); SHOW(stuck, H(0x2) | B(0x163)); B(0x19) = 1; UNTIL(B(0x163)); SHOW(locked, H(0x2));",
      { set: { "ddr.faults.dllNeverLocks": true } },
    );
    expect(shown).toEqual({ stuck: 0, locked: 0 });
  });
});

test("write and gate levelling find each lane's flight time (9.5.3)", async () => {
  const { stdout, sent, violations } = await run(
    `SHOW(idle, B(0x185));
    B(0x180) = 1;
    LANES {
      for (LEVEL; !(RESPONSE & 1); LEVEL) B(0x3a + 0x20 * lane)++;
      print("write %lu\\n", (uint64_t)B(0x3a + 0x20 * lane));
    }
    B(0x180) = 0; B(0x180) = 2;
    LANES {
      volatile uint8_t *gate = &B(0x38 + 0x20 * lane);
      for (LEVEL; RESPONSE & 1; LEVEL) ++*gate;
      for (; !(RESPONSE & 1); LEVEL) ++*gate;
      uint64_t found = *gate;
      *gate = found > 0x40 ? found - 0x40 : 0;
      LEVEL; uint64_t first = RESPONSE; LEVEL; uint64_t second = RESPONSE;
      print("gate %lu %lu %lu\\n", found, ((second >> 5) - (first >> 5)) & 7, ((second >> 2) - (first >> 2)) & 7);
    }
    B(0x180) = 0;`,
    { set: { "ddr.phy": { flightSteps: 20, flightStepsPerLane: 5 } } },
  );
  const flights = [20, 25, 30, 35, 40, 45, 50, 55, 60];
  const lines = [
    "idle=0",
    ...flights.map((steps) => `write ${steps}`),
    ...flights.map((steps) => `gate ${2 * steps} 4 4`),
  ];
  expect(stdout.trimEnd().split("\n")).toEqual(lines);
  expect([sent("MRS"), violations]).toEqual([["MRS 0 1 80", "MRS 0 1 0"], []]);
});

test("command mode sends MRS to the ranks of Cs_mrs, and any other command (9.5.4, 9.5.5)", async () => {
  const { shown, sent, log, violations } = await run(
    `
    B(0x169) = 2; D(0x1a8) = 0x0004000300020001;
    B(0x198) = 1; SHOW(outside, B(0x199));
    B(0x190) = 1; UNTIL(B(0x192)); B(0x198) = 1; UNTIL(B(0x199));
    B(0x193) = 2; B(0x194) = 3; B(0x195) = 5; H(0x196) = 0x1234; B(0x191) = 1;
    B(0x194) = 5; H(0x196) = 0x418; B(0x191) = 1;
    B(0x194) = 7; B(0x191) = 1;
    B(0x19a) = 1; UNTIL(B(0x19b));
    B(0x190) = 0; SHOW(left, B(0x192));`,
    { set: { "ddr.timingClocks.tREFI": 0 } },
  );
  expect(shown).toEqual({ outside: 0, left: 0 });
  expect(sent("MRS")).toEqual(["MRS 1 2 3", "MRS 1 3 4", "MRS 1 1 2", "MRS 1 0 1"]);
  expect(log.filter(({ row }) => row === 0x1234)).toMatchObject([
    { name: "ACT", rank: 1, bank: 5 },
    { name: "RDA", rank: 1, bank: 5, column: 3 },
  ]);
  expect(violations).toEqual([]);
});

describe("loop-back (9.5.6)", () => {
  const procedure = `B(0x270) = 1; B(0x18) = 1; UNTIL(H(0x2)); B(0x271) = 1; PAUSE(4500);
    SHOW(error, B(0x273)); SHOW(clocks, H(0x278)); SHOW(sent, H(0x27a)); SHOW(rising, D(0x280)); SHOW(dram, B(0x163));`;

  test("a sound PHY shows no error, and the DRAM is left alone", async () => {
    const { shown } = await run(`reset_controller(); ${procedure}`);
    expect(shown).toMatchObject({ error: 0, rising: 0, dram: 0 });
    expect(shown.clocks).toBeGreaterThan(4500 / NODE_CLOCKS);
  });

  test("a stuck pin is caught, unless it is masked", async () => {
    const set = { "ddr.faults.stuckDataBit": 8 + 5 };
    // From 0010000, x^7 + x^6 + 1 goes on 01100001 01000111.
    const { shown } = await run(`reset_controller(); ${procedure}`, { set });
    expect(shown).toMatchObject({ error: 1, clocks: 0, sent: 0x4761, rising: 0x6161_6161_6161_4161n });
    expect((await run(`reset_controller(); B(0x351) = 0; ${procedure}`, { set })).shown.error).toBe(0);
  });
});

test("the monitors count requests and their latency, by port and by rank", async () => {
  const { shown } = await run(
    `void traffic(void) {
      for (int i = 0; i < 10; i++) REG64(0x4010080);
      for (int i = 0; i < 3; i++) { REG64(0x4010080) = i; PAUSE(300); }
    }
    static uint64_t counted[4];
    for (volatile int round = 0; round < 2; round++) { // The first brings the code into the cache.
      H(0x254) = 0x3ff; B(0x256) = 0x0c; traffic(); H(0x254) = B(0x256) = 0; traffic();
      counted[0] = D(0x2b0); counted[1] = W(0x2b8); counted[2] = D(0x2f0); counted[3] = D(0x2e0);
    }
    SHOW(slice2, counted[0]); SHOW(latency, counted[1]); SHOW(rank1, counted[2]); SHOW(rank0, counted[3]);`,
    { set: { "ddr.timingClocks.tREFI": 0, "core.prefetcher": "none" } },
  );
  // Each read is a row hit: hand-off, CL, the PHY and the burst.
  expect(shown).toEqual({ slice2: 0x3_0000_000a, latency: 10 * (1 + 9 + 13 + 4), rank1: 0x3_0000_000a, rank0: 0 });
});

describe("ECC (9.5.7)", () => {
  // Words 0x2000000 and 0x2010008 of controller 0, which lie in ranks 0 and 1, and one of controller 1.
  const set = { "ddr.faults.badBits": "0:0x2000000:5 0:0x2010008:0+63 1:0x2000000:70" };
  const words = `#define ONE REG64(0x4000000)\n#define TWO REG64(0x4010008)\n`;

  test.each(["detailed", "functional"] as const)("corrects one bit and reports two (%s)", async (mode) => {
    const { shown, statistics } = await run(
      `ONE = 0x100; TWO = 0x100;
      SHOW(off, ONE); SHOW(quiet, B(0x251));
      B(0x252) = 1;
      SHOW(corrected, ONE); SHOW(vector, B(0x251)); SHOW(address, D(0x260)); SHOW(data, D(0x268)); SHOW(odd, PARITY(B(0x253)));
      SHOW(wrong, TWO); SHOW(both, B(0x251)); SHOW(stillFirst, D(0x260)); SHOW(sound, REG64(0x4000008));
      B(0x251) = 3; B(0x252) = 9; ONE; REG8(0x401000c) = 1;
      SHOW(onlyDouble, D(0x260)); SHOW(even, PARITY(B(0x253))); SHOW(counts, D(0x360));`,
      { set, mode },
      `${words}#define PARITY(x) ({ unsigned p = x; p ^= p >> 4; p ^= p >> 2; (p ^ p >> 1) & 1; })`,
    );
    expect(shown).toEqual({
      off: 0x120,
      quiet: 0,
      corrected: 0x100,
      vector: 1,
      address: 0x2000000,
      data: 0x120,
      odd: 1,
      wrong: 0x8000_0000_0000_0101n,
      both: 3,
      stillFirst: 0x2000000,
      sound: 0,
      onlyDouble: 0x2010008,
      even: 0,
      counts: 0x0202_0000_0202,
    });
    expect(statistics.ddr[0]).toMatchObject({ correctedErrors: 2, uncorrectableErrors: 2 });
  });

  test("each controller interrupts on its own source until Int_vector is cleared", async () => {
    const { shown } = await run(
      `route_interrupt(11, 0, IP3); route_interrupt(12, 0, IP4);
      B(0x252) = 1; B(0x250) = 2; MC1(0x250) = 0x10001;
      ONE; SHOW(masked, PENDING);
      TWO; SHOW(raised, PENDING);
      B(0x251) = 2; SHOW(cleared, PENDING);
      SHOW(checkBit, REG64(0x4100000)); SHOW(second, PENDING); SHOW(source, REG32(0x3ff01420) >> 11 & 3);`,
      { set },
      words,
    );
    expect(shown).toEqual({ masked: 0, raised: 0x08, cleared: 0, checkBit: 0, second: 0x10, source: 2 });
  });

  test.each([
    ["a read", 3, "TWO;"],
    ["a partial write", 5, "REG8(0x4010008) = 1;"],
  ])("two bad bits answer %s with a bus error if asked to", async (_, enable, access) => {
    const source = `${PRELUDE}${words}int main(void) { show_registers(); B(0x252) = 1; ${access} B(0x252) = ${enable};
      ONE; TWO = 0; print("so far\\n"); ${access} print("too far\\n"); return 0; }`;
    await expect(runBareMetal(source, { set })).rejects.toThrow(/so far\n(?!too far)[\s\S]*exception 7\b/);
  });
});
