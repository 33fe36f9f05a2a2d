import type { Label } from "../../../sim/wasm/function.ts";
import { type I32, i32 } from "../../../sim/wasm/values.ts";
import { MicroOp, Note, Word } from "../micro-ops.ts";
import { Entry } from "../reorder-queue.ts";
import { Cause } from "../statistics.ts";
import { type Struct, WORD_BYTES } from "./loop-builder.ts";
import { Cell, PipelineBuilder, type PipelineTables } from "./pipeline-builder.ts";

/** Instructions that have long committed are freed in strides, which delays nothing. */
const STRIDES = [32, 16];

/**
 * Dispatch while nothing is held and every access hits. Each instruction then commits as soon as it is dispatched,
 * and leaves little in its entry. It takes the offset of a micro-op, and returns that of the first that is not plain.
 */
export class PlainLoop extends PipelineBuilder {
  constructor(tables: PipelineTables) {
    super(tables, [Cell.Cycle, Cell.Tail]);
    const { microOp } = this;
    // Dispatch waits for a group, and for room, only when these change.
    this.if(microOp.byte(Word.Operation).ne(MicroOp.FetchGroup), () =>
      this.advance(this.later(this.get(Cell.Fetched), this.get(Cell.Room))),
    );
    this.repeat((stop) => {
      const op = this.let(microOp.byte(Word.Operation));
      this.if(
        op.eq(MicroOp.FetchGroup),
        () => {
          this.fetch(stop, stop);
          this.enterFunction(this.let(microOp.get(Word.Sources)));
          this.advance(this.let(this.get(Cell.Fetched)));
        },
        () =>
          this.if(
            microOp.get(Word.Note).or(microOp.byte(Word.Sources, 3)).or(microOp.byte(Word.Operation, 2)),
            () => this.dispatchAny(op, stop),
            () => this.dispatchUsual(op, stop),
          ),
      );
      this.increase(this.first, Word.Words * WORD_BYTES);
    });
    this.put(Cell.Head, this.tail);
    this.save();
    this.return(this.first);
  }

  /** With three sources at most, one destination, and no note. */
  private dispatchUsual(op: I32, stop: Label): void {
    const entry = this.admit(op, stop);
    const address = this.later(this.source(0), this.source(1));
    entry.set(Entry.Address, address);
    const issue = this.later(address, this.source(2), this.cycle.add(1));
    this.execute(op, entry, issue, this.element(this.tables.queues.latencies, op).get(), 1);
  }

  private dispatchAny(op: I32, stop: Label): void {
    const { microOp, cycle } = this;
    const { queues, config } = this.tables;
    const note = microOp.get(Word.Note);
    this.branchIf(note.and(~Note.Forwarded), stop);
    const address = this.later(this.source(0), this.source(1));
    const operands = this.later(address, this.source(2), this.source(3));
    const stored = this.let(i32(0));
    this.if(note, () => {
      const store = this.entry(this.tail.sub(microOp.get(Word.Extra)));
      // It may have to be replayed.
      this.branchIf(store.get(Entry.Address).gtS(this.later(operands, cycle.add(1))), stop);
      this.set(stored, store.get(Entry.Complete));
    });
    const entry = this.admit(op, stop);
    entry.set(Entry.Address, address);
    const forwarded = this.let(stored.gtS(cycle));
    this.count(Cell.Forwarded, forwarded);
    this.count(Cell.ForwardedHits, forwarded);
    this.count(Cell.Overtaken, note.ne(0).sub(forwarded));
    const latency = i32(config.latency.storeForwardCycles - 1).when(
      forwarded,
      this.element(queues.latencies, op).get(),
    );
    this.execute(op, entry, this.later(operands, stored, cycle.add(1)), latency, 2);
  }

  /** Waits until the instruction can be dispatched, and returns its entry. */
  private admit(op: I32, stop: Label): Struct {
    const { front, queues } = this.tables;
    this.branchIf(this.needsDivider(op), stop);
    const usage = this.usageWith(op);
    this.makeRoom(usage, () => {
      const freed = this.let(this.get(Cell.Freed));
      for (const stride of STRIDES) {
        const longGone = this.entry(freed.add(stride)).get(Entry.Commit).ltS(this.cycle);
        this.increase(freed, i32(stride).when(longGone.and(freed.add(stride).ltS(this.tail)), i32(0)));
      }
      this.free(this.let(freed.add(1)));
      this.advance(this.let(this.get(Cell.Room)));
    });
    this.if(this.get(Cell.DispatchedInCycle).eq(front.renameWidth), () => this.step());
    this.while(this.atLimit(this.occupied, queues.entries, op), () => this.step());
    const entry = this.entry(this.tail);
    this.allocate(entry, usage);
    return entry;
  }

  private execute(op: I32, entry: Struct, issue: I32, latency: I32, destinations: number): void {
    this.book(op, issue);
    this.count(Cell.Occupied, this.element(this.tables.ones, op).get());
    const complete = this.let(issue.add(latency));
    entry.set(Entry.Complete, complete);
    this.rename(destinations, complete);
    this.commit(this.tail, entry, complete, this.cycle, this.get(Cell.Account).or(this.causeOf(op, i32(Cause.L1))));
    this.count(Cell.Tail);
  }
}
