import type { CoreConfig } from "../../configs/core.ts";
import type { Arena } from "../../sim/wasm/arena.ts";
import { Op, Register } from "../isa/record.ts";
import type { FunctionProfile } from "./profile.ts";
import { Cause, type CoreCounts } from "./statistics.ts";

export const enum Cycle {
  /**
   * In place of a cycle, Pending + slot means "when that instruction completes, which waits for a miss". It is later
   * than any real cycle, so taking the latest of several cycles passes it on.
   */
  Pending = 1 << 30,
}

/** The words of an entry. A slot is an entry's offset. */
export const enum Entry {
  Complete,
  Commit,
  Dispatch,
  Operation,
  Note,
  /** Whom to charge if it is late. */
  Account,
  /** When its first two sources, which are a store's address, are ready. */
  Address,
  Issue,
  /** The `Usage` of every instruction up to and including it. */
  QueueUsage,
  RegisterUsage,
  /** While it is held: the latest of its operands or, once it has issued, the word of `Misses` that it waits for. */
  Blocker,
  /** When each is ready: its four registers, and the store that feeds a load. */
  Operands,
  Forwarded = Operands + 4,
  /** A power of two. */
  Words,
}

/** From the lowest bits: an instruction's own `Cause`, that of whatever held up its fetch, and its function's row. */
export const enum Account {
  CauseMask = 15,
  FetchCauseShift = 4,
  RowShift = 8,
}

const COMMITTED_REGISTERS = 32;
/** Issue comes a cycle after dispatch at the earliest, and the result a cycle after that. */
export const SHORTEST_EXECUTION = 2;

/**
 * What instructions hold from rename to commit is counted two kinds to a word: load/store and branch queue entries in
 * one, integer and floating-point registers in the other.
 */
export const enum Usage {
  Low = 1,
  High = 1 << 16,
  /** Set in a limit less a usage, if either half is past its limit. */
  Short = (1 << 15) | (1 << 31),
}

/** The reorder queue, the other queues that empty at commit, and the account of where each cycle went. */
export class ReorderQueue {
  /** Twice as long as the queue, so that a held instruction can still read the entries of its committed producers. */
  readonly entries: Int32Array;
  /**
   * Sequence numbers: of the oldest instruction whose resources have not been given to another, of the oldest whose
   * commit cycle has not been worked out, and of the next to be dispatched.
   */
  freed = 0;
  head = 0;
  tail = 0;
  /** The `Usage` of every instruction so far, modulo 2^32. */
  queueUsage = 0;
  registerUsage = 0;
  lastCommit = 0;
  /** The slots of the instructions whose completion is not known, oldest first. */
  readonly held: Int32Array;
  heldCount = 0;
  /** Hears of each commit. */
  onCommit: ((slot: number) => void) | undefined = undefined;

  readonly slotMask: number;
  readonly size: number;
  private readonly commitWidth: number;
  private readonly commitCycles: number;
  /** The function that is committing, and since when. */
  row = 0;
  private rowSince = 0;

  /** The `Usage` that is allowed, and that of each op and destination. */
  readonly queueEntries: number;
  readonly registers: number;
  readonly queueEntryOf: Int32Array;
  readonly registerOf: Int32Array;

  constructor(
    config: CoreConfig,
    arena: Arena,
    private readonly rows: FunctionProfile[],
    private readonly counts: CoreCounts,
  ) {
    const { reorderEntries, loadStoreEntries, branchEntries, integerRegisters, fpRegisters } = config.queues;
    this.size = reorderEntries;
    this.commitWidth = config.commitWidth;
    this.commitCycles = config.commitCycles;
    const slots = 2 ** Math.ceil(Math.log2(2 * Math.max(reorderEntries, config.commitWidth)));
    this.entries = arena.int32s(slots * Entry.Words);
    this.held = arena.int32s(reorderEntries);
    this.slotMask = this.entries.length - 1;
    this.queueEntries = loadStoreEntries * Usage.Low + branchEntries * Usage.High;
    this.registers =
      (integerRegisters - COMMITTED_REGISTERS) * Usage.Low + (fpRegisters - COMMITTED_REGISTERS) * Usage.High;
    this.queueEntryOf = arena.int32s(Op.CodePage);
    this.queueEntryOf.fill(Usage.High, Op.Branch).fill(Usage.Low, Op.Load);
    this.registerOf = arena.int32s(Register.Count);
    this.registerOf.fill(Usage.Low, 1, Register.Fpr).fill(Usage.High, Register.Fpr, Register.HiLo);
    this.restart();
  }

