import type { Config } from "../../configs/schema.ts";
import type { Arena } from "../../sim/wasm/arena.ts";
import { INSTRUCTION_BYTES, Op, Register } from "../isa/record.ts";
import { CompiledPipeline } from "./compiled/pipeline.ts";
import { FrontEnd } from "./front-end.ts";
import { IssueQueues } from "./issue-queues.ts";
import { LoadStoreUnit, Slot } from "./load-store-unit.ts";
import { delayed, Errand, MicroOp, MicroOps, Note, NoteField, Progress, Word } from "./micro-ops.ts";
import type { MissQueue } from "./miss-queue.ts";
import { Miss, No } from "./misses.ts";
import type { FunctionProfile } from "./profile.ts";
import { Account, Cycle, Entry, ReorderQueue, SHORTEST_EXECUTION } from "./reorder-queue.ts";
import { Cause, type CoreCounts } from "./statistics.ts";

/** An instruction's passage, in cycles of the core's clock. */
export interface Passage {
  /** The low word of its PC. */
  pc: number;
  op: Op;
  fetch: number;
  dispatch: number;
  issue: number;
  complete: number;
  commit: number;
}

/** Cycles count from an epoch so as to stay small integers, and start again well before they reach Cycle.Pending. */
const EPOCH_LIMIT = Cycle.Pending >> 2;
/** The skew between cores, in instructions, over the cycles that dispatch may run ahead of the misses it awaits. */
const SKEW_PER_CYCLE_AHEAD = 16;

/**
 * The second of timing's two passes. It visits each instruction once, in program order, and works out its dispatch,
 * issue, completion and commit. One that depends on a miss is held, with its dependants, while later ones go on.
 */
export class Pipeline {
  readonly ops: MicroOps;
  private readonly config: Config["core"];
  private compiled: CompiledPipeline | undefined = undefined;
  private readonly roq: ReorderQueue;
  private readonly queues: IssueQueues;
  private readonly lsu: LoadStoreUnit;
  private readonly front: FrontEnd;

  private readonly mispredictCycles: number;
  /** From fetch to dispatch: what a mispredict loses, less the branch's own execution. */
  private readonly frontEndCycles: number;
  private readonly missCycles: number;
  private readonly cyclesAhead: number;
  /** While there is an observer: by slot, the PC and fetch cycle of each instruction that it has yet to hear of. */
  private observed: Map<number, { pc: number; fetch: number }> | undefined = undefined;

  constructor(
    { core, simulation }: Config,
    private readonly missQueue: MissQueue,
    rows: FunctionProfile[],
    private readonly counts: CoreCounts,
    arena: Arena,
  ) {
    this.config = core;
    this.ops = new MicroOps(arena);
    this.roq = new ReorderQueue(core, arena, rows, counts);
    this.queues = new IssueQueues(core, arena);
    this.lsu = new LoadStoreUnit(core, this.roq, missQueue, counts, arena);
    this.front = new FrontEnd(core, arena);
    this.mispredictCycles = core.mispredictCycles;
    this.frontEndCycles = Math.max(0, core.mispredictCycles - SHORTEST_EXECUTION);
    this.missCycles = core.vcache.missCycles;
    this.cyclesAhead = Math.floor(simulation.skewInstructions / SKEW_PER_CYCLE_AHEAD);
  }

  /** The cycle that dispatch has reached. */
  get cycle(): number {
    return this.lsu.epoch + this.queues.cycle;
  }

  /** The cycle up to which the CPI stack is charged. */
  get committed(): number {
    return this.lsu.epoch + this.roq.lastCommit;
  }

  get needsRestart(): boolean {
    return this.queues.cycle > EPOCH_LIMIT || this.roq.tail > EPOCH_LIMIT;
  }

  compile(arena: Arena): void {
    const { config, ops, front, roq, queues, lsu } = this;
    this.compiled ??= new CompiledPipeline({ config, ops, front, roq, queues, lsu }, arena);
  }

