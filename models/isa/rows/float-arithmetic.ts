// Floating-point arithmetic and conversions. Each is said twice: natively for the common case, and in
// `SoftFloat` for all the rest.
import { F32, type F64, f64, I32, I64, i32 } from "../../../sim/wasm/values.ts";
import type { Context, Delegate } from "../context.ts";
import { Fcsr, Rounding, Signal, signal } from "../float/fcsr.ts";
import {
  bitsIn,
  COP1X,
  D,
  type FloatFormat,
  type Format,
  floatOperand,
  L,
  PS,
  readLane,
  S,
  W,
  writeLane,
} from "../float/formats.ts";
import { type Attempt, nativeInteger } from "../float/native.ts";
import { type Exact, exactInteger, negate, SoftFloat, unpack } from "../float/soft-float.ts";
import type { OperandName } from "../operands.ts";
import { Op, Register } from "../record.ts";
import { needing, type Row, row } from "../row.ts";

/** How one lane of `fd` is computed. `operand` gives the same lane of a source. */
interface Computation {
  from: Format | FloatFormat;
  to: Format;
  native(c: Context, operand: (name: OperandName) => F64): Attempt;
  soft(unit: SoftFloat, operand: (name: OperandName) => Exact): bigint;
  /** Where the instruction names one, instead of the FCSR. */
  rounding?: Rounding;
}

const TRAPS_INEXACT = Signal.Inexact << Fcsr.EnablesShift;
const INEXACT_CAUSE_AND_FLAG = (Signal.Inexact << Fcsr.CauseShift) | (Signal.Inexact << Fcsr.FlagsShift);

function exactOperand(format: Format | FloatFormat, bits: bigint): Exact {
  return "encoding" in format ? unpack(format.encoding, bits) : exactInteger(bits);
}

function computed(assembly: string, match: number, op: Op, { from, to, native, soft, rounding }: Computation): Row {
  const inSoftware: Delegate = (hart, word) => {
    const unit = new SoftFloat(hart.fcsr, rounding);
    const results = from.lanes.map((lane) =>
      soft(unit, (name) => exactOperand(from, readLane(hart, word, name, lane))),
    );
    const trap = signal(hart, unit.cause);
    if (trap === undefined) for (const [i, lane] of to.lanes.entries()) writeLane(hart, word, "fd", lane, results[i]);
    return trap;
  };
  const unusualModes = TRAPS_INEXACT | (rounding === undefined ? Fcsr.RoundingMode : 0);

  return row(assembly, match, op, (c) => {
    const attempts = from.lanes.map((lane) => native(c, (name) => floatOperand(c, name, lane)));
    const sure = attempts.reduce((all, attempt) => all.and(attempt.sure), c.fcsr.and(unusualModes).eqz());
    const inexact = attempts.reduce((any, attempt) => any.or(attempt.inexact), i32(0));
    c.writes(Register.Fpr, "fd");
    c.if(sure.eqz(), () => c.delegate(inSoftware));
    c.fcsr = c.fcsr.and(~Fcsr.Cause).or(inexact.mul(INEXACT_CAUSE_AND_FLAG));
    for (const [i, lane] of to.lanes.entries()) c.setFpr("fd", attempts[i].value, lane === "upper");
  });
}

/** A row whose sources and result are all of one format, and whose exact result is rounded once. */
function rounded(
  format: FloatFormat,
  assembly: string,
  match: number,
  op: Op,
  native: Computation["native"],
  exact: (unit: SoftFloat, operand: (name: OperandName) => Exact) => Exact,
): Row {
  return computed(assembly.replace(" ", `.${format.name} `), match, op, {
    from: format,
    to: format,
    native,
    soft: (unit, operand) => unit.pack(format.encoding, exact(unit, operand)),
  });
}

function basicRows(format: FloatFormat): Row[] {
  const { native, match } = format;
  return [
    rounded(
      format,
      "add fd,fs,ft",
      match | 0,
      Op.FpArithmetic,
      (c, of) => native.add(c, of("fs"), of("ft")),
      (unit, of) => unit.add(of("fs"), of("ft")),
    ),
    rounded(
      format,
      "sub fd,fs,ft",
      match | 1,
      Op.FpArithmetic,
      (c, of) => native.add(c, of("fs"), c.let(of("ft").neg())),
      (unit, of) => unit.add(of("fs"), negate(of("ft"))),
    ),
    rounded(
      format,
      "mul fd,fs,ft",
      match | 2,
      Op.FpArithmetic,
      (c, of) => native.multiply(c, of("fs"), of("ft")),
      (unit, of) => unit.multiply(of("fs"), of("ft")),
    ),
  ];
}

