import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { packagePath } from "../../../sim/package.ts";
import { Arena } from "../../../sim/wasm/arena.ts";
import { MAIN } from "../../support/cli.ts";
import { runTool } from "../../support/debian.ts";
import { asm, Bench, CODE } from "../../support/hart.ts";

test("an arena grows to nearly 4 GiB, keeps its old views, and then says that it is full", () => {
  const arena = new Arena();
  const early = arena.bytes;
  const far = arena.allocate(3.9 * 2 ** 30, 8) + 3.5 * 2 ** 30;
  arena.bytes[far] = 1;
  arena.bytes[5] = 2;
  expect([arena.bytes[far], early[5]]).toEqual([1, 2]);
  expect(() => arena.allocate(2 ** 28, 8)).toThrow("run it with less data");
});

test("code and data work in the upper half of the arena", () => {
  const bench = new Bench("eager");
  bench.engine.memories.arena.allocate(2 ** 31, 8);
  const hart = bench.addHart();
  const increment = [asm("ll", 2, 0x4000, 0), asm("addiu", 2, 2, 7), asm("sc", 2, 0x4000, 0), asm("syscall", 0)];
  for (const step of [7, 70]) {
    bench.write(CODE, increment.with(1, asm("addiu", 2, 2, step)));
    hart.pc = BigInt(CODE);
    bench.runToException(hart);
  }
  expect(bench.read(0x4000, 1)).toEqual([77]);
});

test("finished arenas do not pile up", () => {
  const script = `
    import { Arena } from "${pathToFileURL(packagePath("dist", "sim", "wasm", "arena.js"))}";
    for (let run = 0; run < 12; run++) {
      const arena = new Arena();
      arena.allocate(2 ** 26, 8);
      arena.bytes.fill(1, 0, 2 ** 26);
    }
    console.log(process.resourceUsage().maxRSS >> 10);`;
  const peakMiB = Number(runTool(process.execPath, ["--input-type=module", "-e", script]).stdout);
  expect([peakMiB > 64, peakMiB < 400]).toEqual([true, true]);
});

test.runIf(process.platform === "linux")("a limit on address space gets a message", () => {
  const { status, stderr } = runTool("sh", [
    "-c",
    'ulimit -v 4000000; exec "$@"',
    "sh",
    process.execPath,
    MAIN,
    "run",
    "sort",
  ]);
  expect([status, stderr]).toEqual([125, expect.stringContaining("ulimit -v unlimited")]);
});
