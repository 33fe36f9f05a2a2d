import type { CoreConfig } from "../../../configs/core.ts";
import type { Arena } from "../../../sim/wasm/arena.ts";
import type { Label } from "../../../sim/wasm/function.ts";
import type { WasmFunction } from "../../../sim/wasm/module.ts";
import { type I32, i32 } from "../../../sim/wasm/values.ts";
import { Op, Register } from "../../isa/record.ts";
import type { FrontEnd } from "../front-end.ts";
import { type IssueQueues, Queue } from "../issue-queues.ts";
import { MicroOp, type MicroOps, Note, NoteField, Word } from "../micro-ops.ts";
import { Account, Cycle, Entry, type ReorderQueue, SHORTEST_EXECUTION, Usage } from "../reorder-queue.ts";
import { Cause, type CoreCounts } from "../statistics.ts";
import { LoopBuilder, later, type Table } from "./loop-builder.ts";

/** The words through which the loop takes and returns its part of the pipeline's state, and what it counts. */
const enum Cell {
  Next,
  Fetched,
  DispatchedInCycle,
  Account,
  GroupPc,
  GroupStart,
  Cycle,
  Occupied,
  Freed,
  Head,
  Tail,
  QueueUsage,
  RegisterUsage,
  LastCommit,
  Row,
  /** Loads whose store was done, and those whose store was not. */
  Overtaken,
  Forwarded,
  CpiStack,
  Count = CpiStack + 16,
}

/** Committed instructions give their resources back this many at a time, when that delays nothing. */
const STRIDE = 16;

export interface PipelineParts {
  ops: MicroOps;
  front: FrontEnd;
  roq: ReorderQueue;
  queues: IssueQueues;
}

/** `Pipeline.fetch`, `Pipeline.dispatch` and `ReorderQueue.commitKnown`, for what does not involve a miss. */
class DispatchBuilder extends LoopBuilder {
  private readonly cells: Table<I32>;
  private readonly words: Table<I32>;
  private readonly entries: Table<I32>;
  private readonly at: I32;
  private readonly cycle: I32;
  private readonly occupied: I32;
  private readonly tail: I32;
  /** What `freed` allows: the first cycle of dispatch, and the most `Usage`. */
  private readonly room = this.let(i32(0));
  private readonly queueLimit = this.let(i32(0));
  private readonly registerLimit = this.let(i32(0));

  constructor(
    private readonly config: CoreConfig,
    private readonly parts: PipelineParts,
    cells: Int32Array,
  ) {
    super();
    this.cells = this.table(cells);
    this.words = this.table(parts.ops.words);
    this.entries = this.table(parts.roq.entries);
    const kept = [Cell.Next, Cell.Cycle, Cell.Occupied, Cell.Tail];
    const variables = kept.map((cell) => this.let(this.cells.at(cell)));
    [this.at, this.cycle, this.occupied, this.tail] = variables;
    const [end, undated] = [0, 1].map((index) => this.parameter(this.at.type, index));

    this.readLimits();
    this.repeat((stop) => {
      this.branchIf(this.at.geS(end), stop);
      const operation = this.let(this.words.at(this.at, Word.Operation));
      this.if(
        operation.eq(MicroOp.FetchGroup),
        () => this.fetch(stop),
        () => this.dispatch(operation, undated, stop),
      );
      this.increase(this.at, Word.Words);
    });
    for (const [index, cell] of kept.entries()) this.cells.set(cell, 0, variables[index]);
  }

  private slotOf(sequence: I32): I32 {
    return sequence.mul(Entry.Words).and(this.parts.roq.slotMask);
  }

  private fetch(stop: Label): void {
    const { cells, words, at } = this;
    const note = this.let(words.at(at, Word.Note));
    this.branchIf(note.and(Note.Miss | Note.Posts | Note.Drains), stop);
    const fetched = this.let(later(cells.at(Cell.Fetched).add(1), this.cycle.sub(this.parts.front.fetchLead)));
    const cause = this.let(note.shrU(NoteField.CauseShift).and(NoteField.CauseMask));
    const back = note.shrU(NoteField.RedirectShift).and(NoteField.RedirectMask);
    this.if(back, () => {
      const branch = this.entries.at(this.slotOf(this.tail.sub(back)), Entry.Complete);
      const resolved = this.let(branch.add(this.config.mispredictCycles - 1));
      this.branchIf(resolved.geS(Cycle.Pending), stop);
      this.set(cause, i32(Cause.Mispredict).when(resolved.gtS(fetched), cause));
      this.set(fetched, later(fetched, resolved));
    });
    cells.set(Cell.Fetched, 0, fetched.add(note.shrU(NoteField.DelayShift)));
    cells.set(Cell.Account, 0, words.at(at, Word.Sources).shl(Account.RowShift).or(cause.shl(Account.FetchCauseShift)));
    cells.set(Cell.GroupPc, 0, words.at(at, Word.Extra));
    cells.set(Cell.GroupStart, 0, this.tail);
  }