function dividerRows(format: FloatFormat): Row[] {
  const { native, match, encoding } = format;
  const op = format === S ? Op.FpDivideSingle : Op.FpDivideDouble;
  return [
    rounded(
      format,
      "div fd,fs,ft",
      match | 3,
      op,
      (c, of) => native.divide(c, of("fs"), of("ft")),
      (unit, of) => unit.divide(of("fs"), of("ft")),
    ),
    rounded(
      format,
      "sqrt fd,fs",
      match | 4,
      op,
      (c, of) => native.squareRoot(c, of("fs")),
      (unit, of) => unit.squareRoot(of("fs")),
    ),
    rounded(
      format,
      "recip fd,fs",
      match | 0x15,
      op,
      (c, of) => native.divide(c, f64(1), of("fs")),
      (unit, of) => unit.divide(exactInteger(1n), of("fs")),
    ),
    // The architecture allows any result within one unit of the last place. This one rounds the root first.
    rounded(
      format,
      "rsqrt fd,fs",
      match | 0x16,
      op,
      (c, of) => {
        const root = native.squareRoot(c, of("fs"));
        const { value, inexact, sure } = native.divide(c, f64(1), widened(root.value));
        return { value, inexact: inexact.or(root.inexact), sure: sure.and(root.sure) };
      },
      (unit, of) => unit.divide(exactInteger(1n), unpack(encoding, unit.pack(encoding, unit.squareRoot(of("fs"))))),
    ),
  ];
}

function widened(value: F32 | F64): F64 {
  return value instanceof F32 ? value.promote() : value;
}

/** Fused on this core. The negating forms flip the sign after rounding. */
function multiplyAdd(format: FloatFormat, name: string, variant: number): Row {
  const { native, encoding } = format;
  const subtracts = name.endsWith("sub");
  const negates = name.startsWith("n");
  return computed(`${name}.${format.name} fd,fr,fs,ft`, COP1X | variant | format.code, Op.FpArithmetic, {
    from: format,
    to: format,
    native(c, of) {
      const attempt = native.multiplyAdd(c, of("fs"), of("ft"), subtracts ? c.let(of("fr").neg()) : of("fr"));
      return negates ? { ...attempt, value: attempt.value.neg() } : attempt;
    },
    soft(unit, of) {
      const sum = unit.add(unit.multiply(of("fs"), of("ft")), subtracts ? negate(of("fr")) : of("fr"));
      return unit.pack(encoding, sum) ^ (negates ? encoding.signBit : 0n);
    },
  });
}

function multiplyAddRows(format: FloatFormat): Row[] {
  return ["madd", "msub", "nmadd", "nmsub"].map((name, index) => multiplyAdd(format, name, 0x20 + 8 * index));
}

function toFloat(to: FloatFormat, from: Format | FloatFormat): Row {
  const integer = (c: Context): I64 => (from === W ? c.fpr("fs", I32).extendS() : c.fpr("fs", I64));
  return computed(`cvt.${to.name}.${from.name} fd,fs`, from.match | 0x20 | to.code, Op.FpArithmetic, {
    from,
    to,
    native: (c, of) => ("encoding" in from ? to.native.fromFloat(c, of("fs")) : to.native.fromInteger(c, integer(c))),
    soft: (unit, of) => unit.pack(to.encoding, of("fs")),
  });
}

function toIntegerRows(from: FloatFormat, to: Format): Row[] {
  const bits = bitsIn(to.lanes[0]);
  const conversion = (name: string, variant: number, round: (a: F64) => F64, rounding?: Rounding): Row =>
    computed(`${name}.${to.name}.${from.name} fd,fs`, from.match | variant, Op.FpArithmetic, {
      from,
      to,
      rounding,
      native(c, of) {
        const a = of("fs");
        return nativeInteger(c, bits, a, round(a));
      },
      soft: (unit, of) => unit.toInteger(bits, of("fs")),
    });
  const directed = to === W ? 0x0c : 0x08;
  return [
    conversion("cvt", 0x20 | to.code, (a) => a.nearest()),
    conversion("round", directed | Rounding.Nearest, (a) => a.nearest(), Rounding.Nearest),
    conversion("trunc", directed | Rounding.TowardZero, (a) => a.trunc(), Rounding.TowardZero),
    conversion("ceil", directed | Rounding.Up, (a) => a.ceil(), Rounding.Up),
    conversion("floor", directed | Rounding.Down, (a) => a.floor(), Rounding.Down),
  ];
}

function scalarRows(format: FloatFormat, other: FloatFormat): Row[] {
  return [
    ...basicRows(format),
    ...dividerRows(format),
    ...multiplyAddRows(format),
    ...[other, W, L].map((from) => toFloat(format, from)),
    ...[W, L].flatMap((to) => toIntegerRows(format, to)),
  ];
}

export const floatArithmeticRows: Row[] = needing(1, [
  ...scalarRows(D, S),
  ...scalarRows(S, D),
  ...basicRows(PS),
  ...multiplyAddRows(PS),
]);
