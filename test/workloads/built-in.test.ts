import { expect, test } from "vitest";
import { simulateHere } from "../support/simulate.ts";

test.each([
  ["latency", "8KiB 5 from=4KiB loads=100"],
  ["stream", "12KiB 5"],
  ["stride", "16KiB 5 passes=2"],
  ["transpose", "8KiB 5 tile=3"],
  ["matmul", "2KiB 5 block=5"],
  ["random-update", "8KiB 5 updates=200"],
  ["sort", "2KiB 5"],
  ["false-sharing", "8 5 updates=100"],
  ["lock", "64 5 turns=20"],
  ["queue", "64 5 items=20"],
  ["fft", "512 5"],
  ["sor", "1KiB 5"],
  ["sparse", "2KiB 5"],
])("%s checks its answer in both modes, with more threads than cores", async (name, line) => {
  for (const mode of ["functional", "detailed"] as const) {
    const { exit, stdout, warnings } = await simulateHere(name, { mode, args: line.split(" "), maxInstructions: 5e6 });
    expect({ exit, warnings }).toEqual({ exit: { status: 0 }, warnings: [] });
    expect(stdout).toMatch(/\d\.\d.*\nanswer checked: ok\n$/);
  }
});