  private dispatch(operation: I32, undated: I32, stop: Label): void {
    const { cells, words, entries, at, cycle, occupied, tail } = this;
    const { front, roq, queues } = this.parts;
    const ready = this.table(front.ready);
    const calendar = this.table(queues.calendar);
    const op = this.let(operation.and(0xff));
    const destination = this.let(operation.shrU(8).and(0xff));
    const queue = this.let(this.table(queues.queues).at(op));
    const atLimit = (counts: I32, limits: number): I32 => counts.xor(limits).shrU(queue).and(Queue.Field).eqz();

    const sources = this.let(words.at(at, Word.Sources));
    const [a, b, c, d] = [0, 8, 16, 24].map((shift) => this.let(ready.at(sources.shrU(shift).and(0xff))));
    const address = this.let(later(a, b));
    const operands = this.let(later(address, this.let(later(c, d))));
    const note = this.let(words.at(at, Word.Note));
    const store = this.slotOf(tail.sub(words.at(at, Word.Extra)));
    this.branchIf(operands.and(Cycle.Pending).or(note.and(~Note.Forwarded)).or(queue.and(Queue.Divides)), stop);
    this.if(note, () => {
      const mayReplay = entries.at(store, Entry.Address).gtS(later(operands, cycle.add(1)));
      this.branchIf(entries.at(store, Entry.Complete).geS(Cycle.Pending).or(mayReplay), stop);
    });
    this.if(undated, () => this.branchIf(atLimit(occupied, queues.entries), stop));

    const queueUsage = this.let(cells.at(Cell.QueueUsage).add(this.table(roq.queueEntryOf).at(op)));
    const registerUsage = this.let(cells.at(Cell.RegisterUsage).add(this.table(roq.registerOf).at(destination)));
    const entriesLeft = cells
      .at(Cell.Freed)
      .add(roq.size - 1)
      .sub(tail);
    const left = this.queueLimit.sub(queueUsage).or(this.registerLimit.sub(registerUsage)).or(entriesLeft);
    this.while(left.and(Usage.Short), () => this.free(stop));
    cells.set(Cell.QueueUsage, 0, queueUsage);
    cells.set(Cell.RegisterUsage, 0, registerUsage);

    const earliest = this.let(later(cells.at(Cell.Fetched), this.room));
    const dispatched = this.let(cells.at(Cell.DispatchedInCycle));
    this.while(cycle.ltS(earliest).or(dispatched.eq(front.renameWidth)).or(atLimit(occupied, queues.entries)), () => {
      this.increase(cycle);
      this.set(occupied, occupied.sub(calendar.at(cycle.and(queues.dayMask))));
      calendar.set(cycle.add(queues.calendar.length / 2).and(queues.dayMask), 0, i32(0));
      this.set(dispatched, i32(0));
    });
    cells.set(Cell.DispatchedInCycle, 0, dispatched.add(1));

    const issue = this.let(later(operands, cycle.add(1)));
    const latency = this.let(this.table(queues.latencies).at(op));
    this.if(note, () => {
      const stored = this.let(entries.at(store, Entry.Complete));
      const forwarded = stored.gtS(cycle);
      cells.add(forwarded.add(Cell.Overtaken), 1);
      this.set(issue, later(issue, stored));
      this.set(latency, i32(this.config.latency.storeForwardCycles - 1).when(forwarded, latency));
    });
    const day = issue.and(queues.dayMask);
    this.while(atLimit(calendar.at(day), queues.units), () => this.increase(issue));
    calendar.add(day, i32(1).shl(queue));
    this.increase(occupied, i32(1).shl(queue));

    const complete = this.let(issue.add(latency));
    const slot = this.let(this.slotOf(tail));
    entries.set(slot, Entry.Complete, complete);
    entries.set(slot, Entry.Dispatch, cycle);
    entries.set(
      slot,
      Entry.Account,
      cells.at(Cell.Account).or(i32(Cause.L1).when(op.geS(Op.Load), i32(Cause.Execute))),
    );
    entries.set(slot, Entry.Address, address);
    entries.set(slot, Entry.QueueUsage, queueUsage);
    entries.set(slot, Entry.RegisterUsage, registerUsage);
    ready.set(destination, 0, complete);
    ready.set(operation.shrU(16).and(0xff), 0, complete);
    ready.set(Register.None, 0, i32(0));
    this.increase(tail);
  }

  /** Takes back what the oldest instruction holds. */
  private free(stop: Label): void {
    const { cells } = this;
    const freed = this.let(cells.at(Cell.Freed));
    this.if(freed.eq(cells.at(Cell.Head)), () => {
      this.commitKnown();
      this.branchIf(freed.eq(cells.at(Cell.Head)), stop);
    });
    const longGone = this.entries.at(this.slotOf(freed.add(STRIDE - 1)), Entry.Commit).ltS(this.cycle);
    cells.add(Cell.Freed, i32(STRIDE).when(freed.add(STRIDE).leS(cells.at(Cell.Head)).and(longGone), i32(1)));
    this.readLimits();
  }

