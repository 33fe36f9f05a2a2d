import type { CoreConfig } from "../../../configs/core.ts";
import type { Label } from "../../../sim/wasm/function.ts";
import { type I32, type I64, i32 } from "../../../sim/wasm/values.ts";
import { LINE_BYTES } from "../../address.ts";
import { CACHING_SHIFT, Field, Frame, INSTRUCTION_BYTES, Op, UNALIGNED } from "../../isa/record.ts";
import { Side } from "../../scache/transaction.ts";
import { Prediction } from "../branch-unit.ts";
import { Intent } from "../cache-controller.ts";
import type { Memories } from "../memories.ts";
import { delayed, Errand, MicroOp, type MicroOps, Note, NoteField, Word } from "../micro-ops.ts";
import { Cause } from "../statistics.ts";
import { tryL1 } from "./l1-hit.ts";
import type { Log } from "./log.ts";
import { LoopBuilder, Struct, WORD_BYTES } from "./loop-builder.ts";
import { addStore, checkRow, checkTlb, findStore, predictBranch, stamp } from "./shortcuts.ts";

/** The words through which the loop takes and returns a `Cursor`, and what it counts. */
export const enum Cell {
  CodeLow,
  CodeHigh,
  /** The address of an access that is handed to `reach`. */
  Low,
  High,
  PcHigh,
  /** 1 once a fetch from the page has been through the ITLB, which more would not change. */
  Translated,
  /** Byte offsets: of the end of the records, and of the next micro-op. */
  End,
  Out,
  /** The sequence number, less the number of micro-ops. */
  Skew,
  NextPc,
  GroupEnd,
  GroupDelay,
  Redirect,
  Row,
  Fetches,
  Loads,
  /** The loads that have a note. */
  NotedLoads,
  Stores,
  Branches,
  BtbMisses,
  Count,
}

/** The kinds of item in the log. */
export const enum Logged {
  /** A slot of an L1, and that cache's `Side`. */
  Hit,
  /** A row, and the sequence number from which it runs. */
  Function,
  Mispredict,
}

export interface LookupTables {
  config: CoreConfig;
  memories: Memories;
  ops: MicroOps;
  /** False for warming, in which nothing waits and no store is gathered. */
  timed: boolean;
  cells: Int32Array;
  log: Log;
  /** Takes a cached access that is no plain hit through the caches, given its record's address. Returns its note. */
  reach(intent: Intent, record: number, out: number): number;
}

const MICRO_OP_BYTES = Word.Words * WORD_BYTES;

/**
 * `Lookup`, for branches, fetches, loads and stores that meet no TLB miss. It takes the address of a record, and
 * returns that of the first that it leaves to the model.
 */
export class LookupLoop extends LoopBuilder {
  /** The record in hand, and the micro-op that comes next. */
  private readonly record = new Struct(this, 0, this.first);
  private readonly microOp: Struct;
  private readonly sequence = this.get(Cell.Skew).add(this.get(Cell.Out).divU(MICRO_OP_BYTES));

  constructor(private readonly tables: LookupTables) {
    super(tables.cells, [Cell.Out]);
    const { record, first: at } = this;
    const microOp = this.struct(tables.ops.words, this.get(Cell.Out));
    this.microOp = microOp;

    this.put(Cell.Translated, 0);
    this.repeat((stop) => {
      this.branchIf(at.eq(this.get(Cell.End)), stop);
      const op = record.byte(Field.Operation);
      this.if(
        op.eq(Op.CodePage),
        () => this.enterPage(),
        () => {
          const pc = this.let(record.get(Field.Pc));
          this.block((fetched) => {
            this.if(pc.eq(this.get(Cell.NextPc)), () => this.branchIf(pc.ne(this.get(Cell.GroupEnd)), fetched));
            this.fetch(pc, stop);
            this.put(Cell.NextPc, pc);
          });
          microOp.set(Word.Operation, record.pair(Field.Operation));
          microOp.set(Word.Note, 0);
          const kind = this.let(op);
          this.if(kind.geS(Op.System), () =>
            this.if(
              kind.geS(Op.Load),
              () => this.access(kind, stop),
              () => this.branchOrJump(kind, this.get(Cell.NextPc), stop),
            ),
          );
          this.count(Cell.NextPc, INSTRUCTION_BYTES);
          this.count(Cell.Out, MICRO_OP_BYTES);
        },
      );
      this.increase(at, Field.Words * WORD_BYTES);
    });
    this.save();
    this.return(at);
  }

  private enterPage(): void {
    const { record } = this;
    this.put(Cell.PcHigh, record.get(Field.Page));
    this.put(Cell.CodeLow, record.get(Field.Low).and(-1 << Frame.Bits));
    this.put(Cell.CodeHigh, record.get(Field.High));
    this.put(Cell.Translated, 0);
  }

