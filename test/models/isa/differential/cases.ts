// The states that each row is tried on. They stay clear of what the architecture calls unpredictable.
import { OPERANDS, type OperandName } from "../../../../models/isa/operands.ts";
import { isPrefetch, Op } from "../../../../models/isa/record.ts";
import type { Row } from "../../../../models/isa/row.ts";
import { decode, encode } from "../../../../models/isa/table.ts";
import { At, CODE, DATA, REGISTERS, SLOT_BYTES, State } from "./state.ts";
import { DOUBLE, type FloatShape, SINGLE, Values } from "./values.ts";

/** Different words of one row. */
export const SLOTS = 8;

/** These are defined only on words with their signs extended. */
const TAKES_WORDS =
  /^((add|sub)i?u?|s(rl|ra)v?|rotrv?|cl[oz]|ext|ins|wsbh|se[bh]|mul|(mult|div|madd|msub)u?|gs(mult|div|mod)u?)$/;
const FUSED = /^n?m(add|sub)\./;
const BOUNDED = /^gs[ls][bhwd](le|gt)/;
const PARTIAL = /^(gs)?[ls][wd][lr](c1)?$|^[ls]uxc1/;

export function nameOf(row: Row): string {
  return `${row.mnemonic} ${row.syntax}`.trim();
}

type Fields = Partial<Record<OperandName, number>>;

function isPredictable({ mnemonic, op, syntax }: Row, f: Fields): boolean {
  if (op >= Op.Load) {
    const index = syntax.includes("rt(rs)") ? f.rt : f.rd;
    // QEMU faults on an index of $0.
    if (syntax.includes("(rs,rd)") && index === 0) return false;
    return f.rs !== 0 && f.rs !== index && (f.rq ?? f.fq ?? -1) !== (f.rt ?? f.ft);
  }
  if (mnemonic === "ext") return f.sa + f.size < 32;
  if (mnemonic === "dextm") return f.sa + f.size32 < 32;
  if (mnemonic === "dextu") return f.sa32 + f.size < 32;
  if (/^d?insu?$/.test(mnemonic)) return f.last >= (f.sa ?? f.sa32);
  if (mnemonic.startsWith("jalr")) return f.rs !== f.rd && f.rs !== 0;
  if (mnemonic.startsWith("jr")) return f.rs !== 0;
  if (/^b..zall?$/.test(mnemonic)) return f.rs !== 31;
  // Linux gives two small codes a meaning of their own.
  return (f.trapCode ?? 8) >= 8;
}

/** Any word of a row. A branch at `pc` goes two instructions past its delay slot. */
export function wordOf(row: Row, values: Values, pc: number, registers = REGISTERS): number {
  for (;;) {
    const fields: Fields = {};
    for (const name of row.operands) {
      const { width, signed } = OPERANDS[name];
      if (/^r[stdq]$/.test(name)) fields[name] = values.oneIn(10) ? 0 : values.pick(registers);
      else if (/^f[rstdq]$/.test(name)) fields[name] = values.pick(registers);
      else if (name === "label") fields[name] = 2;
      else if (name === "target") fields[name] = (pc + 12) >> 2;
      else if (width === 16 || signed) fields[name] = Number(values.integer(16));
      else fields[name] = values.below(2 ** width);
    }
    const repeated = /^d?cl[oz]$/.test(row.mnemonic) ? fields.rd << 16 : 0;
    const word = (encode(row, fields) | repeated) >>> 0;
    if (decode(word) === row && isPredictable(row, fields)) return word;
  }
}

/** SC needs an LL before it: of the same address, into $2. */
function preparation(row: Row, word: number): number {
  return row.op === Op.StoreConditional ? ((word & ~(8 << 26) & ~(31 << 16)) | (2 << 16)) >>> 0 : 0;
}

export function accessBytes({ mnemonic, op }: Row): number {
  if (isPrefetch(op)) return 16;
  const size = mnemonic.match(/^(?:gs)?[ls][lc]?([bhwdq])/)?.[1] ?? "w";
  return 2 ** "bhwdq".indexOf(size);
}

/** Sets the base register so that the access falls inside the data. */
function aim(row: Row, state: State, values: Values): void {
  const step = PARTIAL.test(row.mnemonic) ? 1 : accessBytes(row);
  const address = BigInt(DATA + 16 + step * values.below(32 / step));
  let rest = 0n;
  for (const name of ["immediate", "offset8", "partOffset", "offset16"] as const) {
    if (row.operands.includes(name)) rest += BigInt(state.field(name) * (name === "offset16" ? 16 : 1));
  }
  if (row.syntax.includes("rt(rs)")) rest += state.get("rt");
  if (row.syntax.includes("(rs,rd)")) rest += state.get("rd");
  if (BOUNDED.test(row.mnemonic) && values.oneIn(2)) state.set("rd", address + BigInt(values.below(3) - 1));
  state.set("rs", address - rest);
}

const view = new DataView(new ArrayBuffer(8));

