// The table against GNU binutils, in both directions.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { reservedRow } from "../../../models/isa/rows/system.ts";
import { decode, disassemble, ROWS } from "../../../models/isa/table.ts";
import { packagePath } from "../../../sim/package.ts";
import { crossTool, scratchFolder } from "../../support/debian.ts";
import { wordOf } from "./differential/cases.ts";
import { Values } from "./differential/values.ts";

/** Volume 2 has these, but binutils does not give them to this core. */
const UNKNOWN_TO_BINUTILS = /^(lddir|ldpte|tlbinv|tlbinvf)$/;
const cwd = scratchFolder();
const hex = (word) => (word >>> 0).toString(16).padStart(8, "0");

test("the assembler turns the disassembly of every row back into the same word", () => {
  const values = new Values(1, "encodings");
  const everyRegister = Array.from({ length: 32 }, (_, number) => number);
  const words = ROWS.filter(({ mnemonic }) => !UNKNOWN_TO_BINUTILS.test(mnemonic))
    .flatMap((row) => Array(8).fill(row))
    .map((row, index) => wordOf(row, values, 4 * index, everyRegister));
  const lines = words.map((word, index) => {
    const { operands } = decode(word);
    const text = disassemble(word, 4 * index);
    const branches = operands.includes("label") || operands.includes("target");
    // The assembler wants a `$` before each register, and a symbol in a target.
    return (branches ? text.replace(/0x\w+$/, "start+$&") : text).replace(
      /(?<=[ ,(])(zero|ra|[agkstv][\dpt])\b/g,
      "$$$&",
    );
  });
  writeFileSync(join(cwd, "rows.s"), `.set noreorder\n.set noat\nstart:\n${lines.join("\n")}\n`);
  const flags = ["-march=gs464e", "-mloongson-mmi", "-mno-fix-loongson3-llsc", "-non_shared", "--no-warn"];
  crossTool("as", [...flags, "-o", "rows.o", "rows.s"], { cwd });
  crossTool("ld", ["-Ttext=0", "-e0", "-o", "rows", "rows.o"], { cwd });
  crossTool("objcopy", ["-Obinary", "-j.text", "rows", "rows.bin"], { cwd });
  const assembled = readFileSync(join(cwd, "rows.bin"));
  const wrong = lines
    .map((line, index) => [line, hex(words[index]), hex(assembled.readUInt32LE(4 * index))])
    .filter(([, ours, theirs]) => ours !== theirs);
  expect(wrong.slice(0, 10)).toEqual([]);
});

const BACKGROUNDS = [0, 0x6000, 0xf800, 0x10000, 0x20000, 0x30000, 0x40000, 0x53000, 0x53100, 0x1200000, 0x1253000];

/** Every opcode and function, with every value of each other field in turn, while the rest are zero or not. */
function sweep(): Uint32Array {
  const words = new Set<number>();
  const hasSubcodes = [0, 1, 16, 17, 18, 19, 28, 31, 50, 54, 58, 62];
  for (let opcode = 0; opcode < 64; opcode++) {
    for (const rest of BACKGROUNDS) words.add((opcode << 26) | rest);
    for (let code = 0; hasSubcodes.includes(opcode) && code < 64 * 32; code++) {
      for (const shift of [6, 11, 16, 21]) {
        for (const rest of BACKGROUNDS) {
          words.add((opcode << 26) | (rest & ~(31 << shift)) | ((code >> 6) << shift) | (code & 63));
        }
      }
    }
  }
  return Uint32Array.from(words);
}

test("whatever binutils knows for this core is a row, or is listed in the docs as left out", () => {
  const words = sweep();
  writeFileSync(join(cwd, "sweep.bin"), words);
  const flags = ["-D", "-z", "-bbinary", "-EL", "-mmips:gs464e", "-Mno-aliases,loongson-mmi", "--no-addresses"];
  const listing = crossTool("objdump", [...flags, "sweep.bin"], { cwd });
  const mnemonics = [...listing.matchAll(/^\t\w{8} \t(\S+)/gm)].map((match) => match[1]);
  expect(mnemonics.length).toBe(words.length);

  const [missing, invented, reached] = [new Set(), new Set(), new Set()];
  for (const [index, theirs] of mnemonics.entries()) {
    const row = decode(words[index]);
    // It shows what it cannot decode as a bare coprocessor operation, a user-defined one, or data.
    const known = !/^(\.word|c[0-3]|udi\d+)$/.test(theirs);
    reached.add(row);
    if (known && row === reservedRow) missing.add(theirs);
    if (!known && row !== reservedRow && !UNKNOWN_TO_BINUTILS.test(row.mnemonic)) invented.add(row.mnemonic);
  }
  const page = readFileSync(packagePath("docs", "instruction-set.md"), "utf8");
  const section = page.split(/^## /m).find((each) => each.startsWith("Left out"));
  const listed = [...section.matchAll(/`([a-z][\w.*]*)`/g)].map(
    ([, name]) => new RegExp(`^${name.replace("*", "\\w+")}$`),
  );

  expect([...missing].filter((name) => !listed.some((pattern) => pattern.test(name)))).toEqual([]);
  expect(listed.filter((pattern) => ![...missing].some((name) => pattern.test(name)))).toEqual([]);
  expect([...invented]).toEqual([]);
  const reachedNames = new Set([...reached].map(({ mnemonic }) => mnemonic));
  expect(ROWS.map(({ mnemonic }) => mnemonic).filter((name) => !reachedNames.has(name))).toEqual([]);
});
