// The floating-point control and status register.

export const enum Rounding {
  Nearest,
  TowardZero,
  Up,
  Down,
}

/** The exceptions, as they lie in each of the Flags, Enables and Cause fields. */
export const enum Signal {
  Inexact = 1,
  Underflow = 2,
  Overflow = 4,
  DivideByZero = 8,
  Invalid = 16,
  /** In Cause alone, and always enabled. Only CTC1 sets it here. */
  Unimplemented = 32,
}

export const enum Fcsr {
  RoundingMode = 3,
  FlagsShift = 2,
  Flags = 0x1f << FlagsShift,
  EnablesShift = 7,
  Enables = 0x1f << EnablesShift,
  CauseShift = 12,
  Cause = 0x3f << CauseShift,
  FlushToZeroShift = 24,
  FlushToZero = 1 << FlushToZeroShift,
  /** Condition code 0. Code n, from 1 to 7, is bit 24 + n. */
  FirstConditionShift = 23,
  Conditions = (0x7f << 25) | (1 << FirstConditionShift),
}
