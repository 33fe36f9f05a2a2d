import type { CoreConfig } from "../../../configs/core.ts";
import type { Arena } from "../../../sim/wasm/arena.ts";
import type { Label } from "../../../sim/wasm/function.ts";
import type { WasmFunction } from "../../../sim/wasm/module.ts";
import { I32, i32 } from "../../../sim/wasm/values.ts";
import { Op, Register } from "../../isa/record.ts";
import type { FrontEnd } from "../front-end.ts";
import { type IssueQueues, Queue } from "../issue-queues.ts";
import { delayed, MicroOp, type MicroOps, Note, NoteField, Word } from "../micro-ops.ts";
import { Account, Cycle, Entry, type ReorderQueue, SHORTEST_EXECUTION, Usage } from "../reorder-queue.ts";
import { Cause, type CoreCounts } from "../statistics.ts";
import { Backoff } from "./backoff.ts";
import { LoopBuilder, later, type Struct, WORD_BYTES } from "./loop-builder.ts";

/** The words through which the loop takes and returns its part of the pipeline's state, and what it counts. */
const enum Cell {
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
  /** What `Freed` allows: the first cycle of dispatch, the most `Usage`, and the last sequence number. */
  Room,
  QueueLimit,
  RegisterLimit,
  TailLimit,
  /** Loads whose store was done, and those whose store was not. */
  Overtaken,
  Forwarded,
  Count,
}

/** Instructions that have long committed are freed in strides, which delays nothing. */
const STRIDES = [32, 16];

export interface PipelineParts {
  ops: MicroOps;
  front: FrontEnd;
  roq: ReorderQueue;
  queues: IssueQueues;
}

/**
 * `Pipeline.fetch` and `Pipeline.dispatch`, for what does not wait for a miss. When nothing is held, each instruction
 * also commits at once, as in `ReorderQueue.commitKnown`.
 */
class DispatchBuilder extends LoopBuilder {
  private readonly cells: Struct;
  /** The micro-op in hand. */
  private readonly microOp: Struct;
  private readonly cycle: I32;
  private readonly occupied: I32;
  private readonly tail: I32;

  constructor(
    private readonly config: CoreConfig,
    private readonly parts: PipelineParts & { stalls: Int32Array },
    cells: Int32Array,
    private readonly holding: boolean,
  ) {
    super();
    this.cells = this.struct(cells);
    const kept = [Cell.Cycle, Cell.Occupied, Cell.Tail];
    const variables = kept.map((cell) => this.let(this.cells.get(cell)));
    [this.cycle, this.occupied, this.tail] = variables;
    const at = this.parameter(I32, 0);
    this.microOp = this.struct(parts.ops.words, at);

    this.readLimits();
    this.repeat((stop) => {
      const op = this.let(this.microOp.byte(Word.Operation, 0));
      this.if(
        op.eq(MicroOp.FetchGroup),
        () => this.fetch(stop),
        () => this.dispatch(op, stop),
      );
      this.increase(at, Word.Words * WORD_BYTES);
    });
    for (const [index, cell] of kept.entries()) this.cells.set(cell, variables[index]);
    this.return(at);
  }

  private entry(sequence: I32): Struct {
    const { entries } = this.parts.roq;
    return this.struct(entries, this.let(sequence.mul(Entry.Words * WORD_BYTES).and(entries.byteLength - 1)));
  }

  private fetch(stop: Label): void {
    const { cells, microOp } = this;
    const note = this.let(microOp.get(Word.Note));
    const fetched = this.let(
      later(this.let(cells.get(Cell.Fetched).add(1)), this.cycle.sub(this.parts.front.fetchLead)),
    );
    const cause = this.let(i32(Cause.Fetch));
    this.if(note.ne(delayed(Cause.Fetch, 0)), () => {
      this.branchIf(note.and(Note.Miss | Note.Posts | Note.Drains), stop);
      this.set(cause, note.shrU(NoteField.CauseShift).and(NoteField.CauseMask));
      const back = note.shrU(NoteField.RedirectShift).and(NoteField.RedirectMask);
      this.if(back, () => {
        const branch = this.entry(this.tail.sub(back));
        const resolved = this.let(branch.get(Entry.Complete).add(this.config.mispredictCycles - 1));
        this.branchIf(resolved.geS(Cycle.Pending), stop);
        this.set(cause, i32(Cause.Mispredict).when(resolved.gtS(fetched), cause));
        this.set(fetched, later(fetched, resolved));
      });
      this.increase(fetched, note.shrU(NoteField.DelayShift));
    });
    const row = this.let(microOp.get(Word.Sources));
    cells.set(Cell.Fetched, fetched);
    cells.set(Cell.Account, row.shl(Account.RowShift).or(cause.shl(Account.FetchCauseShift)));
    cells.set(Cell.GroupPc, microOp.get(Word.Extra));
    cells.set(Cell.GroupStart, this.tail);
    if (this.holding) return;
    this.if(row.ne(cells.get(Cell.Row)), () => {
      cells.set(Cell.Row, row);
      this.callBack((entered, cycle) => this.parts.roq.enterFunction(entered, cycle), row, cells.get(Cell.LastCommit));
    });
  }

