import type { Label } from "../../../sim/wasm/function.ts";
import { type I32, i32 } from "../../../sim/wasm/values.ts";
import { Cycle, Entry } from "../reorder-queue.ts";
import { ExecutionBuilder, isKnown } from "./execution-builder.ts";
import { WORD_BYTES } from "./loop-builder.ts";
import { Cell, type PipelineTables } from "./pipeline-builder.ts";

/** `Pipeline.release`. It takes the number of held instructions, and returns the number that are still held. */
export class ReleaseLoop extends ExecutionBuilder {
  constructor(tables: PipelineTables) {
    super(tables, []);
    const { held } = tables.roq;
    const [at, kept, end] = [i32(0), i32(0), this.first.mul(WORD_BYTES)].map((offset) => this.let(offset));
    this.while(at.ltS(end), () => {
      const slot = this.let(this.struct(held, at).get());
      this.increase(at, WORD_BYTES);
      this.block((released) => {
        this.block((waits) => {
          this.tryHeld(slot, waits);
          this.branch(released);
        });
        this.struct(held, kept).set(0, slot);
        this.increase(kept, WORD_BYTES);
      });
    });
    this.return(kept.divU(WORD_BYTES));
  }

  /** When an operand is ready, if that has come to be known. */
  private resolve(operand: I32): I32 {
    const producer = this.entryAt(operand.and(this.tables.roq.slotMask & -Entry.Words));
    return producer.get(Entry.Complete).when(operand.geS(Cycle.Pending), operand);
  }

  private tryHeld(slot: I32, waits: Label): void {
    const { ready } = this.tables.front;
    const entry = this.entryAt(slot);
    const blocker = this.let(entry.get(Entry.Blocker));
    const op = entry.byte(Entry.Operation);
    const complete = this.let(i32(0));
    this.if(
      blocker.ltS(Cycle.Pending),
      () => {
        this.branchIf(isKnown(this.missAt(blocker).float()).eqz(), waits);
        this.complete(slot, this.let(op), complete);
      },
      () => {
        this.branchIf(this.entryAt(blocker.sub(Cycle.Pending)).get(Entry.Complete).geS(Cycle.Pending), waits);
        this.release(slot, this.let(op), complete, waits);
      },
    );
    entry.set(Entry.Complete, complete);
    for (const byte of [1, 2]) {
      const register = this.struct(ready, this.let(entry.byte(Entry.Operation, byte).mul(WORD_BYTES)));
      const latest = this.let(register.get());
      register.set(0, complete.when(latest.eq(slot.add(Cycle.Pending)), latest));
    }
  }

  private release(slot: I32, op: I32, complete: I32, waits: Label): void {
    const { queues, ones } = this.tables;
    const entry = this.entryAt(slot);
    const words = Array.from({ length: Entry.Words - Entry.Operands }, (_, index) => Entry.Operands + index);
    const operands = words.map((word) => this.resolve(this.let(entry.get(word))));
    const issue = this.later(entry.get(Entry.Dispatch).add(1), this.cycle.sub(queues.dayMask >> 1), ...operands);
    entry.set(Entry.Blocker, issue);
    this.branchIf(issue.geS(Cycle.Pending), waits);
    this.bookAny(op, issue);
    const one = this.let(this.element(ones, op).get());
    this.put(Cell.Undated, this.get(Cell.Undated).sub(one));
    this.put(Cell.Occupied, this.occupied.sub(one.when(issue.leS(this.cycle), i32(0))));
    this.execute(slot, op, issue, complete);
    this.branchIf(complete.geS(Cycle.Pending), waits);
  }
}
