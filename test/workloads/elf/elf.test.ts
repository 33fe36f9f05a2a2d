import { mkdtempSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, describe, expect, test } from "vitest";
import { InputError } from "../../../sim/errors.ts";
import { checkRunnable, MAX_ELF_BYTES, parseElf, readElf } from "../../../workloads/elf/elf.ts";
import { SymbolTable } from "../../../workloads/elf/symbols.ts";
import { buildElf, CODE_OFFSET, type TestSymbol } from "../../support/elf.ts";

const symbols: TestSymbol[] = [
  ["__copy", 0, 16],
  ["copy", 0, 16],
  ["inner", 8, 0, 0],
  ["label", 32, 0, 0],
  ["表", 48, 8, 1],
];
const sound = (): Buffer => buildElf(Array(16).fill(0), { symbols, interpreter: "/lib64/ld.so.1" });
const START = 0x1_2000_0000 + CODE_OFFSET;

function changed(change: (file: Buffer) => unknown): Buffer {
  const file = sound();
  change(file);
  return file;
}

test("reads the entry point, the segments and the loader", () => {
  expect(parseElf(sound(), "a.out")).toMatchObject({
    entry: BigInt(START),
    positionIndependent: false,
    interpreter: "/lib64/ld.so.1",
    segments: [{ address: 0x1_2000_0000n, offset: 0, fileBytes: CODE_OFFSET + 64 }],
  });
});

describe("refusals", () => {
  test.each<[string, Buffer, RegExp]>([
    ["nothing", Buffer.alloc(0), /is empty/],
    ["source code", Buffer.from("int main() {}"), /not an ELF file.*compile it/],
    ["a library archive", Buffer.from("!<arch>\n/   "), /static library/],
    ["gzip", Buffer.from([0x1f, 0x8b, 8]), /gzip/],
    ["x86-64", changed((file) => file.writeUInt16LE(62, 18)), /for x86-64, not MIPS64.*gnuabi64-gcc/],
    ["LoongArch", changed((file) => file.writeUInt16LE(258, 18)), /LoongArch.*3A3000 runs MIPS64/],
    ["big-endian", changed((file) => file.fill(2, 5, 6).writeUInt16BE(8, 18)), /big-endian/],
    ["o32", changed((file) => file.fill(1, 4, 5).writeUInt32LE(0x7000_1000, 36)), /o32.*-mabi=64/],
    ["n32", changed((file) => file.fill(1, 4, 5).writeUInt32LE(0x8000_0020, 36)), /n32.*-mabi=64/],
    ["release 6", changed((file) => file.writeUInt32LE(0xa000_0400, 48)), /release 6.*-march=mips64r2/],
    ["microMIPS", changed((file) => file.writeUInt32LE(0x8200_0000, 48)), /microMIPS/],
    ["NaN 2008", changed((file) => file.writeUInt32LE(0x8000_0400, 48)), /-mnan=legacy/],
    ["an object file", changed((file) => file.writeUInt16LE(1, 16)), /object file.*Link it/],
    ["a core dump", changed((file) => file.writeUInt16LE(4, 16)), /core dump/],
    ["a shared library", changed((file) => file.fill(0, 24, 32).writeUInt16LE(3, 16)), /shared library/],
    ["an entry point in no segment", changed((file) => file.writeUInt32LE(0, 28)), /no code at its entry point/],
    ["a cut header", sound().subarray(0, 40), /truncated: it ends at byte 40/],
    ["a cut table", sound().subarray(0, 100), /truncated: it has 100 bytes.*table ends at byte 176/],
    ["a cut segment", sound().subarray(0, 520), /truncated.*segment 0 ends at byte 576/],
    ["a segment larger than its memory", changed((file) => file.writeUInt32LE(1, 104)), /damaged: segment 0/],
  ])("%s", (_, file, message) => {
    const read = () => checkRunnable(parseElf(file, "a.out"));
    expect(read).toThrow(InputError);
    expect(read).toThrow(new RegExp(`^a\\.out .*${message.source}`));
  });

  const folder = mkdtempSync(join(tmpdir(), "loongsim-elf-"));
  afterAll(() => rmSync(folder, { recursive: true }));

  test("a missing file, a folder and a file past the limit", () => {
    const large = join(folder, "large");
    writeFileSync(large, sound());
    truncateSync(large, MAX_ELF_BYTES + 1);
    expect(() => readElf(join(folder, "absent"))).toThrow(/absent does not exist/);
    expect(() => readElf(folder)).toThrow(/is a folder/);
    expect(() => readElf(large)).toThrow(/may have 1 GiB/);
  });
});

describe("symbols", () => {
  const table = new SymbolTable(parseElf(sound(), "/some/where/a.out"));

  test("a function goes by its plainest alias, and a label inside it does not split it", () => {
    expect(table.functionAt(START + 12)).toEqual({ name: "copy", start: START, end: START + 16 });
    expect(table.describe(START + 12)).toBe("copy+0xc");
  });

  test("a label runs to the next symbol, and a gap is named after the file", () => {
    expect(table.functionAt(START + 36)).toEqual({ name: "label", start: START + 32, end: START + 48 });
    expect(table.functionAt(START + 16)).toEqual({ name: "[a.out]", start: START + 16, end: START + 32 });
    expect(table.describe(START + 16)).toBe("");
  });

  test("every alias and object is found by its whole name", () => {
    expect(["__copy", "表", "cop"].map((name) => table.addressOf(name))).toEqual([START, START + 48, undefined]);
    expect(table.describe(START + 52)).toBe("表+0x4");
  });

  test("kernel addresses are exact", () => {
    const kernel = new SymbolTable(parseElf(buildElf([0, 0, 0, 0], { base: -0x7fe0_0000n, symbols }), "vmlinux"));
    expect(kernel.describe(-0x7fe0_0000 + CODE_OFFSET + 4)).toBe("copy+0x4");
  });
});

test("a mutated file is read or refused, and nothing else", () => {
  const length = sound().length;
  const edits = fc.array(fc.tuple(fc.nat(length - 1), fc.constantFrom(0, 1, 2, 3, 0x40, 0x7f, 0x80, 0xff)), {
    maxLength: 40,
    size: "max",
  });
  let accepted = 0;
  const property = fc.property(edits, fc.nat(4 * length), (changes, cut) => {
    const file = sound();
    for (const [at, value] of changes) file[at] = value;
    try {
      const elf = parseElf(file.subarray(0, cut), "a.out");
      for (const { offset, fileBytes } of elf.segments)
        expect(fileBytes && offset + fileBytes).toBeLessThanOrEqual(cut);
      const table = new SymbolTable(elf);
      const { start, end } = table.functionAt(START);
      expect(start <= START && START < end).toBe(true);
      table.addressOf("copy");
      accepted++;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
  expect(accepted).toBeGreaterThan(300);
});
