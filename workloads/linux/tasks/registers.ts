import type { Hart } from "../../../models/isa/hart.ts";
import { Gpr } from "../../../models/isa/registers.ts";

/** What a thread takes with it from core to core. */
export type Registers = Pick<Hart, "gpr" | "fpr" | "hi" | "lo" | "pc" | "fcsr" | "userLocal">;

const INSTRUCTION_BYTES = 4n;

export function blankRegisters(): Registers {
  return { gpr: new BigInt64Array(32), fpr: new BigInt64Array(32), hi: 0n, lo: 0n, pc: 0n, fcsr: 0, userLocal: 0n };
}

export function copyRegisters(from: Registers, to: Registers): void {
  to.gpr.set(from.gpr);
  to.fpr.set(from.fpr);
  to.hi = from.hi;
  to.lo = from.lo;
  to.pc = from.pc;
  to.fcsr = from.fcsr;
  to.userLocal = from.userLocal;
}

/** Steps back from a delay slot to its branch, which is where an interrupted thread goes on. */
export function leaveDelaySlot(hart: Hart): void {
  if (hart.inDelaySlot) hart.pc -= INSTRUCTION_BYTES;
}

/** Ends the system call at `pc`. A negative result is an error number. */
export function returnFromCall(registers: Registers, result: number | bigint): void {
  const failed = result < 0;
  registers.gpr[Gpr.V0] = BigInt(failed ? -result : result);
  registers.gpr[Gpr.A3] = failed ? 1n : 0n;
  registers.pc += INSTRUCTION_BYTES;
}
