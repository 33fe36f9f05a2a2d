// Where this core's floating point is not QEMU's. The differential tests have all the rest.
import { describe, expect, test } from "vitest";
import { ExceptionCode } from "../../../models/isa/hart.ts";
import { asm, Bench, CODE } from "../../support/hart.ts";

const [TOWARD_ZERO, UP, DOWN] = [1, 2, 3];
const FLUSH = 1 << 24;
const TRAP_UNDERFLOW = 1 << 8;
const [INEXACT, UNDERFLOW] = [1, 2];
const LEAST_NORMAL = 2 ** -1022;

describe.each([false, "eager"] as const)("with the translator %s", (translator) => {
  const bench = new Bench(translator);
  const { hart } = bench;
  let next = CODE;

  /** Runs `mnemonic $f0,$f1,...` on these operands: doubles, or pairs of singles. `$f0` starts as 7. */
  function run(mnemonic: string, operands: (number | number[])[], fcsr = 0) {
    const Elements = Array.isArray(operands[0]) ? Float32Array : Float64Array;
    hart.fpr.set([
      ...new BigInt64Array(Float64Array.of(7).buffer),
      ...new BigInt64Array(Elements.from(operands.flat()).buffer),
    ]);
    hart.fcsr = fcsr;
    hart.pc = BigInt(next);
    bench.write(next, [asm(mnemonic, 0, ...operands.map((_, i) => i + 1)), asm("syscall", 0)]);
    next += 4096;
    const trapped = bench.runToException().code === ExceptionCode.FloatingPoint;
    const result = [...new Elements(hart.fpr.slice(0, 1).buffer)];
    return { result, cause: (hart.fcsr >> 12) & 63, flags: (hart.fcsr >> 2) & 31, trapped };
  }

  // (1 + e)(1 - e) is 1 - e², which a product that is rounded first would take for 1.
  test.each([
    ["madd", -1, -1],
    ["msub", 1, -1],
    ["nmadd", -1, 1],
    ["nmsub", 1, 1],
  ])("%s rounds once", (name, addend, sign) => {
    const [e, f, g] = [2 ** -30, 2 ** -14, 2 ** -20];
    expect(run(`${name}.d`, [addend, 1 + e, 1 - e])).toMatchObject({ result: [sign * e * e], cause: 0 });
    const pairs = [addend, addend, 1 + f, 1 + g, 1 - f, 1 - g];
    const operands = [0, 2, 4].map((at) => pairs.slice(at, at + 2));
    expect(run(`${name}.ps`, operands)).toMatchObject({ result: [sign * f * f, sign * g * g], cause: 0 });
  });

  test("the last bits of a product break a tie in the sum", () => {
    // Half a unit of the addend's last place, times 1 - e²: just short of a tie that would round up, to even.
    const [odd, e] = [1 + 2 ** -52, 2 ** -30];
    expect(run("madd.d", [odd, (1 + e) * 2 ** -53, 1 - e])).toMatchObject({ result: [odd], cause: INEXACT });
    const [oddSingle, f] = [1 + 2 ** -23, 2 ** -20];
    const operands = [oddSingle, (1 + f) * 2 ** -24, 1 - f].map((each) => [each, each]);
    expect(run("madd.ps", operands)).toMatchObject({ result: [oddSingle, oddSingle], cause: INEXACT });
  });

  test("a product may overflow if the sum does not", () => {
    expect(run("msub.d", [2 ** 1023, 2 ** 1023, 2])).toMatchObject({ result: [2 ** 1023], cause: 0 });
  });

  test("a product just short of overflow stays finite", () => {
    const factor = 2 ** 512 * (1 - 2 ** -53);
    expect(run("madd.d", [1, factor, factor])).toMatchObject({ result: [factor * factor], cause: INEXACT });
  });

  // Volume 2, table 2-19.
  test.each([
    [0, 0, -0],
    [TOWARD_ZERO, 0, -0],
    [UP, LEAST_NORMAL, -0],
    [DOWN, 0, -LEAST_NORMAL],
  ])("FS flushes a tiny result in rounding mode %i", (mode, positive, negative) => {
    const signals = { cause: UNDERFLOW | INEXACT, flags: UNDERFLOW | INEXACT };
    expect(run("mul.d", [LEAST_NORMAL, 0.5], FLUSH | mode)).toMatchObject({ result: [positive], ...signals });
    expect(run("sub.d", [LEAST_NORMAL, 1.5 * LEAST_NORMAL], FLUSH | mode)).toMatchObject({
      result: [negative],
      ...signals,
    });
  });

  test("FS leaves operands alone", () => {
    expect(run("mul.d", [LEAST_NORMAL / 4, 8], FLUSH)).toMatchObject({ result: [2 * LEAST_NORMAL], cause: 0 });
  });

  test("an exact tiny result underflows only if that traps, and then is not written", () => {
    const operands = [LEAST_NORMAL, 0.5];
    expect(run("mul.d", operands)).toEqual({ result: [LEAST_NORMAL / 2], cause: 0, flags: 0, trapped: false });
    expect(run("mul.d", operands, TRAP_UNDERFLOW)).toEqual({ result: [7], cause: UNDERFLOW, flags: 0, trapped: true });
  });
});
