import { describe, expect, it } from "vitest";
import { configure, InputError, readResult, run } from "../../experiments/index.ts";
import { runBuilt } from "../support/built.ts";
import { scratchFile } from "../support/cli.ts";
import { scratchFolder } from "../support/debian.ts";
import { cat, crashes, spins } from "../support/guests.ts";

it("configures", () => {
  const config = configure({ config: "3b3000x2", set: { scache: { sliceBytes: "1MiB" }, "core.count": 2 } });
  expect(config).toMatchObject({ chips: 2, core: { count: 2 }, scache: { sliceBytes: 2 ** 20 } });
  expect(configure({ set: { ...config } })).toEqual(config);
  expect(() => configure({ set: { "core.cuont": 2 } })).toThrow(InputError);
});

it("runs a guest with its input, and reads back what it saved", async () => {
  const out = scratchFolder();
  const { stdout, stderr, warnings, ...record } = await run({ program: cat(), input: "龙芯", out });
  expect([stdout, stderr, warnings, record.exitStatus]).toEqual(["ready\n龙芯", "", [], 0]);
  expect(readResult(out)).toEqual(record);
});

it("reports a crash, stops on a signal, and refuses a misspelt option", async () => {
  expect(await run({ program: crashes() })).toMatchObject({
    exitStatus: 139,
    warnings: [expect.stringMatching(/SIGSEGV/)],
  });
  expect(await run({ program: spins(), signal: AbortSignal.timeout(50) })).toMatchObject({ partial: true });
  await expect(run({ program: "sort", maxInstruction: 5 } as never)).rejects.toThrow(/did you mean maxInstructions\?/);
});

describe("plug-ins", () => {
  let count = 0;
  /** Runs with a policy whose factory has the source `make`. */
  const withPolicy = (key: string, make: string) => {
    const name = `mine${count++}`;
    const plugin = scratchFile("my plug-in.mjs", `export default { ${key.split(".").at(-1)}: { ${name}: ${make} } };`);
    return withSetting(key, name, [plugin]);
  };
  const withSetting = async (key: string, name: string, plugins: string[] = []) => {
    const set = {
      "core.l1d.sizeBytes": "2KiB",
      "core.vcache.sizeBytes": "4KiB",
      "scache.sliceBytes": "4KiB",
      [key]: name,
    };
    return (await runBuilt({ program: "stream", args: ["size=48KiB", "threads=2"], set, plugins })).statistics;
  };
  const LRU = `(sets, ways) => { const used = new Float64Array(sets * ways); let now = 0;
    const hit = (set, way) => { used[set * ways + way] = ++now; };
    const victim = (set, allowed) => [...Array(ways).keys()].filter((way) => allowed >>> way & 1)
      .sort((a, b) => used[set * ways + a] - used[set * ways + b])[0];
    return { hit, fill: hit, victim }; }`;

  it.each([
    ["scache.replacement", "lru", "random", LRU],
    ["scache.sliceHash", "scid", "xor-fold", "(low, width) => (line) => Math.floor(line / 2 ** low) % 2 ** width"],
    ["ddr.scheduler", "fcfs", "fr-fcfs", "() => ({ choose: () => 0, inOrder: true })"],
  ])("gives the results of the built-in %s %s that it imitates", async (key, same, other, make) => {
    const mine = await withPolicy(key, make);
    expect(mine).toEqual(await withSetting(key, same));
    expect(mine).not.toEqual(await withSetting(key, other));
  });

  it("lets a predictor that is always wrong, or always right, be so", async () => {
    const misses = async (guess: string) =>
      (await withPolicy("core.branch.predictor", `() => ({ predict: (pc, taken) => ${guess} })`)).core[0]
        .mispredicts as number;
    expect(await misses("!taken")).toBeGreaterThan(20 * (await misses("taken")));
  });

  it.each([
    [
      "scache.sliceHash",
      "() => () => 4",
      /plug-in.mjs: the slice hash mine\d+ answered 4, and must answer a whole number from 0 to 3/,
    ],
    ["core.l1d.replacement", "() => ({ hit() {}, fill() {}, victim() {} })", /answered undefined/],
    ["core.prefetcher", "() => ({})", /has no method observe/],
    ["core.prefetcher", "() => ({ observe: (line, pc, fetch) => fetch(line + 0.5) })", /fetched line/],
    ["ddr.scheduler", "() => ({ choose: (queue) => queue.length })", /DDR scheduler mine\d+ answered/],
  ])("blames a wrong %s", async (key, make, message) => {
    await expect(withPolicy(key, make)).rejects.toThrow(message);
  });

  it.each([
    ["export const a = 1;", /exports no policy/],
    ["export default { prefetchers: {} };", /did you mean prefetcher\?/],
    ["export default { prefetcher: () => 1 };", /must hold functions by name/],
    ["export default { prefetcher: { stream() {} } };", /has a name that is taken/],
    ["throw new Error('no');", /cannot load this plug-in: no/],
  ])("refuses %s", async (source, message) => {
    await expect(runBuilt({ program: "sort", plugins: [scratchFile("p.mjs", source)] })).rejects.toThrow(message);
  });
});
