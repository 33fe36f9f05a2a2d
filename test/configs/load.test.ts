import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { parseDocument } from "../../configs/document.ts";
import { checkValue, KEYS, valueAt, valueText } from "../../configs/keys.ts";
import { assignmentsOf, loadConfig, parseAssignment, presetNames, readPreset } from "../../configs/load.ts";
import { bits } from "../../configs/parameter.ts";
import { InputError } from "../../sim/errors.ts";
import { scratchFile } from "../support/cli.ts";

const fromFile = (contents: string | Uint8Array) => loadConfig({ config: scratchFile("我的 chip.yaml", contents) });
const fromSet = (...set: string[]) => loadConfig({ set });

describe("layers", () => {
  it("ships the five presets, and the default one changes nothing", () => {
    expect(presetNames()).toEqual(["3a3000", "3a3000-board", "3b3000x2", "3b3000x4", "ddr3-1333-reference"]);
    expect(Object.keys(readPreset("3a3000").contents)).toEqual(["version", "description"]);
    const chips = presetNames().map((config) => loadConfig({ config }).config.chips);
    expect(chips).toEqual([1, 1, 2, 4, 1]);
    expect(loadConfig().config).toMatchObject({ core: { clockMHz: 1500 }, ddr: { controllers: 2 } });
  });

  it("lets a file override what it extends, and --set override the file", () => {
    const base = scratchFile("base.yaml", "extends: 3a3000-board\nseed: 5\nscache: {scidSel: 2}\n");
    const folder = join(dirname(base), "inner");
    mkdirSync(folder);
    const config = scratchFile("top.yaml", "extends: ../base.yaml\nscache.scidSel: 3\nddr.controllers: 1\n", folder);
    const loaded = loadConfig({ config, set: ["ddr.controllers=2", "core.clockMHz=1000"] });
    expect(loaded.config.ddr.clockMHz).toBe(594);
    expect(loaded.origin).toEqual({
      preset: "3a3000-board",
      changes: [
        { key: "seed", from: 1, to: 5 },
        { key: "core.clockMHz", from: 1400, to: 1000 },
        { key: "scache.scidSel", from: 0, to: 3 },
      ],
    });
  });

  it("reads back every value as it prints it", () => {
    const { config } = loadConfig({ config: "3a3000-board" });
    const set = KEYS.map((key) => `${key.name}=${valueText(key, valueAt(config, key.name))}`);
    expect(fromSet(...set).config).toEqual(config);
  });
});

describe("ordinary files", () => {
  const YAML =
    "seed: 31\ncore:\n  prefetcher: none\nscache:\n  sliceBytes: 1048576\nsimulation:\n  translator: false\n";
  const { config } = fromFile(YAML);
  const JSON_TEXT = JSON.stringify(config, null, "\t");

  it("reads the plain form", () => {
    expect(config).toMatchObject({ seed: 31, scache: { sliceBytes: 2 ** 20 }, simulation: { translator: false } });
  });

  it.each<[string, string | Buffer]>([
    ["a byte-order mark and CRLF", `\ufeff${YAML.replaceAll("\n", "\r\n")}`],
    ["UTF-16", Buffer.from(`\ufeff${YAML}`, "utf16le")],
    ["GBK comments", Buffer.from(`# \xc1\xfa\xd0\xbe\n${YAML}`, "latin1")],
    ["tabs", YAML.replaceAll("  ", "\t").replaceAll(": ", ":\t")],
    ["no-break spaces", YAML.replaceAll(" ", "\u00a0")],
    ["blank lines and no last newline", YAML.replaceAll("\n", "\n\n \n").trimEnd()],
    ["a title", `My small chip\n\n${YAML}`],
    ["a Markdown fence", ["```yaml", YAML, "```"].join("\n")],
    ["capitals", YAML.toUpperCase()],
    ["small letters", YAML.toLowerCase()],
    ["hex, a size and off", YAML.replace("31", "0X1F").replace("1048576", "1 MiB").replace("false", "off")],
    ["grouped digits and quotes", YAML.replace("1048576", "1_048_576").replace("31", '"31"')],
    ["a version, a description and an empty section", `version: 1\ndescription: mine\nddr:\n${YAML}`],
    [
      "dotted keys and commas",
      "{seed: 31, core.prefetcher: none, scache.sliceBytes: 1024KB, simulation.translator: no,}",
    ],
    ["JSON", JSON_TEXT],
    ["JSON with comments", `// mine\n${JSON_TEXT.replace(",\n", ", /* a\n b */ // c\n")}`],
  ])("gives the same with %s", (_, contents) => {
    expect(fromFile(contents).config).toEqual(config);
  });

  it("takes an empty file as no change", () => {
    expect(fromFile("# nothing\n").config).toEqual(loadConfig().config);
  });

  it("keeps 64-bit masks exact", () => {
    const key = { name: "mask", ...bits(0n, "vol1", "A mask") };
    const text = "a: 0xffffffff_f0000001\nb: 0xFFFFFFFFF0000001\nc: 18446744073441116161\nd: 0x1ffffffff00000000\n";
    const { a, b, c, d } = parseDocument(Buffer.from(text), "f").contents;
    for (const written of [a, b, c]) expect(checkValue(key, written, "f")).toBe("0xfffffffff0000001");
    expect(() => checkValue(key, d, "f")).toThrow(/0 to 0xffffffffffffffff/);
  });
});

