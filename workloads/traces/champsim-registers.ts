// A ChampSim record names its registers by the traced machine's numbers, and says by them what kind of branch it is.

import { Op, Register } from "../../models/isa/record.ts";

const STACK_POINTER = 6;
const FLAGS = 25;
const INSTRUCTION_POINTER = 26;

function has(registers: number, test: (register: number) => boolean): boolean {
  for (let rest = registers; rest !== 0; rest >>>= 8) if ((rest & 0xff) !== 0 && test(rest & 0xff)) return true;
  return false;
}

const isStackPointer = (register: number): boolean => register === STACK_POINTER;
const isInstructionPointer = (register: number): boolean => register === INSTRUCTION_POINTER;
const isFlags = (register: number): boolean => register === FLAGS;
const isOrdinary = (register: number): boolean =>
  !(isStackPointer(register) || isInstructionPointer(register) || isFlags(register));

/** Both arguments hold a register in each byte. */
export function branchOf(destinations: number, sources: number): Op {
  const readsPc = has(sources, isInstructionPointer);
  const computed = has(sources, isOrdinary);
  if (has(sources, isStackPointer) && has(destinations, isStackPointer)) {
    if (!readsPc) return Op.Return;
    return computed ? Op.IndirectCall : Op.Call;
  }
  if (has(sources, isFlags) || (readsPc && computed) || !has(destinations, isInstructionPointer)) return Op.Branch;
  return computed ? Op.IndirectJump : Op.Jump;
}

/** Gives the trace's registers the core's numbers as they first appear, and shares them out again if they run out. */
export class RegisterMap {
  private readonly numbers = new Uint8Array(256);
  private given = 0;

  /** A byte each, in and out. The PC is nobody's operand, since branches are predicted. */
  translate(registers: number): number {
    let result = 0;
    for (let rest = registers, shift = 0; rest !== 0; rest >>>= 8) {
      const register = rest & 0xff;
      if (register === 0 || register === INSTRUCTION_POINTER) continue;
      this.numbers[register] ||= 1 + (this.given++ % (Register.HiLo - 1));
      result |= this.numbers[register] << shift;
      shift += 8;
    }
    return result;
  }
}
