// Entering and leaving exception handlers (volume 2, chapter 6).

import { ExceptionCode, type GuestException, type Hart } from "../isa/hart.ts";
import type { Mmu } from "./mmu.ts";
import { Cause, Cp0Register, type RegisterFile, Status } from "./registers.ts";
import { KSEG1, refillsExtended } from "./segments.ts";
import type { Cp0Counts } from "./statistics.ts";

export const RESET_VECTOR = KSEG1 + 0x1fc0_0000n;
const BOOT_VECTORS = RESET_VECTOR + 0x200n;

const enum Vector {
  TlbRefill = 0x000,
  XtlbRefill = 0x080,
  General = 0x180,
  Interrupt = 0x200,
}

function isOfTlb(code: ExceptionCode): boolean {
  return (code >= ExceptionCode.TlbModified && code <= ExceptionCode.TlbStore) || code >= ExceptionCode.ReadInhibit;
}

export class Exceptions {
  constructor(
    private readonly registers: RegisterFile,
    private readonly mmu: Mmu,
    private readonly hart: Hart,
    private readonly counts: Cp0Counts,
  ) {}

  /** IP0 to IP7, in place, of the interrupts that are asked for and not masked. */
  get unmasked(): number {
    return this.registers.word(Cp0Register.Cause) & this.registers.word(Cp0Register.Status) & Cause.IP;
  }

  get interruptIsDue(): boolean {
    const status = this.registers.word(Cp0Register.Status);
    return (status & (Status.IE | Status.EXL | Status.ERL)) === Status.IE && this.unmasked !== 0;
  }

  enter(exception: GuestException): void {
    const { registers, hart } = this;
    const { code, address } = exception;
    const status = registers.word(Cp0Register.Status);
    const offset = this.vectorOf(exception, status);
    if (!(status & Status.EXL)) {
      registers.values[Cp0Register.EPC] = hart.inDelaySlot ? hart.pc - 4n : hart.pc;
      registers.change(Cp0Register.Cause, Cause.BD, hart.inDelaySlot ? Cause.BD : 0);
    }
    const coprocessor = code === ExceptionCode.CoprocessorUnusable;
    registers.change(
      Cp0Register.Cause,
      Cause.ExcCode | Cause.CE,
      (code << 2) | (coprocessor ? Number(address) << 28 : 0),
    );
    if (address !== undefined && !coprocessor) {
      registers.values[Cp0Register.BadVAddr] = address;
      if (isOfTlb(code)) this.mmu.noteFault(address);
    }
    registers.change(Cp0Register.Status, 0, Status.EXL);
    hart.pc = (status & Status.BEV ? BOOT_VECTORS : registers.values[Cp0Register.EBase] & ~0xfffn) + BigInt(offset);
    this.count(exception);
  }

  /** ERET. */
  leave(): void {
    const { registers, hart } = this;
    const fromError = registers.word(Cp0Register.Status) & Status.ERL;
    hart.pc = registers.values[fromError ? Cp0Register.ErrorEPC : Cp0Register.EPC];
    registers.change(Cp0Register.Status, fromError ? Status.ERL : Status.EXL, 0);
    hart.clearLink();
  }

  private vectorOf({ code, address = 0n, refill }: GuestException, status: number): number {
    const { registers } = this;
    if (refill && !(status & Status.EXL))
      return refillsExtended(address, status) ? Vector.XtlbRefill : Vector.TlbRefill;
    if (code !== ExceptionCode.Interrupt || !(registers.word(Cp0Register.Cause) & Cause.IV)) return Vector.General;
    const spacing = status & Status.BEV ? 0 : registers.word(Cp0Register.IntCtl) & 0x3e0;
    const highest = 31 - Math.clz32(this.unmasked >> 8);
    return Vector.Interrupt + highest * spacing;
  }

  private count({ code, refill }: GuestException): void {
    const { counts } = this;
    counts.exceptions++;
    if (code === ExceptionCode.Interrupt) counts.interrupts++;
    if (code === ExceptionCode.Syscall) counts.systemCalls++;
    if (code === ExceptionCode.AddressLoad || code === ExceptionCode.AddressStore) counts.addressErrors++;
    if (isOfTlb(code)) counts.tlbExceptions++;
    if (refill) counts.tlbRefills++;
  }
}