  private dispatch(op: I32, stop: Label): void {
    const { cells, microOp, cycle, occupied, tail } = this;
    const { front, queues } = this.parts;
    const queue = this.let(this.element(queues.queues, op).get());
    const atLimit = (counts: I32, limits: number): I32 => counts.xor(limits).shrU(queue).and(Queue.Field).eqz();
    const day = (number: I32): Struct => this.element(queues.calendar, number.and(queues.dayMask));
    const source = (index: number): I32 => this.let(this.element(front.ready, microOp.byte(Word.Sources, index)).get());

    const address = this.let(later(source(0), source(1)));
    const operands = this.let(later(address, source(2)));
    const unusual = this.let(microOp.get(Word.Note).or(microOp.byte(Word.Sources, 3)).or(queue.and(Queue.Divides)));
    this.if(unusual, () => {
      this.branchIf(microOp.get(Word.Note).and(~Note.Forwarded).or(queue.and(Queue.Divides)), stop);
      this.set(operands, later(operands, source(3)));
      this.ifForwarded((store) => {
        const mayReplay = store.get(Entry.Address).gtS(later(operands, cycle.add(1)));
        this.branchIf(store.get(Entry.Complete).geS(Cycle.Pending).or(mayReplay), stop);
      });
    });
    if (this.holding) this.branchIf(operands.geS(Cycle.Pending).or(atLimit(occupied, queues.entries)), stop);
    const entry = this.allocate(op, stop);
    entry.set(Entry.Address, address);

    const earliest = this.let(later(this.let(cells.get(Cell.Fetched)), this.let(cells.get(Cell.Room))));
    this.repeat((dispatched) => {
      this.block((wait) => {
        this.branchIf(cycle.ltS(earliest), wait);
        this.branchIf(cells.get(Cell.DispatchedInCycle).eq(front.renameWidth), wait);
        this.branchIf(atLimit(occupied, queues.entries).eqz(), dispatched);
      });
      this.increase(cycle);
      this.set(occupied, occupied.sub(day(cycle).get()));
      day(cycle.add(queues.calendar.length / 2)).set(0, 0);
      cells.set(Cell.DispatchedInCycle, 0);
    });
    cells.add(Cell.DispatchedInCycle, 1);

    const issue = this.let(later(operands, this.let(cycle.add(1))));
    const latency = this.let(this.element(queues.latencies, op).get());
    this.ifForwarded((store) => {
      const stored = this.let(store.get(Entry.Complete));
      cells.add(Cell.Forwarded, stored.gtS(cycle));
      cells.add(Cell.Overtaken, stored.leS(cycle));
      this.set(issue, later(issue, stored));
      this.set(latency, i32(this.config.latency.storeForwardCycles - 1).when(stored.gtS(cycle), latency));
    });
    this.repeat((found) => {
      this.branchIf(atLimit(day(issue).get(), queues.units).eqz(), found);
      this.increase(issue);
    });
    day(issue).add(0, i32(1).shl(queue));
    this.increase(occupied, i32(1).shl(queue));

    const complete = this.let(issue.add(latency));
    const ownCause = i32(Cause.L1).when(op.geS(Op.Load), i32(Cause.Execute));
    entry.set(Entry.Complete, complete);
    for (const destination of [1, 2])
      this.element(front.ready, microOp.byte(Word.Operation, destination)).set(0, complete);
    this.struct(front.ready).set(Register.None, 0);
    if (this.holding) {
      entry.set(Entry.Dispatch, cycle);
      entry.set(Entry.Account, cells.get(Cell.Account).or(ownCause));
    } else this.commit(entry, complete, ownCause);
    this.increase(tail);
  }

  private ifForwarded(body: (store: Struct) => void): void {
    this.if(this.microOp.get(Word.Note), () => body(this.entry(this.tail.sub(this.microOp.get(Word.Extra)))));
  }

  /** Frees older instructions until there is room, and returns the new entry. */
  private allocate(op: I32, stop: Label): Struct {
    const { cells, tail } = this;
    const { roq } = this.parts;
    const register = this.element(roq.registerOf, this.microOp.byte(Word.Operation, 1));
    const queueUsage = this.let(cells.get(Cell.QueueUsage).add(this.element(roq.queueEntryOf, op).get()));
    const registerUsage = this.let(cells.get(Cell.RegisterUsage).add(register.get()));
    const queuesLeft = cells.get(Cell.QueueLimit).sub(queueUsage);
    const registersLeft = cells.get(Cell.RegisterLimit).sub(registerUsage);
    this.while(queuesLeft.or(registersLeft).or(cells.get(Cell.TailLimit).sub(tail)).and(Usage.Short), () => {
      const head = this.holding ? cells.get(Cell.Head) : tail;
      const freed = this.let(cells.get(Cell.Freed));
      this.branchIf(freed.eq(head), stop);
      for (const stride of STRIDES) {
        const longGone = this.entry(freed.add(stride)).get(Entry.Commit).ltS(this.cycle);
        this.increase(freed, i32(stride).when(longGone.and(freed.add(stride).ltS(head)), i32(0)));
      }
      cells.set(Cell.Freed, freed.add(1));
      this.readLimits();
    });
    const entry = this.entry(tail);
    cells.set(Cell.QueueUsage, queueUsage);
    cells.set(Cell.RegisterUsage, registerUsage);
    entry.set(Entry.QueueUsage, queueUsage);
    entry.set(Entry.RegisterUsage, registerUsage);
    return entry;
  }

