import type { CoreConfig } from "../../configs/core.ts";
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

/** The later of two cycles. Math.max compiles to a branch, which the host would often mispredict. */
export function later(a: number, b: number): number {
  const difference = (a - b) | 0;
  return (a - (difference & (difference >> 31))) | 0;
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

const ENTRY_SHIFT = Math.log2(Entry.Words);

/** From the lowest bits: an instruction's own `Cause`, that of whatever held up its fetch, and its function's row. */
export const enum Account {
  CauseMask = 15,
  FetchCauseShift = 4,
  RowShift = 8,
}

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

const QUEUE_ENTRIES = new Uint8Array(256)
  .fill(Resource.BranchEntry, Op.Branch, Op.Load)
  .fill(Resource.LoadStoreEntry, Op.Load);
const REGISTERS = new Uint8Array(256)
  .fill(Resource.IntegerRegister, 1, Register.Fpr)
  .fill(Resource.FpRegister, Register.Fpr, Register.HiLo);

export function queueEntryOf(op: Op): number {
  return QUEUE_ENTRIES[op];
}

export function registerOf(destination: number): number {
  return REGISTERS[destination];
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

  readonly slotMask: number;
  readonly size: number;
  private readonly commitWidth: number;
  private readonly commitCycles: number;
  private row = 0;
  private rowSince = 0;

  /** A ring for each resource, with the sequence number of each unit's last holder, and the unit that is next. */
  readonly holders: Int32Array;
  readonly successors: Int32Array;
  readonly nextUnit: Int32Array;

  constructor(
    config: CoreConfig,
    private readonly rows: FunctionProfile[],
    private readonly counts: CoreCounts,
  ) {
    const { reorderEntries, loadStoreEntries, branchEntries, integerRegisters, fpRegisters } = config.queues;
    this.size = reorderEntries;
    this.commitWidth = config.commitWidth;
    this.commitCycles = config.commitCycles;
    this.entries = new Int32Array(
      2 ** Math.ceil(Math.log2(2 * Math.max(reorderEntries, config.commitWidth))) * Entry.Words,
    );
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
    this.restart();
  }

  /** Starts again from cycle 0. It must be empty, and settled. */
  restart(): void {
    this.entries.fill(0);
    this.holders.fill(0);
    this.head = this.tail = this.size;
    this.lastCommit = this.rowSince = 0;
  }

  slotOf(sequence: number): number {
    return (sequence << ENTRY_SHIFT) & this.slotMask;
  }

  /** The first cycle with room for an instruction, or Cycle.Pending. */
  roomFor(op: Op, destination: number): number {
    const { holders, nextUnit } = this;
    const holder = Math.max(
      this.tail - this.size,
      holders[nextUnit[queueEntryOf(op)]],
      holders[nextUnit[registerOf(destination)]],
    );
    if (holder >= this.head) this.commitKnown();
    return holder < this.head ? this.entries[this.slotOf(holder) + Entry.Commit] + 1 : Cycle.Pending;
  }

  /** Gives the next instruction its entry and its resources, and returns its slot. */
  allocate(op: Op, destination: number): number {
    this.take(queueEntryOf(op));
    this.take(registerOf(destination));
    return this.slotOf(this.tail++);
  }

  /** Commits, in order, the instructions whose completion is known, and charges each cycle to its cause. */
  commitKnown(): void {
    const { entries, slotMask, commitCycles, tail } = this;
    const { cpiStack } = this.counts;
    const widthBack = this.commitWidth << ENTRY_SHIFT;
    const first = this.head;
    let { head, lastCommit, row } = this;
    let base = 0;
    for (; head < tail; head++) {
      const slot = (head << ENTRY_SHIFT) & slotMask;
      const complete = entries[slot + Entry.Complete];
      if (complete >= Cycle.Pending) break;
      const account = entries[slot + Entry.Account];
      if (account >> Account.RowShift !== row) {
        row = account >> Account.RowShift;
        this.enterFunction(row, lastCommit);
      }
      const earliest = (complete + commitCycles) | 0;
      if (earliest > lastCommit + 1) {
        // Cycles before it could have committed even at its quickest are its fetch's, and the rest its own.
        const quickest = (entries[slot + Entry.Dispatch] + SHORTEST_EXECUTION + commitCycles) | 0;
        const present = later(quickest, (lastCommit + 1) | 0);
        cpiStack[(account >> Account.FetchCauseShift) & Account.CauseMask] += present - lastCommit - 1;
        cpiStack[account & Account.CauseMask] += earliest - present;
        lastCommit = (earliest - 1) | 0;
      }
      const widthFree = (entries[((slot - widthBack) & slotMask) + Entry.Commit] + 1) | 0;
      const commit = later(later(earliest, widthFree), lastCommit);
      base = (base + commit - lastCommit) | 0;
      lastCommit = commit;
      entries[slot + Entry.Commit] = commit;
    }
    cpiStack[Cause.Base] += base;
    this.head = head;
    this.lastCommit = lastCommit;
    if (this.onCommit !== undefined) for (let each = first; each < head; each++) this.onCommit(this.slotOf(each));
  }

  /** Lets cycles pass with nothing committing. */
  charge(cause: Cause, cycles: number): void {
    this.counts.cpiStack[cause] += cycles;
    this.lastCommit += cycles;
  }

  /** Brings the profile up to the last commit. */
  settle(): void {
    this.enterFunction(this.row, this.lastCommit);
  }

  private take(resource: Resource): void {
    const unit = this.nextUnit[resource];
    this.holders[unit] = this.tail;
    this.nextUnit[resource] = this.successors[unit];
  }

  private enterFunction(row: number, cycle: number): void {
    this.rows[this.row].cycles += cycle - this.rowSince;
    this.rowSince = cycle;
    this.row = row;
  }
}