/** The bits of minus the rounded product, near which a multiply-add cancels. */
function cancelling(shape: FloatShape, a: bigint, b: bigint): bigint {
  const [get, set, shift] = shape === DOUBLE ? ["getFloat64", "setFloat64", 0n] : ["getFloat32", "setFloat32", 32n];
  const [x, y] = [a, b].map((bits) => {
    view.setBigInt64(0, bits << shift);
    return view[get](0);
  });
  view[set](0, Number.isFinite(Math.fround(x * y)) ? -x * y : 1);
  return view.getBigUint64(0) >> shift;
}

/** Fills the floating-point registers, and says whether a result could be tiny. */
function fillFloats(row: Row, state: State, values: Values, fusion: boolean): boolean {
  const format = row.mnemonic.match(/\.(\w+)$/)?.[1];
  const shape = { d: DOUBLE, s: SINGLE, ps: SINGLE, pl: SINGLE, pu: SINGLE }[format];
  // QEMU's Loongson rounds a product before it adds, which makes no difference if the product is exact.
  const short = FUSED.test(row.mnemonic) && !fusion;
  const limits = { extreme: !short && values.oneIn(2), special: !fusion && values.oneIn(2), short };
  const width = shape === SINGLE || format === "w" ? 32 : shape || format ? 64 : values.pick([8, 16, 32, 64]);
  for (let i = 0; i < REGISTERS.length; i++) {
    const bits = values.vector(width, shape && (() => values.float(shape, limits)));
    state.values[At.fpr + i] = TAKES_WORDS.test(row.mnemonic) ? values.integer(32) : bits;
  }
  if (!row.operands.includes("fs") || !row.operands.includes("ft") || short) return limits.extreme;
  const [fs, ft] = [state.get("fs"), state.get("ft")];
  const nudged = (bits) => bits ^ BigInt(values.pick([0, 0, 1, 2]));
  if (fusion && values.oneIn(3)) state.set("fr", nudged(cancelling(shape, fs, ft)));
  else if (values.oneIn(5)) state.set("ft", nudged(fs) ^ (shape ? values.bits(1) << BigInt(width - 1) : 0n));
  else return limits.extreme;
  return true;
}

/** QEMU and the manual differ over tiny results, when they are flushed or trap. float.test.ts has those. */
function fcsrOf(values: Values, mayBeTiny: boolean): bigint {
  const statusAndConditions = values.bits(32) & 0xfe81f07cn;
  if (values.oneIn(2)) return statusAndConditions;
  const enables = values.oneIn(2) ? 0n : values.bits(5) & (mayBeTiny ? ~2n : -1n);
  const flush = mayBeTiny ? 0n : values.bits(1);
  return (statusAndConditions & ~(enables << 12n)) | (flush << 24n) | (enables << 7n) | values.bits(2);
}

/** The first cases of a row are the same whatever the count. With `fusion`, a multiply-add adds into its destination. */
export function casesOf(row: Row, count: number, fusion = false): State[] {
  const values = new Values(1, nameOf(row));
  const words = Array.from({ length: SLOTS }, (_, slot) => {
    const word = wordOf(row, values, CODE + slot * SLOT_BYTES + 4);
    return fusion ? (word & ~(31 << 21)) | (((word >> 6) & 31) << 21) : word;
  });
  const width = TAKES_WORDS.test(row.mnemonic) ? 32 : 64;
  return Array.from({ length: count }, (_, index) => {
    const state = new State();
    const word = words[index % SLOTS];
    const slot = BigInt(CODE + (index % SLOTS) * SLOT_BYTES);
    state.values[At.words] = (BigInt(word) << 32n) | BigInt(preparation(row, word));
    state.values[At.slot] = slot;
    for (const at of [At.gpr, At.gpr + 1, At.gpr + 2, At.gpr + 3, At.hi, At.lo])
      state.values[at] = values.integer(width);
    state.values[At.fcsr] = fcsrOf(values, fillFloats(row, state, values, fusion));

    const has = (name) => row.operands.includes(name);
    if (has("rs") && has("rt") && values.oneIn(6)) state.set("rt", state.get("rs"));
    if (has("rs") && has("immediate") && values.oneIn(6)) state.set("rs", BigInt(state.field("immediate")));
    if (has("rt") && row.mnemonic.startsWith("mov") && values.oneIn(2)) state.set("rt", 0n);
    if (/^gs|^d?div/.test(row.mnemonic) && has("rt") && has("rs") && values.oneIn(12)) {
      state.set("rs", -1n << BigInt(width - 1));
      state.set("rt", -1n);
    }
    if (row.op >= Op.Load || row.mnemonic === "synci") {
      for (let at = At.memory; at < state.values.length; at++) state.values[at] = values.bits(64);
      aim(row, state, values);
    }
    if (row.op >= Op.IndirectJump && row.op <= Op.Return) state.set("rs", slot + 16n);
    if (row.mnemonic === "alnv.ps") state.set("rs", state.get("rs") & ~3n);
    // A reserved bit makes a write of the others unpredictable.
    if (row.mnemonic === "ctc1") {
      const writable = { 25: 0xffn, 26: 0x3f07cn, 28: 0xf87n, 31: 0xff83ffffn }[state.field("cs")];
      state.set("rt", values.bits(32) & values.bits(32) & writable);
    }
    return state;
  });
}
