import type { CoreConfig } from "../../../configs/core.ts";
import type { Label } from "../../../sim/wasm/function.ts";
import { type I32, type I64, i32 } from "../../../sim/wasm/values.ts";
import { Op, Register } from "../../isa/record.ts";
import type { FrontEnd } from "../front-end.ts";
import { type IssueQueues, Queue } from "../issue-queues.ts";
import type { LoadStoreUnit } from "../load-store-unit.ts";
import { delayed, type MicroOps, Note, NoteField, Word } from "../micro-ops.ts";
import { Account, Cycle, Entry, type ReorderQueue, SHORTEST_EXECUTION, Usage } from "../reorder-queue.ts";
import { Cause } from "../statistics.ts";
import type { Log } from "./log.ts";
import { LoopBuilder, type Struct, WORD_BYTES } from "./loop-builder.ts";

/** The words through which the loops take and return the pipeline's state, and what they count. */
export const enum Cell {
  /** The two words of `Usage`, side by side so that one 64-bit sum serves both. */
  QueueUsage,
  RegisterUsage,
  /** The same for the most `Usage` that `Freed` allows. */
  QueueLimit,
  RegisterLimit,
  /** What else `Freed` allows: the first cycle of dispatch, and the first sequence number that has no entry. */
  Room,
  TailLimit,
  Fetched,
  DispatchedInCycle,
  Account,
  GroupPc,
  GroupStart,
  Cycle,
  Occupied,
  Undated,
  Freed,
  Head,
  Tail,
  Held,
  LastCommit,
  Row,
  Replayed,
  Progress,
  /** Loads whose store was done; those whose store was not; and of these, the ones whose latency is not in the log. */
  Overtaken,
  Forwarded,
  ForwardedHits,
  Count,
}

/** The kinds of item in the log. */
export const enum Logged {
  /** A level, and cycles. */
  LoadLatency,
  /** A row, and the cycle from which it commits. */
  Function,
}

export interface PipelineParts {
  config: CoreConfig;
  ops: MicroOps;
  front: FrontEnd;
  roq: ReorderQueue;
  queues: IssueQueues;
  lsu: LoadStoreUnit;
}

/** What the loops of one core share. */
export interface PipelineTables extends PipelineParts {
  cells: Int32Array;
  /** One number. */
  epoch: Float64Array;
  /** Cycles, by `Cause`. */
  stalls: Int32Array;
  /** By op: its issue queue's field in a count, and a one in that field. */
  fields: Int32Array;
  ones: Int32Array;
  log: Log;
}

/** The steps that the pipeline's loops have in common. One that repeats a method of the model bears its name. */
export class PipelineBuilder extends LoopBuilder {
  protected readonly cycle = this.get(Cell.Cycle);
  protected readonly occupied = this.get(Cell.Occupied);
  protected readonly tail = this.get(Cell.Tail);
  /** The micro-op in hand, at the byte offset that is the function's first parameter. */
  protected readonly microOp: Struct;

  constructor(
    protected readonly tables: PipelineTables,
    busiest: Cell[],
  ) {
    super(tables.cells, busiest);
    this.microOp = this.struct(tables.ops.words, this.first);
  }

  protected slotOf(sequence: I32): I32 {
    return this.let(sequence.mul(Entry.Words).and(this.tables.roq.slotMask));
  }

  protected entryAt(slot: I32): Struct {
    return this.element(this.tables.roq.entries, slot);
  }

  protected entry(sequence: I32): Struct {
    const { entries } = this.tables.roq;
    return this.struct(entries, this.let(sequence.mul(Entry.Words * WORD_BYTES).and(entries.byteLength - 1)));
  }

  protected source(index: number): I32 {
    return this.element(this.tables.front.ready, this.microOp.byte(Word.Sources, index)).get();
  }

  /** Leaves for `stop` at a group that needs the model, and for `blocked` at one that waits for a held branch. */
  protected fetch(stop: Label, blocked: Label): void {
    const { microOp } = this;
    const { front, config } = this.tables;
    const note = this.let(microOp.get(Word.Note));
    const fetched = this.later(this.get(Cell.Fetched).add(1), this.cycle.sub(front.fetchLead));
    const cause = this.let(i32(Cause.Fetch));
    this.if(note.ne(delayed(Cause.Fetch, 0)), () => {
      this.branchIf(note.and(Note.Miss | Note.Posts | Note.Drains), stop);
      this.set(cause, note.shrU(NoteField.CauseShift).and(NoteField.CauseMask));
      const back = note.shrU(NoteField.RedirectShift).and(NoteField.RedirectMask);
      this.if(back, () => {
        const branch = this.entry(this.tail.sub(back));
        const resolved = this.let(branch.get(Entry.Complete).add(config.mispredictCycles - 1));
        this.branchIf(resolved.geS(Cycle.Pending), blocked);
        this.set(cause, i32(Cause.Mispredict).when(resolved.gtS(fetched), cause));
        this.set(fetched, this.later(fetched, resolved));
      });
      this.increase(fetched, note.shrU(NoteField.DelayShift));
    });
    this.put(Cell.Fetched, fetched);
    this.put(Cell.Account, microOp.get(Word.Sources).shl(Account.RowShift).or(cause.shl(Account.FetchCauseShift)));
    this.put(Cell.GroupPc, microOp.get(Word.Extra));
    this.put(Cell.GroupStart, this.tail);
  }