  /** Makes a drained pipeline start afresh at `cycle`. */
  restart(cycle: number): void {
    this.settle();
    this.ops.close(0);
    this.roq.restart();
    this.queues.restart();
    this.front.ready.fill(0);
    this.lsu.epoch = cycle;
    this.lsu.replayed = Slot.None;
    this.front.fetched = 0;
    this.front.dispatchedInCycle = 0;
  }

  /** Brings the CPI stack and the profile up to date. */
  settle(): void {
    this.roq.commitKnown();
    this.roq.settle();
    this.compiled?.settle(this.counts);
  }

  observe(observer: ((passage: Passage) => void) | undefined): void {
    const { entries } = this.roq;
    const observed: typeof this.observed = observer && new Map();
    this.roq.commitKnown();
    this.observed = observed;
    this.roq.onCommit =
      observer &&
      ((slot) => {
        const fetched = observed?.get(slot);
        if (fetched === undefined) return;
        const { epoch } = this.lsu;
        observer({
          pc: fetched.pc,
          op: entries[slot + Entry.Operation] & 0xff,
          fetch: epoch + fetched.fetch,
          dispatch: epoch + entries[slot + Entry.Dispatch],
          issue: epoch + entries[slot + Entry.Issue],
          complete: epoch + entries[slot + Entry.Complete],
          commit: epoch + entries[slot + Entry.Commit],
        });
      });
  }

  /** Times as much of the batch as can be timed at cycle `now`. */
  run(now: number): Progress {
    const { ops, queues } = this;
    const { words, end } = ops;
    const present = (now - this.lsu.epoch) | 0;
    // If it slept past its last dispatch, it was waiting for something that has only now come.
    if (present > queues.cycle) this.advance(present);
    this.takeNews();
    const horizon = present + this.cyclesAhead;
    const compiled = this.observed === undefined ? this.compiled : undefined;

    for (;;) {
      if (compiled !== undefined && ops.next < end) {
        const progress = compiled.dispatch(horizon);
        if (progress !== Progress.Done) return progress;
      }
      const at = ops.next;
      if (at === end) return Progress.Done;
      const operation = words[at + Word.Operation];
      const progress = operation === MicroOp.FetchGroup ? this.fetch(at) : this.dispatch(at, operation, horizon);
      if (progress !== Progress.Done) return progress;
      ops.next += Word.Words;
    }
  }

  /** Brings dispatch up to the last commit, or returns false if that is not known yet. */
  drain(): boolean {
    if (this.roq.heldCount > 0) return false;
    this.roq.commitKnown();
    if (this.roq.lastCommit > this.queues.cycle) this.advance(this.roq.lastCommit);
    return true;
  }

  /** Lets cycles pass in a drained pipeline. */
  stall(cycles: number): void {
    this.roq.charge(Cause.System, cycles);
    this.drain();
  }

  private advance(cycle: number): void {
    this.queues.advance(cycle);
    this.front.dispatchedInCycle = 0;
  }

  /** A group follows the one before by a cycle, unless something holds it up. */
  private fetch(at: number): Progress {
    const { words } = this.ops;
    const note = words[at + Word.Note];
    let fetched = Math.max(this.front.fetched + 1, this.queues.cycle - this.front.fetchLead);
    let cause = Cause.Fetch;
    if (note !== Cause.Fetch << NoteField.CauseShift || this.lsu.replayed !== Slot.None) {
      const { roq } = this;
      cause = (note >> NoteField.CauseShift) & NoteField.CauseMask;
      const back = (note >> NoteField.RedirectShift) & NoteField.RedirectMask;
      const resolved = back === 0 ? 0 : this.refetchAfter(roq.slotOf(roq.tail - back));
      const replayed = this.lsu.replayed === Slot.None ? 0 : this.refetchAfter(this.lsu.replayed);
      if (resolved >= Cycle.Pending || replayed >= Cycle.Pending) return Progress.Blocked;
      if (resolved > fetched || replayed > fetched) cause = resolved > replayed ? Cause.Mispredict : Cause.Replay;
      fetched = Math.max(fetched, resolved, replayed);
      if (note & Note.Drains) {
        if (this.roq.heldCount > 0 || (note & Note.Fences && !this.missQueue.fence())) return Progress.Blocked;
        if (cause === Cause.Fetch) cause = Cause.System;
        roq.commitKnown();
        fetched = Math.max(fetched, roq.lastCommit, this.queues.cycle);
      }
      fetched += note >>> NoteField.DelayShift;
      this.lsu.replayed = Slot.None;
      if (note & (Note.Miss | Note.Posts)) {
        const arrival = this.fetchLine(at, note, fetched);
        if (arrival === Cycle.Pending) {
          // Its other delays are behind it. The next try has only the line to wait for.
          words[at + Word.Note] = delayed(Cause.Fetch, 0) | Note.Miss;
          this.front.fetched = fetched - 1;
          return Progress.Blocked;
        }
        if (arrival > fetched) cause = Cause.Fetch;
        fetched = Math.max(fetched, arrival);
      }
    }
    this.front.fetched = fetched;
    this.front.account = (words[at + Word.Sources] << Account.RowShift) | (cause << Account.FetchCauseShift);
    this.front.groupPc = words[at + Word.Extra];
    this.front.groupStart = this.roq.tail;
    return Progress.Done;
  }

