import type { Label } from "../../../sim/wasm/function.ts";
import type { WasmFunction } from "../../../sim/wasm/module.ts";
import { type I32, i32 } from "../../../sim/wasm/values.ts";
import { INSTRUCTION_BYTES } from "../../isa/record.ts";
import { Slot } from "../load-store-unit.ts";
import { Errand, MicroOp, Note, NoteField, Progress, Word } from "../micro-ops.ts";
import { Account, Cycle, Entry } from "../reorder-queue.ts";
import { ExecutionBuilder } from "./execution-builder.ts";
import { type Struct, WORD_BYTES } from "./loop-builder.ts";
import { Cell, type PipelineTables } from "./pipeline-builder.ts";

/**
 * Dispatch of any instruction, which hands over to the plain loop whenever it can. It takes the offset of a micro-op
 * and the horizon, and returns the offset at which it stopped. With `Progress.Done`, that is a group for the model.
 */
export class DispatchLoop extends ExecutionBuilder {
  private readonly horizon = this.second;

  constructor(tables: PipelineTables, plain: WasmFunction) {
    super(tables, [Cell.Cycle, Cell.Occupied, Cell.Tail]);
    const { microOp, first: at } = this;
    const replaying = this.get(Cell.Replayed).ne(Slot.None);
    this.free(this.let(this.get(Cell.Freed)));
    this.put(Cell.Progress, Progress.Done);
    this.block((stop) => {
      this.block((blocked) =>
        this.loop((again) => {
          const troubled = microOp.get(Word.Note).and(Note.Miss | Note.Posts | Note.Drains);
          this.block((unplain) => {
            this.branchIf(this.get(Cell.Held), unplain);
            this.branchIf(troubled.or(replaying), unplain);
            this.commitKnown();
            this.enterFunction(this.let(this.get(Cell.Account).shrU(Account.RowShift)));
            this.save();
            this.set(at, this.callBack(plain, at));
            this.restore();
          });
          const op = this.let(microOp.byte(Word.Operation));
          this.if(
            op.eq(MicroOp.FetchGroup),
            () => {
              this.branchIf(replaying, stop);
              this.fetch(stop, blocked);
            },
            () => this.dispatch(op, stop, blocked),
          );
          this.increase(at, Word.Words * WORD_BYTES);
          this.branch(again);
        }),
      );
      this.put(Cell.Progress, Progress.Blocked);
    });
    this.save();
    this.return(at);
  }

  private commitKnown(): void {
    const head = this.let(this.get(Cell.Head));
    this.repeat((done) => {
      this.branchIf(head.eq(this.tail), done);
      const entry = this.entry(head);
      const complete = this.let(entry.get(Entry.Complete));
      this.branchIf(complete.geS(Cycle.Pending), done);
      this.enterFunction(this.let(entry.get(Entry.Account).shrU(Account.RowShift)));
      this.commit(head, entry, complete, entry.get(Entry.Dispatch), entry.get(Entry.Account));
      this.increase(head);
    });
    this.put(Cell.Head, head);
  }

  private dispatch(op: I32, stop: Label, blocked: Label): void {
    const { microOp, cycle } = this;
    const { ops, roq, ones } = this.tables;
    const entry = this.admit(op, stop, blocked);
    const slot = this.slotOf(this.tail);
    const note = this.let(microOp.get(Word.Note));
    const sources = [0, 1, 2, 3].map((index) => this.let(this.source(index)));
    const address = this.later(sources[0], sources[1]);
    const operands = this.later(address, sources[2], sources[3], cycle.add(1));
    const forwarded = this.let(i32(0));
    const accessCause = note.shrU(NoteField.CauseShift).and(NoteField.CauseMask);
    entry.set(Entry.Dispatch, cycle);
    entry.set(Entry.Operation, microOp.get(Word.Operation));
    entry.set(Entry.Note, note);
    entry.set(Entry.Account, this.get(Cell.Account).or(this.causeOf(op, accessCause)));
    entry.set(Entry.Address, address);
    this.if(note, () => {
      this.errandsOf(slot).set(Errand.Awaited, this.struct(ops.errands, this.first).pair(Errand.Awaited));
      this.if(note.and(Note.Forwarded), () => {
        this.forward(slot, operands, forwarded);
        this.set(operands, this.later(operands, forwarded));
      });
    });

    const complete = this.let(slot.add(Cycle.Pending));
    this.count(Cell.Occupied, this.element(ones, op).get());
    this.if(
      operands.geS(Cycle.Pending),
      () => {
        this.count(Cell.Undated, this.element(ones, op).get());
        entry.set(Entry.Blocker, operands);
        for (const [index, operand] of [...sources, forwarded].entries()) entry.set(Entry.Operands + index, operand);
      },
      () => {
        this.bookAny(op, operands);
        this.execute(slot, op, operands, complete);
      },
    );
    entry.set(Entry.Complete, complete);
    this.rename(2, complete);
    this.element(roq.held, this.get(Cell.Held)).set(0, slot);
    this.count(Cell.Held, complete.geS(Cycle.Pending));
    this.count(Cell.Tail);
  }

  /** Waits until the instruction can be dispatched, and returns its entry. */
  private admit(op: I32, stop: Label, blocked: Label): Struct {
    const { front, queues, fields } = this.tables;
    const usage = this.usageWith(op);
    const allFreed = this.get(Cell.Freed).eq(this.get(Cell.Head));
    this.makeRoom(usage, () => {
      this.if(allFreed, () => {
        this.commitKnown();
        this.branchIf(allFreed, blocked);
      });
      this.free(this.let(this.get(Cell.Freed).add(1)));
    });
    const cycleIsFull = this.get(Cell.DispatchedInCycle).eq(front.renameWidth);
    this.advance(this.later(this.get(Cell.Fetched), this.get(Cell.Room), this.cycle.add(cycleIsFull)));
    this.while(this.atLimit(this.occupied, queues.entries, op), () => {
      const undated = this.get(Cell.Undated);
      this.branchIf(this.atLimit(undated, queues.entries, op), blocked);
      this.if(undated.and(this.element(fields, op).get()).ne(0).and(this.cycle.gtS(this.horizon)), () => {
        this.put(Cell.Progress, Progress.Ahead);
        this.branch(stop);
      });
      this.step();
    });
    const entry = this.entry(this.tail);
    this.allocate(entry, usage);
    return entry;
  }

  /** Sets `forwarded`, unless the store is done. */
  private forward(slot: I32, ready: I32, forwarded: I32): void {
    const { lsu } = this.tables;
    const entry = this.entryAt(slot);
    const store = this.entry(this.tail.sub(this.microOp.get(Word.Extra)));
    const stored = this.let(store.get(Entry.Complete));
    this.if(
      stored.leS(this.cycle),
      () => {
        entry.set(Entry.Note, entry.get(Entry.Note).xor(Note.Forwarded));
        this.count(Cell.Overtaken, entry.get(Entry.Note).eqz());
      },
      () => {
        this.count(Cell.Forwarded);
        this.set(forwarded, stored);
        this.if(ready.ltS(store.get(Entry.Address)).and(ready.ltS(stored.sub(1))), () => {
          const pc = this.get(Cell.GroupPc).add(this.tail.sub(this.get(Cell.GroupStart)).mul(INSTRUCTION_BYTES));
          const replays = this.callBack((site, cycle) => Number(lsu.replays(site, cycle)), pc, ready);
          this.if(replays, () => this.put(Cell.Replayed, slot));
        });
      },
    );
  }
}
