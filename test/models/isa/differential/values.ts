// Seeded operands, drawn mostly from where instructions go wrong.
import { Random } from "../../../../sim/random.ts";

export interface FloatShape {
  fractionBits: number;
  exponentBits: number;
}

export const SINGLE: FloatShape = { fractionBits: 23, exponentBits: 8 };
export const DOUBLE: FloatShape = { fractionBits: 52, exponentBits: 11 };

interface FloatLimits {
  /** Whether it may be near the ends of the range, where results overflow and underflow. */
  extreme: boolean;
  /** Whether it may be infinite or NaN. */
  special: boolean;
  /** Whether only the upper half of its significand is used, so that products are exact. */
  short: boolean;
}

export class Values extends Random {
  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  oneIn(odds: number): boolean {
    return this.below(odds) === 0;
  }

  bits(width: number): bigint {
    return BigInt.asUintN(width, (BigInt(this.below(2 ** 32)) << 32n) | BigInt(this.below(2 ** 32)));
  }

  /** Signed, of `width` bits. */
  integer(width: number): bigint {
    const power = () => 1n << BigInt(this.oneIn(2) ? this.below(width) : this.pick([width, width / 2, width / 4]) - 1);
    const sign = this.pick([1n, -1n]);
    const value = this.pick([
      () => BigInt(this.below(3)),
      () => BigInt(this.below(70)),
      () => power() + BigInt(this.below(3) - 1),
      () => power() + power() + BigInt(this.below(2)),
      () => this.bits(1 + this.below(width)),
      () => this.bits(width),
    ])();
    return BigInt.asIntN(width, sign * value);
  }

  /** 64 bits of elements, each drawn by `element`. */
  vector(width: number, element: () => bigint = () => this.integer(width)): bigint {
    let bits = 0n;
    for (let filled = 0; filled < 64; filled += width)
      bits = (bits << BigInt(width)) | BigInt.asUintN(width, element());
    return bits;
  }

  float({ fractionBits, exponentBits }: FloatShape, { extreme, special, short }: FloatLimits): bigint {
    const top = 2 ** exponentBits - 1;
    const bias = top >> 1;
    const around = (centre, reach) => centre - reach + this.below(2 * reach + 1);
    const moderate = [
      () => around(bias, 2),
      () => around(bias, 2),
      () => around(bias, Math.min(fractionBits + 2, bias >> 3)),
      // Where integers of 32 and 64 bits end.
      () => (short ? bias : around(bias + this.pick([31, extreme ? 63 : 24]), 1)),
    ];
    const extremes = [
      () => this.below(3),
      () => top - 1 - this.below(2),
      () => around(this.pick([bias >> 1, bias + (bias >> 1)]), 2),
      // Where singles end, and where the inline code stops trusting itself.
      () => (exponentBits > 8 ? around(bias + this.pick([-149, -126, 127, -450, -900, 997]), 2) : 0),
      () => this.below(top),
    ];
    let exponent = this.pick(extreme && !this.oneIn(3) ? extremes : moderate)();
    let fraction = this.pick([
      () => 0n,
      () => this.integer(64),
      () => this.integer(8) << BigInt(fractionBits - 8),
      () => this.bits(64) << BigInt(this.below(fractionBits)),
      () => this.bits(64),
      () => this.bits(64),
    ])();
    if (short) fraction &= -1n << BigInt((fractionBits >> 1) + 2);
    if (this.oneIn(12)) [exponent, fraction] = [0, 0n];
    else if (special && this.oneIn(8)) [exponent, fraction] = [top, this.oneIn(2) ? 0n : this.bits(64)];
    const head = (this.below(2) << exponentBits) | exponent;
    return (BigInt(head) << BigInt(fractionBits)) | BigInt.asUintN(fractionBits, fraction);
  }
}
