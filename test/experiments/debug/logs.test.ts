import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { instructionLog, pipelineLog, transactionLog } from "../../../experiments/debug/logs.ts";
import { builtInWorkloads } from "../../../workloads/built-in.ts";
import { parseElf } from "../../../workloads/elf/elf.ts";
import { loongsim, refusal, scratchFile } from "../../support/cli.ts";
import { scratchFolder } from "../../support/debian.ts";
import { simulateHere } from "../../support/simulate.ts";

const WORKLOAD = ["lock", ["turns=10"]] as const;

async function logged(logs, window = {}, options = {}) {
  const folder = scratchFolder();
  const warnings: string[] = [];
  const paths = logs.map((_, index) => join(folder, String(index)));
  const observers = logs.map((log, index) =>
    log({ path: paths[index], skip: 0, warn: (text) => warnings.push(text), ...window }),
  );
  const { record } = await simulateHere(WORKLOAD[0], { args: WORKLOAD[1], observers, ...options });
  return { record, warnings, texts: paths.map((path) => readFileSync(path, "utf8")) };
}

const bodyOf = (text: string) => text.trimEnd().split("\n").slice(1);
const ALL = [instructionLog, pipelineLog, transactionLog];
const whole = await logged(ALL, { limit: 250_000 });
const [trace, konata, perfetto] = whole.texts;

it.each(["detailed", "functional"])("changes no result in %s mode", async (mode) => {
  const { record, texts } = mode === "detailed" ? whole : await logged([instructionLog], {}, { mode });
  expect(record).toEqual((await simulateHere(WORKLOAD[0], { args: WORKLOAD[1], mode })).record);
  expect(bodyOf(texts[0])).toHaveLength(record.summary.instructions);
});

describe("the instruction log", () => {
  it("shows the words that the file holds, from its entry point", () => {
    const file = readFileSync(builtInWorkloads.find(({ name }) => name === WORKLOAD[0]).path);
    const base = Number(parseElf(file, "lock").segments[0].address);
    const [fault, ...fetched] = bodyOf(trace);
    expect(fault).toMatch(/its fetch faults.* __start$/);
    const lines = fetched.map((line) => line.trim().split(/ +/));
    expect(BigInt(`0x${lines[0][1]}`)).toBe(file.readBigUInt64LE(24));
    expect(lines[0].at(-1)).toBe("__start");
    const wrong = lines.filter(([, pc, word]) => file.readUInt32LE(Number(`0x${pc}`) - base) !== Number(`0x${word}`));
    expect(wrong).toEqual([]);
    expect(new Set(lines.map(([core]) => core)).size).toBe(4);
  });

  it("disassembles a boot ROM", async () => {
    const rom = scratchFile("rom.bin", Buffer.from("07000424ffff001000000000", "hex"));
    const path = join(scratchFolder(), "trace");
    const observers = [instructionLog({ path, skip: 0, warn() {} })];
    await simulateHere(rom, { rom: true, maxInstructions: 10, observers });
    expect(bodyOf(readFileSync(path, "utf8"))[0]).toMatch(/0 {2}ffffffffbfc00000 {2}24040007 {2}(li|addiu) a0,/);
  });

  it("holds exactly its window", async () => {
    const { texts } = await logged([instructionLog], { skip: 5000, limit: 300 });
    expect(bodyOf(texts[0])).toEqual(bodyOf(trace).slice(5000, 5300));
  });
});

