// The branch predictors, as a program sees them.
import { expect, test } from "vitest";
import { asm } from "../../../support/hart.ts";
import { cyclesEach, cyclesOf, loop, NOP, times } from "./program.ts";

const MISPREDICT_CYCLES = 10;

test("a mispredicted branch loses about 10 cycles", async () => {
  // Fetch always takes a branch-likely to be taken.
  const wrong = await cyclesEach((repeats) => times(repeats, [asm("bnel", 0, 0, 1), NOP]));
  expect(wrong).toBeGreaterThanOrEqual(MISPREDICT_CYCLES);
  expect(wrong).toBeLessThanOrEqual(MISPREDICT_CYCLES + 2);
});

test("13 bits of history foresee the end of a loop of 13 turns, but not of 14", async () => {
  // The outer loop's branch is in the history too, so the exit must be told from what came 13 branches before it.
  const outer = (turns) => {
    const inner = [asm("ori", 4, 0, turns), asm("daddiu", 4, 4, -1), asm("bne", 4, 0, -2), NOP];
    return cyclesEach((repeats) => loop(repeats, inner));
  };
  const [twelve, thirteen, fourteen] = [await outer(12), await outer(13), await outer(14)];
  expect(thirteen - twelve).toBeLessThan(MISPREDICT_CYCLES / 2);
  expect(fourteen - thirteen).toBeGreaterThan(MISPREDICT_CYCLES / 2);
});

test("the return stack holds 16 calls", async () => {
  // Each level saves its return address, calls the next level, which lies just after it, and returns.
  const level = (depth) => [
    asm("sd", 31, -8 * (depth + 1), 29),
    asm("bal", 4),
    NOP,
    asm("ld", 31, -8 * (depth + 1), 29),
    asm("jr", 31),
    NOP,
  ];
  const nest = (calls) => {
    const functions = [...times(calls - 1, level), asm("jr", 31), NOP];
    return [asm("bal", 3), NOP, asm("b", functions.length + 1), NOP, ...functions];
  };
  const turns = 100;
  const [fifteen, sixteen, seventeen] = await cyclesOf([15, 16, 17].map((calls) => loop(turns, nest(calls))));
  expect((seventeen - sixteen - (sixteen - fifteen)) / turns).toBeGreaterThan(MISPREDICT_CYCLES / 2);
});

test("the BTB holds the branches of 1024 instructions", async () => {
  const jumps = async (words) => {
    const count = words / 4 - 1;
    const body = times(count, [asm("b", 3), NOP, NOP, NOP]);
    return (await cyclesEach((repeats) => loop(repeats, body), {}, 4)) / count;
  };
  const [fitting, overflowing] = [await jumps(1024), await jumps(2048)];
  expect(fitting).toBeCloseTo(1, 1);
  expect(overflowing).toBeGreaterThan(2);
});