  private readLimits(): void {
    const { cells } = this;
    const { roq } = this.parts;
    const last = this.entry(cells.get(Cell.Freed).sub(1));
    cells.set(Cell.Room, last.get(Entry.Commit).add(1));
    cells.set(Cell.QueueLimit, last.get(Entry.QueueUsage).add(roq.queueEntries));
    cells.set(Cell.RegisterLimit, last.get(Entry.RegisterUsage).add(roq.registers));
    cells.set(Cell.TailLimit, cells.get(Cell.Freed).add(roq.size - 1));
  }

  private commit(entry: Struct, complete: I32, ownCause: I32): void {
    const { cells } = this;
    const { commitCycles, commitWidth } = this.config;
    const last = this.let(cells.get(Cell.LastCommit));
    const earliest = this.let(complete.add(commitCycles));
    this.if(earliest.gtS(last.add(1)), () => {
      const present = this.let(
        later(this.let(this.cycle.add(SHORTEST_EXECUTION + commitCycles)), this.let(last.add(1))),
      );
      const fetchCause = cells.get(Cell.Account).shrU(Account.FetchCauseShift).and(Account.CauseMask);
      this.element(this.parts.stalls, fetchCause).add(0, present.sub(last).sub(1));
      this.element(this.parts.stalls, ownCause).add(0, earliest.sub(present));
    });
    const widthFree = this.let(this.entry(this.tail.sub(commitWidth)).get(Entry.Commit).add(1));
    const commit = this.let(later(this.let(later(earliest, widthFree)), last));
    entry.set(Entry.Commit, commit);
    cells.set(Cell.LastCommit, commit);
  }
}

/** Dispatches micro-ops until one needs `Pipeline` itself. */
export class DispatchLoop {
  private readonly cells: Int32Array;
  /** By `Cause`. */
  private readonly stalls: Int32Array;
  /** The cycles that it has committed through, stalls included. */
  private cycles = 0;
  private readonly backoff = new Backoff();
  private readonly committing: WasmFunction;
  private readonly holding: WasmFunction;

  constructor(
    private readonly config: CoreConfig,
    arena: Arena,
    private readonly parts: PipelineParts,
  ) {
    this.cells = arena.int32s(Cell.Count);
    this.stalls = arena.int32s(Account.CauseMask + 1);
    [this.committing, this.holding] = [false, true].map((holding) =>
      new DispatchBuilder(config, { ...parts, stalls: this.stalls }, this.cells, holding).finish(arena),
    );
  }

  run(holding: boolean): void {
    if (!this.backoff.resting) this.enter(holding);
  }

  private enter(holding: boolean): void {
    const { cells } = this;
    const { ops, front, roq, queues } = this.parts;
    if (!holding) {
      roq.commitKnown();
      roq.enterFunction(front.account >> Account.RowShift, roq.lastCommit);
    }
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
    const first = ops.next;
    ops.next = (holding ? this.holding : this.committing)(ops.next * WORD_BYTES, 0) >> 2;
    if (ops.next < ops.end) this.backoff.ran((ops.next - first) / Word.Words);
    front.fetched = cells[Cell.Fetched];
    front.dispatchedInCycle = cells[Cell.DispatchedInCycle];
    front.account = cells[Cell.Account];
    front.groupPc = cells[Cell.GroupPc];
    front.groupStart = cells[Cell.GroupStart];
    queues.cycle = cells[Cell.Cycle];
    queues.occupied = cells[Cell.Occupied];
    roq.freed = cells[Cell.Freed];
    roq.tail = cells[Cell.Tail];
    roq.queueUsage = cells[Cell.QueueUsage];
    roq.registerUsage = cells[Cell.RegisterUsage];
    if (holding) return;
    roq.head = roq.tail;
    this.cycles += cells[Cell.LastCommit] - roq.lastCommit;
    roq.lastCommit = cells[Cell.LastCommit];
  }

  /** Hands over what the loop has counted. */
  settle(counts: CoreCounts): void {
    const { cells } = this;
    const { loadCycles, storeForwardCycles } = this.config.latency;
    counts.cpiStack[Cause.Base] += this.cycles;
    for (const [cause, cycles] of this.stalls.entries()) {
      counts.cpiStack[cause] += cycles;
      counts.cpiStack[Cause.Base] -= cycles;
    }
    this.cycles = 0;
    this.stalls.fill(0);
    counts.forwardedLoads += cells[Cell.Forwarded];
    counts.loadLatencyL1.add(storeForwardCycles - 1, cells[Cell.Forwarded]);
    counts.loadLatencyL1.add(loadCycles, cells[Cell.Overtaken]);
    cells.fill(0, Cell.Overtaken);
  }
}
