// The registers that programs see, by the names that both Linux and CP0 use.

/** General registers by their part in the n64 ABI. */
export const enum Gpr {
  V0 = 2,
  V1 = 3,
  A0 = 4,
  A1 = 5,
  A2 = 6,
  A3 = 7,
  T9 = 25,
  Gp = 28,
  Sp = 29,
  Ra = 31,
}

/** What RDHWR reads. */
export const enum HardwareRegister {
  CpuNum = 0,
  SynciStep = 1,
  Count = 2,
  CountResolution = 3,
  UserLocal = 29,
  ConstantTimer = 30,
  FrequencyRatio = 31,
}

export const CYCLES_PER_COUNT = 2;
