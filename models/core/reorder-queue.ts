import type { CoreConfig } from "../../configs/core.ts";
import { Op, Register } from "../isa/record.ts";
import { NoteField } from "./micro-ops.ts";
import type { FunctionProfile } from "./profile.ts";
import { Cause, type CoreCounts } from "./statistics.ts";

/**
 * In place of a cycle, PENDING + slot means "when that instruction completes, which waits for a miss". It is later
 * than any real cycle, so taking the latest of several cycles passes it on.
 */
export const PENDING = 1 << 30;

/** The words of an entry. A slot is an entry's offset. */
export const enum Entry {
  Complete,
  Commit,
  Dispatch,
  Operation,
  Note,
  /** Its function's row in the profile, above the `Cause` of whatever held up its fetch. */
  Account,
  /** When its first two sources, which are a store's address, are ready. */
  Address,
  /** 0 until it has issued. */
  Issue,
  /** While it is held: the latest of its operands, and then each of the five. */
  Blocker,
  Operands,
  OperandsEnd = Operands + 5,
  /** Only kept for an observer. */
  Pc = OperandsEnd,
  Fetch,
  Words,
}

export const ROW_SHIFT = 4;
const COMMITTED_REGISTERS = 32;
/** Issue comes a cycle after dispatch at the earliest, and the result a cycle after that. */
const SHORTEST_EXECUTION = 2;

/** What an instruction holds from rename to commit, besides its entry. */
const enum Resource {
  None,
  LoadStoreEntry,
  BranchEntry,
  IntegerRegister,
  FpRegister,
}

/** The reorder queue, the other queues that empty at commit, and the account of where each cycle went. */
export class ReorderQueue {
  /** Twice as long as the queue, so that a held instruction can still read the entries of its committed producers. */
  readonly entries: Int32Array;
  /** Sequence numbers: of the oldest instruction whose commit cycle is not known, and of the next to be dispatched. */
  head = 0;
  tail = 0;
  lastCommit = 0;
  /** Hears of each commit. */
  onCommit: ((slot: number) => void) | undefined = undefined;

  private readonly slotMask: number;
  private readonly size: number;
  private readonly commitWidth: number;
  private readonly commitCycles: number;
  private committedInCycle = 0;
  private row = 0;
  private rowSince = 0;

  /** A ring for each resource, with the sequence number of each unit's last holder, and the unit that is next. */
  private readonly holders: Int32Array;
  private readonly successors: Int32Array;
  private readonly nextUnit: Int32Array;
  private readonly queueOfOp = new Uint8Array(Op.CodePage);
  private readonly fileOfRegister = new Uint8Array(256);

  constructor(
    config: CoreConfig,
    private readonly rows: FunctionProfile[],
    private readonly counts: CoreCounts,
  ) {
    const { reorderEntries, loadStoreEntries, branchEntries, integerRegisters, fpRegisters } = config.queues;
    this.size = reorderEntries;
    this.commitWidth = config.commitWidth;
    this.commitCycles = config.commitCycles;
    this.entries = new Int32Array(2 ** Math.ceil(Math.log2(2 * reorderEntries)) * Entry.Words);
    this.slotMask = this.entries.length - 1;

    // An instruction can take None twice, so that ring is long enough never to hold one up.
    const units = [2 * reorderEntries, loadStoreEntries, branchEntries];
    units.push(integerRegisters - COMMITTED_REGISTERS, fpRegisters - COMMITTED_REGISTERS);
    const successors: number[] = [];
    this.nextUnit = Int32Array.from(units, (count) => {
      const first = successors.length;
      for (let unit = 1; unit <= count; unit++) successors.push(first + (unit % count));
      return first;
    });
    this.successors = Int32Array.from(successors);
    this.holders = new Int32Array(successors.length);
    this.queueOfOp.fill(Resource.BranchEntry, Op.Branch, Op.Load).fill(Resource.LoadStoreEntry, Op.Load);
    this.fileOfRegister.fill(Resource.IntegerRegister, 1, Register.Fpr);
    this.fileOfRegister.fill(Resource.FpRegister, Register.Fpr, Register.HiLo);
    this.restart();
  }

  /** Starts again from cycle 0. It must be empty, and settled. */
  restart(): void {
    this.entries.fill(0);
    this.holders.fill(0);
    this.head = this.tail = this.size;
    this.lastCommit = this.rowSince = 0;
    this.committedInCycle = this.commitWidth;
  }

  slotOf(sequence: number): number {
    return Math.imul(sequence, Entry.Words) & this.slotMask;
  }

  /** The first cycle with room for an instruction, or PENDING. */
  roomFor(op: Op, destination: number): number {
    const { holders, nextUnit } = this;
    const holder = Math.max(
      this.tail - this.size,
      holders[nextUnit[this.queueOfOp[op]]],
      holders[nextUnit[this.fileOfRegister[destination]]],
    );
    return holder < this.head ? this.entries[this.slotOf(holder) + Entry.Commit] + 1 : PENDING;
  }

  /** Gives the next instruction its entry and its resources, and returns its slot. */
  allocate(op: Op, destination: number): number {
    this.take(this.queueOfOp[op]);
    this.take(this.fileOfRegister[destination]);
    return this.slotOf(this.tail++);
  }

  /** Commits, in order, the instructions whose completion is known. */
  commitKnown(): void {
    while (this.head !== this.tail) {
      const slot = this.slotOf(this.head);
      if (this.entries[slot + Entry.Complete] >= PENDING) return;
      this.commit(slot);
    }
  }

  /** Commits the instruction at the head. */
  commit(slot: number): void {
    const { entries } = this;
    const row = entries[slot + Entry.Account] >> ROW_SHIFT;
    if (row !== this.row) this.enterFunction(row);
    const earliest = entries[slot + Entry.Complete] + this.commitCycles;
    if (earliest > this.lastCommit || this.committedInCycle === this.commitWidth) {
      if (earliest > this.lastCommit + 1) this.chargeStall(slot, earliest - 1);
      this.lastCommit++;
      this.committedInCycle = 0;
      this.counts.cpiStack[Cause.Base]++;
    }
    this.committedInCycle++;
    entries[slot + Entry.Commit] = this.lastCommit;
    this.head++;
    this.onCommit?.(slot);
  }

  /** Lets cycles pass with nothing committing. */
  charge(cause: Cause, cycles: number): void {
    this.counts.cpiStack[cause] += cycles;
    this.lastCommit += cycles;
  }

  /** Brings the profile up to the last commit. */
  settle(): void {
    this.enterFunction(this.row);
  }

  private take(resource: Resource): void {
    const unit = this.nextUnit[resource];
    this.holders[unit] = this.tail;
    this.nextUnit[resource] = this.successors[unit];
  }

  /** The cycles before the instruction could have committed even at its quickest are its fetch's; the rest its own. */
  private chargeStall(slot: number, until: number): void {
    const { entries } = this;
    const absent = Math.min(until, entries[slot + Entry.Dispatch] + SHORTEST_EXECUTION + this.commitCycles - 1);
    if (absent > this.lastCommit)
      this.charge(entries[slot + Entry.Account] & NoteField.CauseMask, absent - this.lastCommit);
    const op: Op = entries[slot + Entry.Operation] & 0xff;
    const cause =
      op >= Op.Load ? (entries[slot + Entry.Note] >> NoteField.CauseShift) & NoteField.CauseMask : Cause.Execute;
    this.charge(cause, until - this.lastCommit);
  }

  private enterFunction(row: number): void {
    this.rows[this.row].cycles += this.lastCommit - this.rowSince;
    this.rowSince = this.lastCommit;
    this.row = row;
  }
}
