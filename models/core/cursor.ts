import { LINE_BITS, LINE_BYTES } from "../address.ts";
import { CACHING_SHIFT, Caching, Field, Frame, INSTRUCTION_BYTES } from "../isa/record.ts";

const LINES_PER_4_GIB = 2 ** (32 - LINE_BITS);
/** No instruction has an odd address. */
const NOWHERE = 1;

/** The line of the physical address in a record's `Low` and `High`. */
export function recordedLine(low: number, high: number): number {
  return (high & ((1 << CACHING_SHIFT) - 1)) * LINES_PER_4_GIB + (low >>> LINE_BITS);
}

/** A place in the stream of records, and what fetch knows there. PCs are their low words. */
export class Cursor {
  /** Offsets: of the next record, and of the next micro-op. */
  at = 0;
  out = 0;
  /** Counts instructions, modulo 2^32. */
  sequence = 0;
  /** A fetch group goes on while the PC is `nextPc` and not `groupEnd`. */
  nextPc = NOWHERE;
  groupEnd = NOWHERE;
  /** Cycles that the next group loses. */
  groupDelay = 0;
  /** If the next group waits for a mispredicted branch, twice its sequence number plus one; else 0. */
  redirect = 0;
  /** The present function's row in the profile. */
  row = 0;
  /** From the last `CodePage`. */
  pcHigh = 0;
  codeLow = 0;
  codeHigh = 0;

  enterPage(records: Int32Array): void {
    this.pcHigh = records[this.at + Field.Page];
    this.codeLow = records[this.at + Field.Low] & (-1 << Frame.Bits);
    this.codeHigh = records[this.at + Field.High];
  }

  startsGroup(pc: number): boolean {
    return pc !== this.nextPc || pc === this.groupEnd;
  }

  /** Ends the group `instructions` from `pc`, or at the end of the line. */
  startGroup(pc: number, instructions: number): void {
    this.groupEnd = (pc + Math.min(instructions * INSTRUCTION_BYTES, LINE_BYTES - (pc & (LINE_BYTES - 1)))) | 0;
  }

  /** After a wrong or late prediction the group ends with the delay slot, if it has not ended before it. */
  endGroupAfter(branchPc: number): void {
    if (this.groupEnd !== ((branchPc + INSTRUCTION_BYTES) | 0)) this.groupEnd = (branchPc + 2 * INSTRUCTION_BYTES) | 0;
  }

  pass(pc: number): void {
    this.nextPc = (pc + INSTRUCTION_BYTES) | 0;
    this.sequence = (this.sequence + 1) | 0;
  }

  get codeIsCached(): boolean {
    return this.codeHigh >>> CACHING_SHIFT === Caching.Cached;
  }

  /** Virtual address [43:12]. */
  frameOf(pc: number): number {
    return (this.pcHigh << (32 - Frame.Bits)) | (pc >>> Frame.Bits);
  }

  lineOf(pc: number): number {
    return recordedLine(this.codeLow | (pc & Frame.Mask), this.codeHigh);
  }
}