  /** The `Usage` of every instruction up to and including the one in hand. */
  protected usageWith(op: I32): I64 {
    const { roq, cells } = this.tables;
    const register = this.element(roq.registerOf, this.microOp.byte(Word.Operation, 1)).get();
    const queueEntry = this.element(roq.queueEntryOf, op).get();
    return this.let(this.struct(cells).pair(Cell.QueueUsage).add(queueEntry.extendU()).add(register.extendU().shl(32)));
  }

  /** Repeats `freeMore` until there is room for the instruction in hand. */
  protected makeRoom(usage: I64, freeMore: () => void): void {
    const short = BigInt(Usage.Short >>> 0);
    const left = this.struct(this.tables.cells).pair(Cell.QueueLimit).sub(usage);
    const hasRoom = (room: Label): void =>
      this.if(this.tail.ne(this.get(Cell.TailLimit)), () =>
        this.branchIf(left.and((short << 32n) | short).eqz(), room),
      );
    this.block((room) => {
      hasRoom(room);
      this.repeat(() => {
        freeMore();
        hasRoom(room);
      });
    });
  }

  /** The instructions before `freed` have given up their resources. */
  protected free(freed: I32): void {
    const { roq, cells } = this.tables;
    const limits = (BigInt(roq.registers) << 32n) | BigInt(roq.queueEntries);
    const last = this.entry(freed.sub(1));
    this.put(Cell.Room, last.get(Entry.Commit).add(1));
    this.struct(cells).set(Cell.QueueLimit, last.pair(Entry.QueueUsage).add(limits));
    this.put(Cell.TailLimit, freed.add(roq.size));
    this.put(Cell.Freed, freed);
  }

  protected allocate(entry: Struct, usage: I64): void {
    this.struct(this.tables.cells).set(Cell.QueueUsage, usage);
    entry.set(Entry.QueueUsage, usage);
    this.count(Cell.DispatchedInCycle);
  }

  /** Moves dispatch on by a cycle. */
  protected step(): void {
    const { calendar } = this.tables.queues;
    this.count(Cell.Cycle);
    const day = this.let(this.cycle.mul(WORD_BYTES).and(calendar.byteLength - 1));
    this.put(Cell.Occupied, this.occupied.sub(this.struct(calendar, day).get()));
    this.struct(calendar, day.xor(calendar.byteLength / 2)).set(0, 0);
    this.put(Cell.DispatchedInCycle, 0);
  }

  /** Does nothing if dispatch is there already. */
  protected advance(cycle: I32): void {
    this.while(this.cycle.ltS(cycle), () => this.step());
  }

  /** Whether the count of `op`'s queue has reached its limit. */
  protected atLimit(counts: I32, limits: number, op: I32): I32 {
    return counts.xor(limits).and(this.element(this.tables.fields, op).get()).eqz();
  }

  protected needsDivider(op: I32): I32 {
    return this.element(this.tables.queues.queues, op).get().and(Queue.Divides);
  }

  /** Moves `issue` on to the first cycle with a free unit, and takes that. */
  protected book(op: I32, issue: I32): void {
    const { calendar, units } = this.tables.queues;
    const dayOf = issue.mul(WORD_BYTES).and(calendar.byteLength - 1);
    const day = this.let(dayOf);
    const booked = this.let(this.struct(calendar, day).get());
    this.while(this.atLimit(booked, units, op), () => {
      this.increase(issue);
      this.set(day, dayOf);
      this.set(booked, this.struct(calendar, day).get());
    });
    this.struct(calendar, day).set(0, booked.add(this.element(this.tables.ones, op).get()));
  }

  /** Points the first few destinations of the micro-op at its result. */
  protected rename(destinations: number, complete: I32): void {
    const { ready } = this.tables.front;
    for (let byte = 1; byte <= destinations; byte++) {
      this.element(ready, this.microOp.byte(Word.Operation, byte)).set(0, complete);
    }
    this.struct(ready).set(Register.None, 0);
  }

  /** What a plain instruction is charged to. */
  protected causeOf(op: I32, accessCause: I32): I32 {
    return accessCause.when(op.geS(Op.Load), i32(Cause.Execute));
  }

  protected enterFunction(row: I32): void {
    this.if(row.ne(this.get(Cell.Row)), () => {
      this.put(Cell.Row, row);
      this.tables.log.write(this, Logged.Function, row, this.get(Cell.LastCommit));
    });
  }

  /** One turn of `commitKnown`. Cycles that are not counted as stalls are `Cause.Base`. */
  protected commit(sequence: I32, entry: Struct, complete: I32, dispatch: I32, account: I32): void {
    const { stalls, config } = this.tables;
    const last = this.let(this.get(Cell.LastCommit));
    const earliest = this.let(complete.add(config.commitCycles));
    this.if(earliest.gtS(last.add(1)), () => {
      const present = this.later(dispatch.add(SHORTEST_EXECUTION + config.commitCycles), last.add(1));
      const causes = this.let(account);
      this.element(stalls, causes.shrU(Account.FetchCauseShift).and(Account.CauseMask)).add(
        0,
        present.sub(last).sub(1),
      );
      this.element(stalls, causes.and(Account.CauseMask)).add(0, earliest.sub(present));
    });
    const commit = this.later(earliest, last, this.entry(sequence.sub(config.commitWidth)).get(Entry.Commit).add(1));
    entry.set(Entry.Commit, commit);
    this.put(Cell.LastCommit, commit);
  }
}
