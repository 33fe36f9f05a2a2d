// Widths, latencies and queue sizes as a program sees them. The figures are volume 2's and those of GCC's GS464E model.
import { describe, expect, test } from "vitest";
import { asm } from "../../../support/hart.ts";
import { COLD, cyclesEach, cyclesOf, HOT, NOP, times } from "./program.ts";

/** $1, $f1 and the single in $f2 are ones, and $3 points to itself. */
const setup = [
  asm("ori", 1, 0, 1),
  asm("dmtc1", 1, 1),
  asm("cvt.s.l", 2, 1),
  asm("cvt.d.l", 1, 1),
  asm("daddiu", 3, HOT, 64),
  asm("sd", 3, 0, 3),
];
const repeating = (words, set = {}) => cyclesEach((repeats) => times(repeats, words), { setup, set });

describe("a chain of dependent instructions", () => {
  test.each([
    ["ALU", 1, [asm("daddu", 4, 4, 1)]],
    ["load", 4, [asm("ld", 3, 0, 3)]],
    ["three-operand multiply", 5, [asm("mul", 1, 1, 1)]],
    ["Loongson multiply", 5, [asm("gsdmult", 1, 1, 1)]],
    ["HI/LO multiply", 7, [asm("madd", 1, 1)]],
    ["divide", 12, [asm("gsdiv", 1, 1, 1)]],
    ["64-bit divide", 25, [asm("gsddiv", 1, 1, 1)]],
    ["divide and MFLO", 12 + 1, [asm("div", 1, 1), asm("mflo", 1)]],
    ["64-bit divide and MFLO", 25 + 1, [asm("ddiv", 1, 1), asm("mflo", 1)]],
    ["move to the FPU and back", 5 + 5, [asm("dmtc1", 4, 4), asm("dmfc1", 4, 4)]],
    ["FP add", 4, [asm("add.d", 4, 4, 1)]],
    ["FP multiply", 4, [asm("mul.d", 1, 1, 1)]],
    ["multiply-add", 4, [asm("madd.d", 4, 4, 1, 1)]],
    ["conversion and back", 4 + 4, [asm("cvt.s.d", 1, 1), asm("cvt.d.s", 1, 1)]],
    ["FP move", 2, [asm("mov.d", 1, 1)]],
    ["FP compare and conditional move", 2 + 2, [asm("c.eq.d", 0, 1, 1), asm("movt.d", 1, 4, 0)]],
    ["single divide", 12, [asm("div.s", 2, 2, 2)]],
    ["single root", 12, [asm("sqrt.s", 2, 2)]],
    ["double divide", 19, [asm("div.d", 1, 1, 1)]],
    ["double root", 19, [asm("sqrt.d", 1, 1)]],
  ])("%s: %i cycles", async (_, latency, words) => {
    expect(await repeating(words)).toBeCloseTo(latency, 1);
  });
});

describe("independent instructions", () => {
  const alu = asm("daddu", 4, 1, 1);
  const fp = asm("madd.d", 4, 1, 1, 1);
  const load = asm("ld", 5, 0, HOT);
  const store = asm("sd", 1, 8, HOT);

  test.each([
    ["two integer units", 2, [alu]],
    ["both multiply, pipelined", 2, [asm("mul", 4, 1, 1)]],
    ["both branch, with their delay slots elsewhere", 4, [asm("bne", 0, 0, 1), load, asm("bne", 0, 0, 1), fp]],
    ["two FP units, pipelined", 2, [fp]],
    ["two loads", 2, [load]],
    ["two stores", 2, [store]],
    ["loads and stores share the two units", 2, [load, store]],
    ["two 128-bit loads", 2, [asm("gslqc1", 5, 4, 0, HOT)]],
    ["a divider in each integer unit", 2 / 12, [asm("gsdiv", 4, 1, 1)]],
    ["a divider in each FP unit", 2 / 19, [asm("div.d", 4, 1, 1)]],
    ["four in all, though six units are busy", 4, [alu, fp, load]],
  ])("%s: %d a cycle", async (_, perCycle, words) => {
    expect(await repeating(words)).toBeCloseTo(words.length / perCycle, 1);
  });

  // Rename and commit hide each other, and both hide fetch, so the others are widened to show one.
  const wide = { "core.units.integer": 16, "core.queues.integerEntries": 64 };
  test.each([
    ["rename", 4, { "core.commitWidth": 16 }],
    ["commit", 4, { "core.renameWidth": 16 }],
    ["fetch", 8, { "core.renameWidth": 16, "core.commitWidth": 16 }],
  ])("%s takes %i a cycle", async (_, width, set) => {
    expect(await repeating(times(16, [NOP]), { ...wide, ...set })).toBeCloseTo(16 / width, 1);
  });
});

// Two loads from DRAM overlap only if whatever stands between them fits in the queue while the first is waiting.
describe("between two misses that overlap, there is room for", () => {
  const integerLoads = [asm("ld", 4, 64, COLD), asm("ld", 5, 128, COLD)];
  const fpLoads = [asm("ldc1", 4, 64, COLD), asm("ldc1", 5, 128, COLD)];

  test.each([
    ["the reorder queue's 128, less the loads", 128 - 2, integerLoads, [NOP]],
    ["the load/store queue's 64, less the loads", 64 - 2, integerLoads, [asm("ld", 6, 0, HOT)]],
    ["24 branches", 24, integerLoads, [asm("bne", 0, 0, 1), NOP]],
    ["128 integer registers, less the 32 committed", 128 - 32, fpLoads, [asm("daddu", 6, 1, 1)]],
    ["128 FP registers, less the 32 committed", 128 - 32, integerLoads, [asm("mov.d", 6, 1)]],
    ["16 waiting integer instructions", 16, integerLoads, [asm("daddu", 6, 4, 1)]],
    ["24 waiting FP instructions", 24, fpLoads, [asm("add.d", 6, 4, 1)]],
    ["32 waiting accesses, less the second load", 32 - 1, integerLoads, [asm("ldxc1", 6, 4, HOT)]],
  ])("%s", async (_, room, [first, second], filler) => {
    const sections = [[first], ...[room, room + 1].map((count) => [first, ...times(count, filler), second])];
    // A slow PHY makes a miss far longer than the fillers are.
    const [one, fitting, overflowing] = await cyclesOf(sections, { setup, set: { "ddr.timingClocks.phyRead": 200 } });
    expect(fitting / one).toBeLessThan(1.25);
    expect(overflowing / one).toBeGreaterThan(1.75);
  });
});