describe("wrong input", () => {
  it.each([
    [
      "scache:\n  scidSell: 1\n",
      /chip.yaml:2: there is no configuration key scache.scidSell: did you mean scache.scidSel\?/,
    ],
    ["scidSel: 1\n", /did you mean scache.scidSel\?/],
    ["core: {clock: 1}\n", /did you mean core.clockMHz\?/],
    ["zzzzzz: {}\n", /no configuration key zzzzzz: `loongsim config` shows every key/],
    ["\nscache.scidSel: 16\n", /yaml:2: scache.scidSel cannot be 16: it takes 0 to 15/],
    ["scache.scidSel: 1.5\n", /use a whole number/],
    ["scache.sliceBytes: 4TiB\n", /cannot be 4TiB: it takes 64 to 64MiB/],
    ["core.clockMHz: 1,500\n", /may be a decimal, thousands or a list/],
    ["core.clockMHz:\n", /has no value/],
    ["pages.placement: randm\n", /did you mean random\?/],
    ["core: 4\n", /core is a section/],
    ["seed: 1\nseed: 2\n", /yaml:2: seed is given twice/],
    ["core: {count: 1}\nCORE.count: 2\n", /yaml:2: core.count is given twice/],
    ["extends: 3b3000x3\n", /yaml:1: there is no preset or file named 3b3000x3: did you mean 3b3000x2\?/],
    ["extends: gone.yaml\n", /gone.yaml: cannot read this configuration file: there is no such file/],
    ["extends: 我的 chip.yaml\n", /extends itself/],
    ["version: 2\n", /version 2 is not known to this release, which reads 1: update loongsim/],
    ["core:\n  count: 1\nddr:\n\tranks: 1\n", /yaml:4: this line is indented with a tab and others with spaces/],
    ["seed：3\n", /ASCII colon/],
    ["core.count 2\nseed: 3\n", /not valid YAML/],
    ["seed 2\nchips: 1\n", /not valid YAML/],
    ["seed: [1\n", /not valid YAML or JSON/],
    ["seed: 1\n---\nseed: 2\n", /several documents/],
    ["__proto__: {seed: 3}\n", /no configuration key __proto__/],
    ["scache.ways: 12\n", /scache.sliceBytes: .* not a power of two of sets/],
    ["\nddr.timingClocks.tRAS: 2\n", /yaml:2: ddr.timingClocks.tRAS: .*tRCD/],
    ["chips: 4\n", /3A3000/],
  ])("refuses %j", (contents, message) => {
    expect(() => fromFile(contents)).toThrow(InputError);
    expect(() => fromFile(contents)).toThrow(message);
  });

  it("refuses a value in another code page, but not a comment", () => {
    expect(fromFile(Buffer.from("seed: 3 # caf\xe9\n", "latin1")).config.seed).toBe(3);
    expect(() => fromFile(Buffer.from("\ndescription: caf\xe9\n", "latin1"))).toThrow(
      /yaml:2: .*save the file as UTF-8/,
    );
  });

  it("refuses a --set with no value", () => {
    expect(() => parseAssignment("seed")).toThrow(/write KEY=VALUE/);
    expect(() => parseAssignment("seed=")).toThrow(/has no value/);
  });

  const levels = Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} [${`*a${n},`.repeat(9)}]\n`);
  it.each([
    ["size", "# padding\n".repeat(110_000), /larger than 1 MiB/],
    ["line length", `# ${"x".repeat(70_000)}\n`, /yaml:1: the line is longer/],
    ["brackets", `a: ${"[\n".repeat(400_000)}`, /deeper than the limit of 32/],
    ["dashes", `a:\n${"- ".repeat(30_000)}`, /deeper than the limit of 32/],
    ["indentation", Array.from({ length: 1200 }, (_, n) => `${" ".repeat(n)}a:\n`).join(""), /deeper than the limit/],
    ["an alias inside itself", "a: &a [*a]\n", /limit/],
    ["aliases", `a0: &a0 [x]\n${levels.join("")}`, /aliases expand past the limit/],
  ])("refuses a file past the limit on %s", (_, contents, message) => {
    expect(() => fromFile(contents)).toThrow(message);
  });

  it("answers any text with a result or an InputError", () => {
    const pieces = [
      ...":,-?[]{}&*!|>'\"#%@\t\n\n\n",
      ": ",
      "  ",
      "core",
      "count",
      "seed",
      "1",
      "0x",
      "<<",
      "!!set ",
      "!!binary ",
      "&a ",
      "*a",
      "//",
      "/*",
    ];
    const text = fc.array(fc.constantFrom(...pieces), { maxLength: 25 }).map((parts) => Buffer.from(parts.join("")));
    const property = fc.property(fc.oneof(text, fc.uint8Array()), (bytes) => {
      try {
        const document = parseDocument(bytes, "f");
        assignmentsOf(document, document.contents);
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 3000 });
  });
});
