import fc from "fast-check";
import { expect, test } from "vitest";
import { Arena } from "../../../sim/wasm/arena.ts";
import { FunctionBuilder } from "../../../sim/wasm/function.ts";
import { compile, instantiate } from "../../../sim/wasm/module.ts";
import { I32, i32, i64 } from "../../../sim/wasm/values.ts";

const SIGNATURE = { parameters: [I32, I32], result: I32 };
const SEEDED = { seed: 1, numRuns: 60 };
const arena = new Arena();

function build(body: (code: FunctionBuilder, a: I32, b: I32) => void) {
  const code = new FunctionBuilder(SIGNATURE);
  body(code, code.parameter(I32, 0), code.parameter(I32, 1));
  return instantiate(compile({ signatures: [SIGNATURE], functions: [code] }), { memory: arena.memory })[0];
}

test.each(["add", "sub", "and", "or", "xor", "shl", "shrS", "shrU"])("%s folds to what the host computes", (name) => {
  const computed = build((code, a, b) => code.return(a[name](b)));
  const operand = fc.oneof(fc.integer(), fc.constantFrom(0, -1, 32));
  fc.assert(
    fc.property(operand, operand, (a, b) => {
      expect(build((code) => code.return(i32(a)[name](b)))()).toBe(computed(a, b));
    }),
    SEEDED,
  );
});

test("a 64-bit constant keeps its value", () => {
  fc.assert(
    fc.property(fc.bigInt(-(2n ** 63n), 2n ** 64n - 1n), (value) => {
      build((code) => {
        code.store(i32(0), 8, i64(value));
        code.return(i32(0));
      })();
      expect(new BigInt64Array(arena.memory.buffer)[1]).toBe(BigInt.asIntN(64, value));
    }),
    SEEDED,
  );
});

test("choose finds each index, and code after a return is left out", () => {
  const chosen = build((code, index) =>
    code.choose(index, 3, 14, (number) => {
      code.return(i32(number * number));
      code.if(index, () => code.return(i32(-1)));
    }),
  );
  for (let index = 3; index < 14; index++) expect(chosen(index)).toBe(index * index);
});