  /** When the right path can dispatch, after the instruction in `slot` has shown the last one to be wrong. */
  private refetchAfter(slot: number): number {
    // Issue follows dispatch by a cycle, which is part of what is lost.
    return this.roq.entries[slot + Entry.Complete] + this.mispredictCycles - 1;
  }

  /** Sends a group's requests, once, and returns when its line is there, or Cycle.Pending. */
  private fetchLine(at: number, note: number, cycle: number): number {
    const { missQueue } = this;
    const { errands } = this.ops;
    const { epoch, misses } = this.lsu;
    const miss = errands[at + Errand.Awaited];
    const leaves = epoch + cycle + this.missCycles;
    if (note & Note.Miss) missQueue.demand(miss, leaves);
    if (note & Note.Posts) missQueue.post(errands[at + Errand.Posted], leaves);
    if ((note & Note.Miss) === 0) return 0;
    misses.rows[miss + Miss.Awaited] = 1;
    const done = misses.rows[miss + Miss.Done];
    return done === No.Cycle ? Cycle.Pending : Math.max(0, done - epoch) | 0;
  }

  /** Past the `horizon`, it goes on only if no miss could have made room sooner. */
  private dispatch(at: number, operation: number, horizon: number): Progress {
    const { roq, queues } = this;
    const { ready } = this.front;
    const { entries } = roq;
    const { words } = this.ops;
    const op: Op = operation & 0xff;
    const destination = (operation >> 8) & 0xff;

    const earliest = Math.max(this.front.fetched, roq.roomFor(op, destination));
    if (earliest >= Cycle.Pending) return Progress.Blocked;
    if (earliest > queues.cycle) this.advance(earliest);
    else if (this.front.dispatchedInCycle === this.front.renameWidth) this.advance(queues.cycle + 1);
    while (queues.isFull(op)) {
      if (queues.isFullOfUndated(op)) return Progress.Blocked;
      if (queues.hasUndated(op) && queues.cycle > horizon) return Progress.Ahead;
      this.advance(queues.cycle + 1);
    }
    this.front.dispatchedInCycle++;

    const slot = roq.allocate(op, destination);
    const note = words[at + Word.Note];
    const sources = words[at + Word.Sources];
    const address = Math.max(ready[sources & 0xff], ready[(sources >> 8) & 0xff]);
    let operands = Math.max(queues.cycle + 1, address, ready[(sources >> 16) & 0xff], ready[sources >>> 24]);
    let forwarded = 0;
    entries[slot + Entry.Dispatch] = queues.cycle;
    entries[slot + Entry.Operation] = operation;
    entries[slot + Entry.Note] = note;
    const cause = op >= Op.Load ? (note >> NoteField.CauseShift) & NoteField.CauseMask : Cause.Execute;
    entries[slot + Entry.Account] = this.front.account | cause;
    entries[slot + Entry.Address] = address;
    this.observed?.set(slot, { pc: this.pc >>> 0, fetch: this.front.fetched - this.frontEndCycles });
    if (note & (Note.Miss | Note.Posts)) this.lsu.adopt(slot, this.ops, at);
    if (note & Note.Forwarded) {
      forwarded = this.lsu.forward(slot, words[at + Word.Extra], operands, this.pc);
      operands = Math.max(operands, forwarded);
    }

    let complete = Cycle.Pending + slot;
    if (operands >= Cycle.Pending) this.hold(slot, op, sources, forwarded, operands);
    else complete = this.execute(slot, op, queues.issue(op, operands));
    entries[slot + Entry.Complete] = complete;
    ready[destination] = complete;
    ready[(operation >> 16) & 0xff] = complete;
    ready[Register.None] = 0;

    if (complete >= Cycle.Pending) roq.held[roq.heldCount++] = slot;
    return Progress.Done;
  }

