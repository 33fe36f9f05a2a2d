import fc from "fast-check";
import { expect, test } from "vitest";
import { and, bitsOf, withoutBits } from "../../models/address.ts";

/** Small ones take a path of their own. */
const address = fc.oneof(fc.bigInt(0n, 2n ** 32n), fc.bigInt(0n, 2n ** 48n - 1n));

test("address arithmetic agrees with BigInt's over all 48 bits", () => {
  const property = fc.property(address, address, fc.bigInt(0n, 44n), fc.bigInt(0n, 4n), (a, b, low, width) => {
    const field = [Number(a), Number(low), Number(width)] as const;
    expect(bitsOf(...field)).toBe(Number((a >> low) & ((1n << width) - 1n)));
    expect(withoutBits(...field)).toBe(Number(((a >> (low + width)) << low) | (a & ((1n << low) - 1n))));
    expect(and(Number(a), Number(b))).toBe(Number(a & b));
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