  private fetch(pc: I32, stop: Label): void {
    const { microOp } = this;
    const { config, memories, cells, log } = this.tables;
    const row = checkRow(this, memories.functions, pc, stop);
    this.if(this.get(Cell.Translated).eqz(), () => {
      const frame = this.get(Cell.PcHigh)
        .shl(32 - Frame.Bits)
        .or(pc.shrU(Frame.Bits));
      checkTlb(this, memories.tlbs, Side.Instruction, frame, this.get(Cell.CodeLow), stop);
      this.put(Cell.Translated, 1);
    });
    this.if(row.ne(this.get(Cell.Row)), () => {
      this.put(Cell.Row, row);
      log.write(this, Logged.Function, row, this.sequence);
    });
    microOp.set(Word.Note, delayed(Cause.Fetch, 0));
    const address = this.let(this.struct(cells).pair(Cell.CodeLow).or(pc.and(Frame.Mask).extendU()));
    this.reach(Intent.Fetch, address, stop, (note) =>
      microOp.add(Word.Note, note.and(~((NoteField.CauseMask << NoteField.CauseShift) | Note.Requested))),
    );

    const lineLeft = this.let(i32(LINE_BYTES).sub(pc.and(LINE_BYTES - 1)));
    const widest = i32(config.fetchWidth * INSTRUCTION_BYTES);
    this.put(Cell.GroupEnd, pc.add(lineLeft.when(lineLeft.ltS(widest), widest)));
    microOp.set(Word.Operation, MicroOp.FetchGroup);
    microOp.set(Word.Sources, row);
    microOp.set(Word.Extra, pc);
    const [redirect, delay] = [this.get(Cell.Redirect), this.get(Cell.GroupDelay)];
    this.if(redirect.or(delay), () => {
      const back = this.sequence.sub(redirect.shrS(1)).and(NoteField.RedirectMask).when(redirect, i32(0));
      microOp.add(Word.Note, delay.shl(NoteField.DelayShift).or(back.shl(NoteField.RedirectShift)));
      this.put(Cell.GroupDelay, 0);
      this.put(Cell.Redirect, 0);
    });
    this.count(Cell.Fetches);
    this.count(Cell.Skew, -1);
    this.count(Cell.Out, MICRO_OP_BYTES);
  }

  private branchOrJump(op: I32, pc: I32, stop: Label): void {
    const { config, memories, log } = this.tables;
    this.branchIf(op.ltS(Op.Branch), stop);
    this.count(Cell.Branches);
    const taken = this.let(this.record.get(Field.High));
    const prediction = predictBranch(this, memories.branches, op, pc, this.record.get(Field.Low), taken);
    this.if(prediction, () => {
      this.if(
        prediction.eq(Prediction.Late),
        () => {
          this.count(Cell.BtbMisses);
          this.put(Cell.GroupDelay, config.branch.btbMissCycles);
        },
        () => {
          this.put(Cell.Redirect, this.sequence.shl(1).or(1));
          log.write(this, Logged.Mispredict, i32(0));
        },
      );
      const groupEnd = this.get(Cell.GroupEnd);
      this.put(Cell.GroupEnd, groupEnd.when(groupEnd.eq(pc.add(INSTRUCTION_BYTES)), pc.add(2 * INSTRUCTION_BYTES)));
    });
  }

  private access(op: I32, stop: Label): void {
    const { record, microOp } = this;
    const { memories, timed } = this.tables;
    const bytes = record.byte(Field.Operation, 3);
    const low = record.get(Field.Low);
    const translate = (): I64 => {
      this.branchIf(bytes.and(UNALIGNED), stop);
      // Warming passes over an uncached access, so the DTLB must not hear of one.
      if (!timed) this.branchIf(record.get(Field.High).shrU(CACHING_SHIFT), stop);
      checkTlb(this, memories.tlbs, Side.Data, record.get(Field.Page), low, stop);
      return this.let(record.pair(Field.Low));
    };
    this.if(
      op.eq(Op.Load),
      () => {
        const requested = this.let(i32(0));
        this.reach(Intent.Read, translate(), stop, (note) => {
          this.set(requested, note.and(Note.Requested));
          microOp.set(Word.Note, note.xor(requested));
          this.count(Cell.NotedLoads, note.ne(0));
        });
        this.count(Cell.Loads);
        if (!timed) return;
        findStore(this, memories.stores, this.let(low), bytes, this.sequence, (distance, covered) => {
          const note = this.let(microOp.get(Word.Note));
          this.count(Cell.NotedLoads, note.eqz());
          microOp.set(Word.Note, note.and(~Note.Miss).when(covered.and(requested.eqz()), note).or(Note.Forwarded));
          microOp.set(Word.Extra, distance);
        });
      },
      () => {
        this.branchIf(op.ne(Op.Store), stop);
        this.reach(Intent.Write, translate(), stop, (note) => microOp.set(Word.Note, note.and(~Note.Requested)));
        this.count(Cell.Stores);
        if (timed) addStore(this, memories.stores, this.let(low), bytes, this.sequence);
      },
    );
  }

  /** `noted` hears of the note of an access that may have one. */
  private reach(intent: Intent, address: I64, stop: Label, noted: (note: I32) => void): void {
    const { memories, ops, cells, timed, reach } = this.tables;
    const side = intent === Intent.Fetch ? Side.Instruction : Side.Data;
    const arriving = (miss: I32): void => {
      this.struct(ops.errands, this.get(Cell.Out)).set(Errand.Awaited, miss);
      noted(i32(Note.Miss));
    };
    this.block((hit) => {
      const gathered = timed ? this.record.byte(Field.Operation, 3) : undefined;
      const touched = (slot: I32): void => this.touch(side, slot);
      tryL1(this, memories.controller, { intent, address, hit, touched, gathered, arriving });
      this.branchIf(address.shrU(32 + CACHING_SHIFT).wrap(), stop);
      this.struct(cells).set(Cell.Low, address);
      noted(this.callBack((record, out) => reach(intent, record, out), this.first, this.get(Cell.Out)));
    });
  }

  private touch(side: Side, slot: I32): void {
    const { config, memories, log } = this.tables;
    const { recency } = memories.controller.caches.l1[side];
    const { replacement } = side === Side.Data ? config.l1d : config.l1i;
    if (recency !== undefined) stamp(this, recency, slot);
    else if (replacement !== "random") log.write(this, Logged.Hit, slot, i32(side));
  }
}
