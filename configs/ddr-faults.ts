import { described, flag, integer, section } from "./parameter.ts";

/** A 64-bit word of DRAM that reads back with some bits inverted. Bits 64 to 71 are its check bits. */
interface BadWord {
  controller: number;
  /** Within the controller. */
  word: number;
  bits: number[];
}

const BAD_WORD = /^([01]):(0x[\da-f]{1,9}|\d{1,11}):(\d\d?)(?:\+(\d\d?))?$/i;
const CODE_BITS = 72;
const WORD_BYTES = 8;

/** Reads a list such as "0:0x1000:5 1:0x2000:3+17". What it cannot read becomes NaN. */
export function badWordsOf(list: string): BadWord[] {
  return (list.match(/[^\s,]+/g) ?? []).map((entry) => {
    const [, controller, word, ...bits] = BAD_WORD.exec(entry) ?? [];
    return {
      controller: Number(controller),
      word: Number(word),
      bits: bits.filter((bit) => bit !== undefined).map(Number),
    };
  });
}

function isSound(list: string): boolean {
  const words = badWordsOf(list);
  const distinct = new Set(words.map(({ controller, word }) => `${controller} ${word}`)).size === words.length;
  return (
    distinct &&
    words.every(({ word, bits }) => word % WORD_BYTES === 0 && bits[0] !== bits[1] && Math.max(...bits) < CODE_BITS)
  );
}

export const faultsSection = section({
  badBits: described(
    (z) => z.string().refine(isSound),
    "",
    'CONTROLLER:ADDRESS:BIT for each word, as in "0:0x1000:5 1:0x2000:3+17", with an 8-byte aligned address and one or two bits from 0 to 71',
    "simulator",
    "Bits of the DRAM that the cores read back inverted",
    { read: (written) => (Array.isArray(written) ? written.join(" ") : written) },
  ),
  stuckDataBit: integer(-1, [-1, 63], "simulator", "A data pin that reads 0 in the loop-back test, or -1 for none"),
  dllNeverLocks: flag(false, "simulator", "The DLL fails to lock, so that initialisation needs Dll_bypass"),
});
