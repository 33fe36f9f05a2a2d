// The part of a machine that one instruction under test can see and change. runner.S reads the same layout.
import { fieldOf, type OperandName } from "../../../../models/isa/operands.ts";
import { disassemble } from "../../../../models/isa/table.ts";

export const CODE = 0x1000_0000;
export const DATA = 0x1000_4000;
const DATA_BYTES = 64;
/** A slot of code: a word that prepares, the word under test, and the runner's epilogue. */
export const SLOT_BYTES = 32;
/** The registers that tests name, of both files. Between them they use every bit of a register field. */
export const REGISTERS = [5, 10, 22, 31];

/** Indices of doublewords. */
export const At = { words: 0, slot: 1, gpr: 2, fpr: 6, hi: 10, lo: 11, fcsr: 12, path: 13, signal: 14, memory: 15 };
const STATE_LENGTH = At.memory + DATA_BYTES / 8;

/** What the epilogue leaves in `path` when nothing branches or traps. */
export const STRAIGHT_ON = 7n;
export const Signal = { illegal: 4n, trap: 5n, arithmetic: 8n, bus: 10n, system: 12n };

export class State {
  constructor(readonly values = new BigInt64Array(STATE_LENGTH)) {}

  get word(): number {
    return Number(BigInt.asUintN(32, this.values[At.words] >> 32n));
  }

  get memory(): Buffer {
    return Buffer.from(this.values.buffer, this.values.byteOffset + 8 * At.memory, DATA_BYTES);
  }

  field(name: OperandName): number {
    return fieldOf(name, this.word);
  }

  /** The register that an operand names. */
  get(name: OperandName): bigint {
    return this.field(name) === 0 ? 0n : this.values[this.indexOf(name)];
  }

  set(name: OperandName, value: bigint): void {
    if (this.field(name) !== 0) this.values[this.indexOf(name)] = value;
  }

  copy(): State {
    return new State(this.values.slice());
  }

  equals(other: State): boolean {
    return this.values.every((value, index) => value === other.values[index]);
  }

  describe(): Record<string, string> {
    const hex = (index) => BigInt.asUintN(64, this.values[index]).toString(16);
    return Object.fromEntries([
      ["instruction", disassemble(this.word, this.values[At.slot] + 4n)],
      ...REGISTERS.map((number, i) => [`$${number}`, hex(At.gpr + i)]),
      ...REGISTERS.map((number, i) => [`$f${number}`, hex(At.fpr + i)]),
      ...["hi", "lo", "fcsr", "path", "signal"].map((name) => [name, hex(At[name])]),
      ["memory", this.memory.toString("hex")],
    ]);
  }

  private indexOf(name: OperandName): number {
    return (name.startsWith("f") ? At.fpr : At.gpr) + REGISTERS.indexOf(this.field(name));
  }
}

export function bytesOf(states: State[]): Buffer {
  return Buffer.concat(states.map(({ values }) => Buffer.from(values.buffer, values.byteOffset, values.byteLength)));
}

export function statesIn(bytes: Buffer): State[] {
  const all = new BigInt64Array(Uint8Array.from(bytes).buffer);
  const count = all.length / STATE_LENGTH;
  return Array.from({ length: count }, (_, i) => new State(all.subarray(i * STATE_LENGTH, (i + 1) * STATE_LENGTH)));
}