  /** Of the instruction that was last given an entry. */
  private get pc(): number {
    return (this.front.groupPc + (this.roq.tail - 1 - this.front.groupStart) * INSTRUCTION_BYTES) | 0;
  }

  /** Keeps an instruction's operands, since its registers will be renamed again before they are ready. */
  private hold(slot: number, op: Op, sources: number, forwarded: number, blocker: number): void {
    const { entries } = this.roq;
    this.queues.hold(op);
    entries[slot + Entry.Blocker] = blocker;
    for (let source = 0; source < Entry.Forwarded - Entry.Operands; source++) {
      entries[slot + Entry.Operands + source] = this.front.ready[(sources >>> (8 * source)) & 0xff];
    }
    entries[slot + Entry.Forwarded] = forwarded;
  }

  takeNews(): void {
    if (!this.missQueue.news) return;
    this.missQueue.news = false;
    if (this.compiled !== undefined) this.compiled.release();
    else this.release();
  }

  /** Completes every held instruction that now can. Producers come before their consumers, so one pass is enough. */
  private release(): void {
    const { ready } = this.front;
    const { entries, held } = this.roq;
    const { rows } = this.lsu.misses;
    let kept = 0;
    for (let index = 0; index < this.roq.heldCount; index++) {
      const slot = held[index];
      const blocker = entries[slot + Entry.Blocker];
      const waits =
        blocker < Cycle.Pending
          ? rows[blocker] === No.Cycle
          : entries[blocker - Cycle.Pending + Entry.Complete] >= Cycle.Pending;
      const complete = waits ? Cycle.Pending : this.tryHeld(slot);
      if (complete >= Cycle.Pending) {
        held[kept++] = slot;
        continue;
      }
      const operation = entries[slot + Entry.Operation];
      entries[slot + Entry.Complete] = complete;
      if (ready[(operation >> 8) & 0xff] === Cycle.Pending + slot) ready[(operation >> 8) & 0xff] = complete;
      if (ready[(operation >> 16) & 0xff] === Cycle.Pending + slot) ready[(operation >> 16) & 0xff] = complete;
    }
    this.roq.heldCount = kept;
  }

  private tryHeld(slot: number): number {
    const { queues, lsu } = this;
    const { entries } = this.roq;
    const op: Op = entries[slot + Entry.Operation] & 0xff;
    if (entries[slot + Entry.Blocker] < Cycle.Pending) return lsu.complete(slot, queues.latencies[op]);

    let operands = entries[slot + Entry.Dispatch] + 1;
    for (let word = slot + Entry.Operands; word < slot + Entry.Words; word++) {
      const operand = entries[word];
      operands = Math.max(
        operands,
        operand < Cycle.Pending ? operand : entries[operand - Cycle.Pending + Entry.Complete],
      );
    }
    if (operands >= Cycle.Pending) {
      entries[slot + Entry.Blocker] = operands;
      return Cycle.Pending;
    }
    return this.execute(slot, op, queues.release(op, operands));
  }

  /** Returns when an instruction that issues completes. */
  private execute(slot: number, op: Op, issue: number): number {
    const { entries } = this.roq;
    const latency = this.queues.latencies[op];
    entries[slot + Entry.Issue] = issue;
    if (entries[slot + Entry.Note] === 0) return issue + latency;
    this.lsu.send(slot);
    return this.lsu.complete(slot, latency);
  }
}
