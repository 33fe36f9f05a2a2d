/** A field of an instruction word, and how assembly language writes it. */
export interface Operand {
  low: number;
  width: number;
  signed: boolean;
  show(value: number, word: number, pc: bigint): string;
}

export const GPR_NAMES =
  "zero at v0 v1 a0 a1 a2 a3 a4 a5 a6 a7 t0 t1 t2 t3 s0 s1 s2 s3 s4 s5 s6 s7 t8 t9 k0 k1 gp sp s8 ra".split(" ");

function field(low: number, width: number, show: Operand["show"] = String): Operand {
  return { low, width, signed: false, show };
}

function signedField(low: number, width: number, show: Operand["show"] = String): Operand {
  return { low, width, signed: true, show };
}

const gpr = (low: number): Operand => field(low, 5, (value) => GPR_NAMES[value]);
const fpr = (low: number): Operand => field(low, 5, (value) => `$f${value}`);
const hex = (value: number): string => `0x${value.toString(16)}`;
const address = (value: bigint): string => `0x${BigInt.asUintN(64, value).toString(16)}`;
const position = (word: number): number => (word >> 6) & 31;

export const OPERANDS = {
  rs: gpr(21),
  rt: gpr(16),
  rd: gpr(11),
  /** The second register of a 128-bit access. */
  rq: gpr(0),
  fr: fpr(21),
  ft: fpr(16),
  fs: fpr(11),
  fd: fpr(6),
  fq: fpr(0),
  /** The condition code that a comparison sets, and the one that a branch or a move tests. */
  cd: field(8, 3, (value) => `$fcc${value}`),
  cc: field(18, 3, (value) => `$fcc${value}`),
  /** A coprocessor's or a hardware register. */
  cs: field(11, 5, (value) => `$${value}`),
  sel: field(0, 3),

  sa: field(6, 5),
  immediate: signedField(0, 16),
  mask: field(0, 16, hex),
  /** The offsets of Loongson's indexed, unaligned and 128-bit accesses. */
  offset8: signedField(3, 8),
  partOffset: signedField(6, 8),
  offset16: signedField(6, 9, (value) => `${value * 16}`),
  /** In words, from the delay slot. */
  label: signedField(0, 16, (value, _, pc) => address(pc + BigInt(4 + 4 * value))),
  /** In words, within the delay slot's 256 MiB. */
  target: field(0, 26, (value, _, pc) => address(((pc + 4n) & ~0xfffffffn) + BigInt(4 * value))),

  /** A bit field's position is `sa` or `sa32`. EXT holds its size less one, and INS its last bit. */
  sa32: field(6, 5, (value) => `${value + 32}`),
  size: field(11, 5, (value) => `${value + 1}`),
  size32: field(11, 5, (value) => `${value + 33}`),
  last: field(11, 5, (value, word) => `${value + 1 - position(word)}`),
  last32: field(11, 5, (value, word) => `${value + 33 - position(word)}`),

  hint: field(16, 5, hex),
  /** PREFX has its hint where others have `rd`. */
  hintx: field(11, 5, hex),
  level: field(11, 3),
  code: field(6, 20, hex),
  breakCode: field(16, 10, hex),
  trapCode: field(6, 10, hex),
  markerCode: field(0, 8, (value) => hex(0x4c00 + value)),
  waitCode: field(6, 19, hex),
} satisfies Record<string, Operand>;

export type OperandName = keyof typeof OPERANDS;

export function fieldOf(name: OperandName, word: number): number {
  const { low, width, signed } = OPERANDS[name];
  const top = word << (32 - low - width);
  return signed ? top >> (32 - width) : top >>> (32 - width);
}
