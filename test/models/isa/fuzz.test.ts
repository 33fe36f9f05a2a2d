import { expect, test } from "vitest";
import { Stop } from "../../../models/isa/hart.ts";
import { fieldOf } from "../../../models/isa/operands.ts";
import { reservedRow } from "../../../models/isa/rows/system.ts";
import { decode, disassemble, encode, ROWS } from "../../../models/isa/table.ts";
import { asm, Bench, CODE } from "../../support/hart.ts";
import { nameOf } from "./differential/cases.ts";
import { Values } from "./differential/values.ts";

/** Any word at all, a word of some row, or one of those with a bit flipped. */
function fuzzedWord(values: Values): number {
  const noise = values.below(2 ** 32);
  if (values.oneIn(4)) return noise;
  const { match, mask } = values.pick(ROWS);
  return ((match | (noise & ~mask)) ^ (values.oneIn(3) ? 1 << values.below(32) : 0)) >>> 0;
}

test("of two rows that share a word, one is a special case of the other", () => {
  const clashes = ROWS.flatMap((a, index) =>
    ROWS.slice(index + 1)
      .filter((b) => ((a.match ^ b.match) & a.mask & b.mask) === 0)
      .filter((b) => a.mask === b.mask || ![a.mask, b.mask].includes(a.mask & b.mask))
      .map((b) => [nameOf(a), nameOf(b)]),
  );
  expect(clashes).toEqual([]);
});

test("any word decodes to the most specific row that it matches, and disassembles", () => {
  const values = new Values(1, "decoder");
  for (let trial = 0; trial < 20_000; trial++) {
    const word = fuzzedWord(values);
    const matching = ROWS.filter(({ match, mask }) => (word & mask) === match);
    const best = matching.find((row) => matching.every(({ mask }) => (mask & ~row.mask) === 0)) ?? reservedRow;
    const fields = Object.fromEntries(best.operands.map((name) => [name, fieldOf(name, word)]));
    const text = disassemble(word, values.integer(64));
    const sound =
      decode(word) === best &&
      (best === reservedRow || decode(encode(best, fields)) === best) &&
      text.startsWith(best === reservedRow ? ".word" : best.mnemonic) &&
      !/undefined|NaN/.test(text);
    if (!sound) expect.unreachable(`0x${word.toString(16)}: ${text}`);
  }
});

test("any run of words does the same interpreted and translated, unpredictable operands included", () => {
  const values = new Values(1, "programs");
  const benches = [new Bench(false), new Bench("eager")];
  for (let trial = 0; trial < 150; trial++) {
    const start = CODE + 4096 * trial;
    const words = Array.from({ length: 24 }, () => fuzzedWord(values));
    const registers = Array.from({ length: 64 }, () => (values.oneIn(2) ? values.bits(16) << 3n : values.integer(64)));
    const [interpreted, translated] = benches.map((bench) => {
      const { hart, exceptions } = bench;
      bench.write(start, [...words, 0, asm("syscall", 0)]);
      hart.gpr.set(registers.slice(1, 32), 1);
      hart.fpr.set(registers.slice(32));
      hart.fcsr = 0;
      hart.pc = BigInt(start);
      exceptions.length = 0;
      const inside = () => hart.pc >= start && hart.pc < start + 4 * words.length;
      for (let batch = 0; batch < 50 && inside(); batch++) if (hart.run(1, false) !== Stop.Budget) hart.step(false);
      const { gpr, fpr, hi, lo, fcsr, pc, instructions } = hart;
      return { gpr: [...gpr.subarray(1)], fpr: [...fpr], hi, lo, fcsr, pc, instructions, exceptions };
    });
    expect(translated, words.map((word, i) => disassemble(word, start + 4 * i)).join("; ")).toEqual(interpreted);
  }
});
