import { Registry } from "../../sim/registry.ts";
import { ADDRESS_BITS, bitsOf, LINE_BITS } from "../address.ts";

/** Maps a line number (physical address / 64) to a slice. */
export type SliceHash = (line: number) => number;

/**
 * There are 2^`width` slices. SCID_SEL selects `width` bits of the line number from bit `low`, and the set index
 * leaves those out, so a hash should depend on them if every set is to be used.
 */
export type SliceHashFactory = (low: number, width: number) => SliceHash;

const LINE_NUMBER_BITS = ADDRESS_BITS - LINE_BITS;

/** The XOR of all the line number's fields of `width` bits: any power-of-two stride spreads evenly. */
function xorFold(low: number, width: number): SliceHash {
  if (width === 0) return () => 0;
  return (line) => {
    let slice = 0;
    for (let bit = low % width; bit < LINE_NUMBER_BITS; bit += width) slice ^= bitsOf(line, bit, width);
    return slice;
  };
}

function parity(word: number): number {
  let folded = word ^ (word >>> 16);
  folded ^= folded >>> 8;
  folded ^= folded >>> 4;
  return (0x6996 >>> (folded & 0xf)) & 1;
}

/** For each slice bit, the line bits that it is the parity of. No column is zero in the first two rows. */
const MATRIX = [0xb5d6_ad6b, 0x6e3b_d39d, 0x9c71_e4b6, 0x53ac_7ad2];

/** Irregular parities also spread the strides, such as 2^n + 2^m, whose bits cancel in a fold. */
function xorMatrix(low: number, width: number): SliceHash {
  const selected = low < 32 ? ((1 << width) - 1) << low : 0;
  return (line) => {
    const others = line & ~selected;
    let slice = bitsOf(line, low, width);
    for (let bit = 0; bit < width; bit++) slice ^= parity(others & MATRIX[bit]) << bit;
    return slice;
  };
}

export const sliceHashes = new Registry<SliceHashFactory>("slice hash", {
  scid: (low, width) => (line) => bitsOf(line, low, width),
  "xor-fold": xorFold,
  "xor-matrix": xorMatrix,
});
