// Input past a limit must be refused before it costs much memory or time.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { MAIN, scratchFile } from "../support/cli.ts";
import { runTool, scratchFolder } from "../support/debian.ts";

const MOST_RESIDENT_KIB = 300 * 1024;
/** Far above what a refusal takes: it only tells one from a hang. */
const MOST_CPU_SECONDS = 20;
/** `ulimit -v` would stop WebAssembly from starting at all, so the peak is read as the process ends. */
const NOTE_PEAK = `import { writeFileSync } from "node:fs";
process.on("exit", () => writeFileSync("peak", String(process.resourceUsage().maxRSS)));`;

const config = (text: string) => ["run", "--config", scratchFile("c.yaml", text), "sort"];
const study = (text: string) => ["sweep", scratchFile("s.yaml", `workloads: [sort]\n${text}`)];
const doublings = Array.from({ length: 60 }, (_, n) => `a${n + 1}: &a${n + 1} {x: *a${n}, y: *a${n}}\n`).join("");

it.each<[string, string[], RegExp]>([
  ["an endless configuration", ["run", "--config", "/dev/zero", "sort"], /larger than 1 MiB/],
  ["deep nesting", config(`a: ${"{a:\n".repeat(200_000)}`), /limit of 32/],
  ["aliases that double", config(`a0: &a0 {x: 1}\n${doublings}`), /aliases expand past the limit/],
  ["a hundred thousand keys", config(Array.from({ length: 100_000 }, (_, n) => `k${n}: 1\n`).join("")), /limit/],
  ["too many points", study("vary: {seed: 1..9999, core.clockMHz: 1..9999}"), /limit of 100000/],
  ["an endless range", study("vary: {core.clockMHz: {from: 1, to: 2, step: 1e-11}}"), /limit of 100000/],
  ["a huge cache", ["run", "--set", "scache.sliceBytes=1TiB", "sort"], /it takes 64 to 64MiB/],
  ["a huge memory", ["run", "--set", "pages.limitBytes=1TiB", "sort"], /it takes 1MiB to 3GiB/],
  ["a million copies", ["run", "--copies", "1M", "sort"], /1024|1,024/],
])("refuses %s", (_, args, message) => {
  const cwd = scratchFolder();
  const command = [process.execPath, "--import", scratchFile("peak.mjs", NOTE_PEAK), MAIN, ...args];
  const { status, stderr } = runTool("sh", ["-c", `ulimit -t ${MOST_CPU_SECONDS}; exec "$@"`, "sh", ...command], {
    cwd,
  });
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  expect(Number(readFileSync(join(cwd, "peak"), "utf8"))).toBeLessThan(MOST_RESIDENT_KIB);
});
