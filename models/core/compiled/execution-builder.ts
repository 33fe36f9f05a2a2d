import { type F64, f64, type I32, i32 } from "../../../sim/wasm/values.ts";
import { Op } from "../../isa/record.ts";
import { Level } from "../../scache/transaction.ts";
import { Slot } from "../load-store-unit.ts";
import { Errand, Note, NoteField } from "../micro-ops.ts";
import { Miss, No } from "../misses.ts";
import { Account, Cycle, Entry } from "../reorder-queue.ts";
import { Cause } from "../statistics.ts";
import { Struct } from "./loop-builder.ts";
import { Logged, PipelineBuilder } from "./pipeline-builder.ts";

export function isKnown(cycle: F64): I32 {
  return cycle.gt(No.Cycle);
}

/** Issue and completion of any instruction, for the loops that deal with misses. */
export class ExecutionBuilder extends PipelineBuilder {
  /** From word `index` of the table of misses. */
  protected missAt(index: I32): Struct {
    return new Struct(this, 0, this.let(this.struct(this.tables.lsu.misses.address).get().add(index.shl(3))));
  }

  protected errandsOf(slot: I32): Struct {
    return this.element(this.tables.lsu.errands, slot.shrU(Slot.ErrandShift));
  }

  /** Moves `issue` on to the cycle in which it gets a unit. */
  protected bookAny(op: I32, issue: I32): void {
    const { queues } = this.tables;
    this.if(
      this.needsDivider(op),
      () =>
        this.set(
          issue,
          this.callBack((divide, ready) => queues.bookDivider(divide, ready), op, issue),
        ),
      () => this.book(op, issue),
    );
  }

  /** Sets `complete`. */
  protected execute(slot: I32, op: I32, issue: I32, complete: I32): void {
    const { lsu, queues } = this.tables;
    const entry = this.entryAt(slot);
    const note = this.let(entry.get(Entry.Note));
    entry.set(Entry.Issue, issue);
    this.set(complete, issue.add(this.element(queues.latencies, op).get()));
    this.if(note, () => {
      this.block((sent) => {
        // Only the first to need a miss sends it.
        this.if(note.and(Note.Posts).eqz(), () => {
          this.branchIf(note.and(Note.Miss).eqz(), sent);
          this.branchIf(isKnown(this.missAt(this.errandsOf(slot).get(Errand.Awaited)).float(Miss.Needed)), sent);
        });
        this.tell((sender) => lsu.send(sender), slot);
      });
      this.complete(slot, op, complete);
    });
  }

  /** Sets `complete`, for an access that has issued. */
  protected complete(slot: I32, op: I32, complete: I32): void {
    const { config, queues, epoch, log } = this.tables;
    const entry = this.entryAt(slot);
    const note = this.let(entry.get(Entry.Note));
    const latency = this.let(this.element(queues.latencies, op).get());
    const access = i32(config.latency.storeForwardCycles - 1).when(note.and(Note.Forwarded), latency);
    const fromVcache = note.shrU(NoteField.CauseShift).and(NoteField.CauseMask).eq(Cause.VCache);
    const level = this.let(i32(Level.VCache).when(fromVcache, i32(Level.L1)));
    this.set(complete, entry.get(Entry.Issue).add(access).add(note.shrU(NoteField.DelayShift)));

    this.block((pending) => {
      this.if(note.and(Note.Miss), () => {
        const number = this.let(this.errandsOf(slot).get(Errand.Awaited));
        const miss = this.missAt(number);
        const handsOver = this.let(i32(0));
        this.if(op.geS(Op.Prefetch), () => {
          const prompt = miss.float(Miss.Level).lt(Level.Uncached).and(miss.float(Miss.Delay).le(0));
          this.set(handsOver, op.leS(Op.Store).and(prompt));
        });
        const awaited = this.let(number.add(i32(Miss.Sent).when(handsOver, i32(Miss.Done))));
        const cycle = this.let(this.missAt(awaited).float());
        this.if(isKnown(cycle).eqz(), () => {
          miss.setFloat(Miss.Awaited, f64(1));
          entry.set(Entry.Blocker, awaited);
          this.set(complete, slot.add(Cycle.Pending));
          this.branch(pending);
        });
        const early = i32(config.vcache.missCycles).when(handsOver, i32(0));
        const arrival = this.let(cycle.sub(this.struct(epoch).float()).truncateI32().add(latency).sub(early));
        this.if(arrival.gtS(complete), () => {
          this.set(complete, arrival);
          this.set(level, miss.float(Miss.Level).truncateI32());
          const cause = i32(Cause.MissQueue).when(handsOver, level);
          entry.set(Entry.Account, entry.get(Entry.Account).and(~Account.CauseMask).or(cause));
        });
      });
      this.if(op.leS(Op.LoadLinked), () =>
        log.write(this, Logged.LoadLatency, level, complete.sub(entry.get(Entry.Issue))),
      );
    });
  }
}
