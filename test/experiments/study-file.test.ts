import { dirname, join } from "node:path";
import { describe, expect, it } from "vitest";
import { baselineOf, settingsOf, variantsOf } from "../../experiments/study/design.ts";
import { exampleStudies, readDesign } from "../../experiments/study/file.ts";
import { checkedPoints } from "../../experiments/study/points.ts";
import { InputError } from "../../sim/errors.ts";
import { scratchFile } from "../support/cli.ts";

const design = (contents: string | Uint8Array) => readDesign(scratchFile("study.yaml", contents));
const values = (vary: string) => design(`workloads: [sort]\nvary:\n  ${vary}\n`).axes[0].map(({ value }) => value);

it.each([
  ["scache.scidSel: [3, 0x1, 2]", [3, 1, 2]],
  ["scache.scidSel: 2..5", [2, 3, 4, 5]],
  ["scache.scidSel: 1, 2", [1, 2]],
  ["scache: {scidSel: 7}", [7]],
  ["scache.scidSel: {from: 0, to: 7, step: 3}", [0, 3, 6]],
  ["core.clockMHz: {from: 1000.1, to: 1000.4, step: 0.1}", [1000.1, 1000.2, 1000.3, 1000.4]],
  ["scache.sliceBytes: {from: 512KiB, to: 2MiB, times: 2}", [2 ** 19, 2 ** 20, 2 ** 21]],
  ["ddr.grade: [ddr3-800, DDR2-667]", ["DDR3-800", "DDR2-667"]],
])("varies %s", (vary, expected) => {
  expect(values(vary)).toEqual(expected);
});

it("crosses keys in order, and takes the configured value as the baseline where it can", () => {
  const study = design(
    "workloads: [sort]\nvary: {ddr.controllers: [1, 2], scache.scidSel: [4, 5]}\nset: {seed: 7}\nrepeats: 2",
  );
  expect(variantsOf(study).map((variant) => variant.map(({ value }) => value).join())).toEqual([
    "1,4",
    "1,5",
    "2,4",
    "2,5",
  ]);
  expect(settingsOf(baselineOf(study))).toEqual({ "ddr.controllers": 2, "scache.scidSel": 4 });
  expect(study.seeds).toEqual([7, 8]);
});

it("keeps arguments as they were typed, and counts paths from the file", () => {
  const file = scratchFile(
    "s.yaml",
    `warmup: 1k\nworkloads:\n  - {program: ./a, args: [0x10, 1.10, 007, true, "a b"], stdin: in, warmup: 2k}\n  - ./a 'b c' d\n  - ./a 'b c' d\n`,
  );
  const [first, second, third] = readDesign(file).trials;
  expect(first).toMatchObject({
    target: { commands: [{ args: ["0x10", "1.10", "007", "true", "a b"] }], folder: dirname(file) },
    stdin: join(dirname(file), "in"),
    plan: { warmup: 2000 },
  });
  expect(second).toMatchObject({
    name: "a b c d",
    target: { commands: [{ args: ["b c", "d"] }] },
    plan: { warmup: 1000 },
  });
  expect(third.name).toBe("a b c d (2)");
});

describe("ordinary files", () => {
  const TEXT = "workloads:\n  - program: sort\n    maxInstructions: 5k\nvary:\n  scache.scidSel: [0, 1]\n";
  const essence = (contents: string | Uint8Array) => {
    const study = design(contents);
    return [study.trials.map(({ name, plan }) => [name, plan]), variantsOf(study).map(settingsOf)];
  };
  it.each<[string, string | Buffer]>([
    ["UTF-16 and CRLF", Buffer.from(`\ufeff${TEXT.replaceAll("\n", "\r\n")}`, "utf16le")],
    ["a GBK comment and a title", Buffer.from(`A study of mine\n# \xc1\xfa\xd0\xbe\n${TEXT}`, "latin1")],
    ["tabs", TEXT.replaceAll("  ", "\t")],
    ["keys in capitals", TEXT.replace(/[\w.]+:/g, (key) => key.toUpperCase())],
    ["keys spelt as options", TEXT.replace("maxInstructions", "max-instructions")],
    [
      "JSON",
      '{"version": 1, "workloads": [{"program": "sort", "maxInstructions": 5000}], "vary": {"scache.scidSel": [0, 1]}}',
    ],
  ])("gives the same with %s", (_, contents) => {
    expect(essence(contents)).toEqual(essence(TEXT));
  });
});

const SORT = "workloads: [sort]\n";
it.each([
  ["", /needs a list of workloads/],
  ["workload: [sort]", /study.yaml:1: there is no key workload here: did you mean workloads\?/],
  ["workloads:\n  - program: sort\n    arg: [1]", /yaml:3: .*did you mean args\?/],
  ["workloads:\n  - args: [1]", /yaml:2: this workload has no program/],
  ["workloads: [{program: sort, trace: a}]", /has program and trace: give one of/],
  ["workloads: [{kernel: a, args: [1]}]", /args is for a program, and this is a kernel/],
  ["workloads: [srot]", /did you mean sort\?/],
  ["workloads: [sort 'a]", /quote is not closed/],
  [`${SORT}core.count: 2`, /put it under set or vary/],
  [`${SORT}vary: [1]`, /yaml:2: vary has the wrong form/],
  [`${SORT}mode: fast`, /mode has the wrong form/],
  [`${SORT}version: 9`, /update loongsim/],
  [`${SORT}repeats: 0`, /repeats cannot be 0/],
  [`${SORT}vary:\n  scache.scidsell: [1]`, /yaml:3: .*did you mean scache.scidSel\?/],
  [`${SORT}vary:\n  scache.scidSel: 10..16`, /yaml:3: scache.scidSel cannot be 16/],
  [`${SORT}vary: {scache.scidSel: []}`, /has no values/],
  [`${SORT}vary: {scache.scidSel: [1, 0x1]}`, /has a value twice/],
  [`${SORT}vary: {scache.scidSel: {from: 1, to: 4, step: 0}}`, /does not rise/],
  [`${SORT}vary: {scache.scidSel: {from: 1, upto: 4}}`, /must be numbers/],
  [`${SORT}vary: {scache.ways: [16, 12]}`, /power of two of sets.*at the point scache.ways=12/],
  [`${SORT}vary: {core.prefetcher: [none, mine]}`, /no prefetcher named mine/],
  [`${SORT}vary: {chips: [1]}\nbaseline: {chips: 2}`, /baseline's chips is not among the points/],
  [`${SORT}stdin: gone.txt`, /gone.txt: cannot read this standard input/],
  [`${SORT}roi: nothing`, /has no function nothing/],
  [`${SORT}vary: {seed: 0..4000000000}`, /more values than the limit of 100000/],
  [`${SORT}vary: {seed: 1..1000, core.clockMHz: 1..1000}`, /1000000 points are more than the limit of 100000/],
])("refuses %j before anything runs", async (contents, message) => {
  const checking = (async () => checkedPoints(design(contents), "/nowhere"))();
  await expect(checking).rejects.toThrow(InputError);
  await expect(checking).rejects.toThrow(message);
});

it("ships three sound examples", async () => {
  const counts = [];
  for (const name of exampleStudies().keys())
    counts.push([name, (await checkedPoints(readDesign(name), "/nowhere")).points.length]);
  expect(Object.fromEntries(counts)).toEqual({ "cache-vs-ddr": 36, numa: 6, scid: 160 });
});