  private readLimits(): void {
    const { entries } = this;
    const { roq } = this.parts;
    const last = this.let(this.slotOf(this.cells.at(Cell.Freed).sub(1)));
    this.set(this.room, entries.at(last, Entry.Commit).add(1));
    this.set(this.queueLimit, entries.at(last, Entry.QueueUsage).add(roq.queueEntries));
    this.set(this.registerLimit, entries.at(last, Entry.RegisterUsage).add(roq.registers));
  }

  private commitKnown(): void {
    const { cells, entries } = this;
    const { commitCycles, commitWidth } = this.config;
    const { roq } = this.parts;
    const head = this.let(cells.at(Cell.Head));
    const last = this.let(cells.at(Cell.LastCommit));
    const base = this.let(i32(0));
    this.repeat((done) => {
      const slot = this.let(this.slotOf(head));
      const earliest = this.let(entries.at(slot, Entry.Complete).add(commitCycles));
      this.branchIf(head.eq(this.tail).or(earliest.geS(Cycle.Pending)), done);
      const account = this.let(entries.at(slot, Entry.Account));
      const row = account.shrU(Account.RowShift);
      this.if(row.ne(cells.at(Cell.Row)), () => {
        cells.set(Cell.Row, 0, row);
        this.callBack((entered, cycle) => roq.enterFunction(entered, cycle), row, last);
      });
      this.if(earliest.gtS(last.add(1)), () => {
        const quickest = entries.at(slot, Entry.Dispatch).add(SHORTEST_EXECUTION + commitCycles);
        const present = this.let(later(quickest, last.add(1)));
        const fetchCause = account.shrU(Account.FetchCauseShift).and(Account.CauseMask);
        cells.add(fetchCause.add(Cell.CpiStack), present.sub(last).sub(1));
        cells.add(account.and(Account.CauseMask).add(Cell.CpiStack), earliest.sub(present));
        this.set(last, earliest.sub(1));
      });
      const widthFree = this.let(entries.at(this.slotOf(head.sub(commitWidth)), Entry.Commit).add(1));
      const commit = this.let(later(this.let(later(earliest, widthFree)), last));
      this.increase(base, commit.sub(last));
      this.set(last, commit);
      entries.set(slot, Entry.Commit, commit);
      this.increase(head);
    });
    cells.add(Cell.CpiStack + Cause.Base, base);
    cells.set(Cell.Head, 0, head);
    cells.set(Cell.LastCommit, 0, last);
  }
}

/** Dispatches micro-ops until one needs `Pipeline` itself. */
export class DispatchLoop {
  private readonly cells: Int32Array;
  private readonly loop: WasmFunction;

  constructor(
    private readonly config: CoreConfig,
    arena: Arena,
    private readonly parts: PipelineParts,
  ) {
    this.cells = arena.int32s(Cell.Count);
    this.loop = new DispatchBuilder(config, parts, this.cells).finish(arena);
  }

  run(): void {
    const { cells } = this;
    const { ops, front, roq, queues } = this.parts;
    cells[Cell.Next] = ops.next;
    cells[Cell.Fetched] = front.fetched;
    cells[Cell.DispatchedInCycle] = front.dispatchedInCycle;
    cells[Cell.Account] = front.account;
    cells[Cell.GroupPc] = front.groupPc;
    cells[Cell.GroupStart] = front.groupStart;
    cells[Cell.Cycle] = queues.cycle;
    cells[Cell.Occupied] = queues.occupied;
    cells[Cell.Freed] = roq.freed;
    cells[Cell.Head] = roq.head;
    cells[Cell.Tail] = roq.tail;
    cells[Cell.QueueUsage] = roq.queueUsage;
    cells[Cell.RegisterUsage] = roq.registerUsage;
    cells[Cell.LastCommit] = roq.lastCommit;
    cells[Cell.Row] = roq.row;
    this.loop(ops.end, queues.undated);
    ops.next = cells[Cell.Next];
    front.fetched = cells[Cell.Fetched];
    front.dispatchedInCycle = cells[Cell.DispatchedInCycle];
    front.account = cells[Cell.Account];
    front.groupPc = cells[Cell.GroupPc];
    front.groupStart = cells[Cell.GroupStart];
    queues.cycle = cells[Cell.Cycle];
    queues.occupied = cells[Cell.Occupied];
    roq.freed = cells[Cell.Freed];
    roq.head = cells[Cell.Head];
    roq.tail = cells[Cell.Tail];
    roq.queueUsage = cells[Cell.QueueUsage];
    roq.registerUsage = cells[Cell.RegisterUsage];
    roq.lastCommit = cells[Cell.LastCommit];
  }

  /** Hands over what the loop has counted. */
  settle(counts: CoreCounts): void {
    const { cells } = this;
    const { loadCycles, storeForwardCycles } = this.config.latency;
    for (let cause = 0; cause < counts.cpiStack.length; cause++) counts.cpiStack[cause] += cells[Cell.CpiStack + cause];
    counts.forwardedLoads += cells[Cell.Forwarded];
    counts.loadLatencyL1.add(storeForwardCycles - 1, cells[Cell.Forwarded]);
    counts.loadLatencyL1.add(loadCycles, cells[Cell.Overtaken]);
    cells.fill(0, Cell.Overtaken);
  }
}