  /** Starts again from cycle 0. It must be empty, and settled. */
  restart(): void {
    this.entries.fill(0);
    this.freed = this.head = this.tail = 0;
    this.queueUsage = this.registerUsage = 0;
    this.lastCommit = this.rowSince = 0;
  }

  slotOf(sequence: number): number {
    return Math.imul(sequence, Entry.Words) & this.slotMask;
  }

  /** The first cycle with room for an instruction, or Cycle.Pending. */
  roomFor(op: Op, destination: number): number {
    const { entries } = this;
    const queueUsage = (this.queueUsage + this.queueEntryOf[op]) | 0;
    const registerUsage = (this.registerUsage + this.registerOf[destination]) | 0;
    for (; ; this.freed++) {
      const last = this.slotOf(this.freed - 1);
      const queuesLeft = (entries[last + Entry.QueueUsage] + this.queueEntries - queueUsage) | 0;
      const registersLeft = (entries[last + Entry.RegisterUsage] + this.registers - registerUsage) | 0;
      if (this.tail - this.freed < this.size && ((queuesLeft | registersLeft) & Usage.Short) === 0) {
        return entries[last + Entry.Commit] + 1;
      }
      if (this.freed === this.head) this.commitKnown();
      if (this.freed === this.head) return Cycle.Pending;
    }
  }

  /** Gives the next instruction its entry and its resources, and returns its slot. */
  allocate(op: Op, destination: number): number {
    const slot = this.slotOf(this.tail++);
    this.queueUsage = (this.queueUsage + this.queueEntryOf[op]) | 0;
    this.registerUsage = (this.registerUsage + this.registerOf[destination]) | 0;
    this.entries[slot + Entry.QueueUsage] = this.queueUsage;
    this.entries[slot + Entry.RegisterUsage] = this.registerUsage;
    return slot;
  }

  /** Only differences of `Usage` matter, so the count of queue entries can be made to stand anywhere. */
  rebase(queueUsage: number): void {
    const { entries } = this;
    for (let word = Entry.QueueUsage; word < entries.length; word += Entry.Words) {
      entries[word] += queueUsage - this.queueUsage;
    }
    this.queueUsage = queueUsage;
  }

  /** Commits, in order, the instructions whose completion is known, and charges each cycle to its cause. */
  commitKnown(): void {
    const { entries, commitCycles } = this;
    for (; this.head < this.tail; this.head++) {
      const slot = this.slotOf(this.head);
      const earliest = entries[slot + Entry.Complete] + commitCycles;
      if (earliest >= Cycle.Pending) return;
      const account = entries[slot + Entry.Account];
      if (account >> Account.RowShift !== this.row) this.enterFunction(account >> Account.RowShift, this.lastCommit);
      if (earliest > this.lastCommit + 1) {
        // Cycles before it could have committed even at its quickest are its fetch's, and the rest its own.
        const quickest = entries[slot + Entry.Dispatch] + SHORTEST_EXECUTION + commitCycles;
        this.charge(
          (account >> Account.FetchCauseShift) & Account.CauseMask,
          Math.max(0, quickest - 1 - this.lastCommit),
        );
        this.charge(account & Account.CauseMask, earliest - 1 - this.lastCommit);
      }
      const cycleIsFull = entries[this.slotOf(this.head - this.commitWidth) + Entry.Commit] === this.lastCommit;
      if (earliest > this.lastCommit || cycleIsFull) this.charge(Cause.Base, 1);
      entries[slot + Entry.Commit] = this.lastCommit;
      this.onCommit?.(slot);
    }
  }

  /** Moves commit on by some cycles. */
  charge(cause: Cause, cycles: number): void {
    this.counts.cpiStack[cause] += cycles;
    this.lastCommit += cycles;
  }

  /** Brings the profile up to the last commit. */
  settle(): void {
    this.enterFunction(this.row, this.lastCommit);
  }

  enterFunction(row: number, cycle: number): void {
    this.rows[this.row].cycles += cycle - this.rowSince;
    this.rowSince = cycle;
    this.row = row;
  }
}