describe("the pipeline log", () => {
  /** Follows the rules of Konata's docs/kanata-log-format.md. */
  function parse(text: string) {
    expect(text.split("\n", 1)).toEqual(["Kanata\t0004"]);
    const instructions = [];
    let now = 0;
    for (const [command, first, second, third] of bodyOf(text).map((line) => line.split("\t"))) {
      const own = instructions[Number(first)];
      if (command === "C=") now = Number(first);
      else if (command === "C" && Number(first) > 0) now += Number(first);
      else if (command === "I" && Number(first) === instructions.length) instructions.push({ core: third, stages: "" });
      else if (command === "L") own.label = third;
      else if (command === "S" && second === "0" && !own.retired) own.stages += third;
      else if (command === "R" && !own.retired) own.retired = now;
      else throw new Error(`out of place: ${command} ${first}`);
    }
    return instructions;
  }
  const pcs = (instructions, core: string) =>
    instructions.filter((own) => own.core === core).map(({ label }) => BigInt(label.split(":")[0]));
  const traced = (lines: string[], core: string) =>
    lines
      .map((line) => line.trim().split(/ +/))
      .filter(([own]) => own === core)
      .map(([, pc]) => BigInt(`0x${pc}`));

  it("takes each instruction through its stages, and commits at most four a cycle", () => {
    const instructions = parse(konata);
    expect(new Set(instructions.map(({ stages }) => stages))).toEqual(new Set(["FDsXCm"]));
    // The run ends at the last system call, before that commits.
    const executed = traced(bodyOf(trace), "0");
    expect(pcs(instructions, "0")).toEqual(
      executed.slice(0, Math.max(executed.length - 1, pcs(instructions, "0").length)),
    );
    const retired = instructions.filter(({ core }) => core === "0").map((own) => own.retired);
    expect(retired.filter((cycle, index) => !(cycle > (retired[index - 4] ?? 0)))).toEqual([]);
  });

  it("opens its window at the instruction asked for", async () => {
    const instructions = parse((await logged([pipelineLog], { skip: 5000, limit: 300 })).texts[0]);
    expect(instructions).toHaveLength(300);
    for (const core of "0123") {
      const shown = pcs(instructions, core);
      expect(shown).toEqual(traced(bodyOf(trace).slice(5000), core).slice(0, shown.length));
    }
  });

  it.each([1, 2, 3, 4])("can end at place %i of a commit group", async (place) => {
    const { texts } = await logged([pipelineLog], { limit: 600 + place }, { maxInstructions: 2000 });
    expect(parse(texts[0])).toHaveLength(600 + place);
  });

  it("warns that functional mode has no pipeline", async () => {
    expect((await logged([pipelineLog], {}, { mode: "functional" })).warnings).toEqual([
      expect.stringContaining("empty"),
    ]);
  });
});

it("logs transactions that never overlap on a thread, and whose parts sum to their length", () => {
  const slices = JSON.parse(perfetto).traceEvents.filter(({ ph }) => ph === "X");
  const ends = new Map();
  for (const { tid, ts, dur, args } of slices) {
    expect(Math.round(ts * 1000)).toBeGreaterThan(ends.get(tid) ?? -1);
    ends.set(tid, Math.round((ts + dur) * 1000));
    const parts = Object.entries(args).filter(([name]) => name.endsWith(" ns"));
    expect(Math.abs(parts.reduce((sum, [, ns]) => sum + ns, 0) - dur * 1000)).toBeLessThanOrEqual(1);
  }
  const demands = whole.record.statistics.miss.reduce((sum, core) => sum + core.demands, 0);
  expect(slices.filter(({ name }) => /^\w+ \(/.test(name))).toHaveLength(demands);
});

describe("a log's file", () => {
  const run = (...options: string[]) => ["run", "--quiet", "--max-instructions", "2000", ...options, "sort"];

  it("replaces an earlier log, and nothing else", () => {
    const path = scratchFile("notes.txt", "mine\n");
    expect(refusal(run("--trace", path))).toContain("not an earlier log");
    expect(readFileSync(path, "utf8")).toBe("mine\n");
    const earlier = scratchFile("trace.txt", trace);
    loongsim(run("--trace", earlier, "--log-limit", "7"));
    expect(bodyOf(readFileSync(earlier, "utf8"))).toHaveLength(7);
  });

  it("is given up when the disk is full, and the run goes on", () => {
    expect(loongsim(run("--trace", "/dev/full"))).toMatchObject({
      status: 0,
      stderr: "loongsim: /dev/full: cut short: the disk is full\n",
    });
  });

  it.each([
    [["--konata", "no/such/folder"], "there is no such file or folder"],
    [["--log-skip", "5"], "add --trace"],
    [["--perfetto", "a", "--log-limit", "1M"], "from 1 to 250000"],
    [["--trace", "a", "--konata", "./a"], "already uses"],
  ])("refuses %j", (options, message) => expect(refusal(run(...options))).toContain(message));
});
