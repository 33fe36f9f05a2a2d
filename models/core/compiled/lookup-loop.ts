import type { CoreConfig } from "../../../configs/core.ts";
import type { Arena } from "../../../sim/wasm/arena.ts";
import type { Label } from "../../../sim/wasm/function.ts";
import type { WasmFunction } from "../../../sim/wasm/module.ts";
import { type F64, type I32, i32 } from "../../../sim/wasm/values.ts";
import { LINE_BITS, LINE_BYTES } from "../../address.ts";
import { CACHING_SHIFT, Field, MAX_RECORDS, Op, UNALIGNED } from "../../isa/record.ts";
import { Side } from "../../scache/transaction.ts";
import { Prediction } from "../branch-unit.ts";
import { type Cursor, FRAME_BITS, INSTRUCTION_BYTES } from "../cursor.ts";
import type { Memories } from "../memories.ts";
import { delayed, MicroOp, type MicroOps, Note, NoteField, Word } from "../micro-ops.ts";
import { Cause, type CoreCounts } from "../statistics.ts";
import { FRAMES_PER_PAGE_BITS, FRAMES_PER_PAIR_BITS } from "../tlbs.ts";
import { LoopBuilder, type Table } from "./loop-builder.ts";
import { addStore, checkQuiet, checkRow, checkTlb, predictBranch, storeDistance } from "./shortcuts.ts";

/** The words through which the loop takes and returns a `Cursor`, and what it counts. */
const enum Cell {
  At,
  Out,
  Sequence,
  NextPc,
  GroupEnd,
  GroupDelay,
  Redirect,
  PcHigh,
  CodeLow,
  CodeHigh,
  Fetches,
  Loads,
  ForwardedLoads,
  Stores,
  /** Branches, by `Prediction`. */
  Predictions,
  Count = Predictions + 3,
}

/** Hears of what the profile counts. */
export interface Profiler {
  enterFunction(row: number, sequence: number): void;
  mispredicted(): void;
}

/** `Lookup`, for fetches and accesses that hit quietly, and for branches. */
class LookupBuilder extends LoopBuilder {
  private readonly cells: Table<I32>;
  private readonly records: Table<I32>;
  private readonly words: Table<I32>;
  private readonly at: I32;
  private readonly out: I32;
  private readonly sequence: I32;
  private readonly groupEnd: I32;

  constructor(
    private readonly config: CoreConfig,
    private readonly memories: Memories,
    private readonly profiler: Profiler,
    views: { cells: Int32Array; records: Int32Array; words: Int32Array },
  ) {
    super();
    this.cells = this.table(views.cells);
    this.records = this.table(views.records);
    this.words = this.table(views.words);
    const { cells, records, words } = this;
    const kept = [Cell.At, Cell.Out, Cell.Sequence, Cell.GroupEnd, Cell.NextPc];
    const variables = kept.map((cell) => this.let(cells.at(cell)));
    const [at, out, sequence, groupEnd, nextPc] = variables;
    [this.at, this.out, this.sequence, this.groupEnd] = variables;
    const [end, row] = [0, 1].map((index) => this.parameter(at.type, index));

    this.repeat((stop, again) => {
      this.branchIf(at.geS(end), stop);
      const operation = this.let(records.at(at, Field.Operation));
      const op = this.let(operation.and(0xff));
      const pc = this.let(records.at(at, Field.Pc));
      this.if(op.eq(Op.CodePage), () => {
        cells.set(Cell.PcHigh, 0, records.at(at, Field.Page));
        cells.set(Cell.CodeLow, 0, records.at(at, Field.Low).and(-1 << FRAME_BITS));
        cells.set(Cell.CodeHigh, 0, records.at(at, Field.High));
        this.increase(at, Field.Words);
        this.branch(again);
      });
      this.if(pc.ne(nextPc).or(pc.eq(groupEnd)), () => {
        this.fetch(pc, row, stop);
        this.set(nextPc, pc);
      });
      words.set(out, Word.Note, i32(0));
      this.if(op.geS(Op.System), () =>
        this.if(
          op.geS(Op.Load),
          () => this.access(op, operation.shrU(24), stop),
          () => this.branchOrJump(op, pc, stop),
        ),
      );
      words.set(out, Word.Operation, operation);
      words.set(out, Word.Sources, records.at(at, Field.Sources));
      this.set(nextPc, pc.add(INSTRUCTION_BYTES));
      this.increase(at, Field.Words);
      this.increase(out, Word.Words);
      this.increase(sequence);
    });
    for (const [index, cell] of kept.entries()) cells.set(cell, 0, variables[index]);
  }

  /** The line of a cached physical address. */
  private lineOf(low: I32, high: I32, stop: Label): F64 {
    this.branchIf(high.shrU(CACHING_SHIFT), stop);
    return high.extendU().shl(32).or(low.extendU()).shrU(LINE_BITS).convertF64();
  }

  private fetch(pc: I32, row: I32, stop: Label): void {
    const { cells, words, out, sequence } = this;
    const { controller, tlbs, functions } = this.memories;
    const low = this.let(cells.at(Cell.CodeLow).or(pc.and((1 << FRAME_BITS) - 1)));
    const l1i = controller.caches.l1[Side.Instruction];
    checkQuiet(this, l1i.quietRead, low, this.lineOf(low, cells.at(Cell.CodeHigh), stop), stop);
    const entered = checkRow(this, functions, pc, stop);
    const frame = cells
      .at(Cell.PcHigh)
      .shl(32 - FRAME_BITS)
      .or(pc.shrU(FRAME_BITS));
    checkTlb(this, tlbs.itlb, frame.shrU(FRAMES_PER_PAGE_BITS), stop);

    this.if(entered.ne(row), () => {
      this.set(row, entered);
      this.callBack((next, since) => this.profiler.enterFunction(next, since), row, sequence);
    });
    const lineLeft = this.let(i32(LINE_BYTES).sub(pc.and(LINE_BYTES - 1)));
    const widest = i32(this.config.fetchWidth * INSTRUCTION_BYTES);
    this.set(this.groupEnd, pc.add(lineLeft.when(lineLeft.ltS(widest), widest)));
    const redirect = cells.at(Cell.Redirect);
    const back = sequence.sub(redirect.shrS(1)).and(NoteField.RedirectMask).when(redirect, i32(0));
    const delay = cells.at(Cell.GroupDelay).shl(NoteField.DelayShift);
    words.set(out, Word.Operation, i32(MicroOp.FetchGroup));
    words.set(out, Word.Sources, row);
    words.set(out, Word.Note, delay.or(back.shl(NoteField.RedirectShift)).or(delayed(Cause.Fetch, 0)));
    words.set(out, Word.Extra, pc);
    cells.set(Cell.GroupDelay, 0, i32(0));
    cells.set(Cell.Redirect, 0, i32(0));
    cells.add(Cell.Fetches, 1);
    this.increase(out, Word.Words);
  }

  private branchOrJump(op: I32, pc: I32, stop: Label): void {
    const { cells, records, at, groupEnd } = this;
    this.branchIf(op.ltS(Op.Branch), stop);
    const [target, taken] = [Field.Low, Field.High].map((field) => this.let(records.at(at, field)));
    const prediction = predictBranch(this, this.memories.branches, op, pc, target, taken, stop);
    cells.add(prediction.add(Cell.Predictions), 1);
    this.if(prediction, () => {
      this.if(
        prediction.eq(Prediction.Late),
        () => cells.set(Cell.GroupDelay, 0, i32(this.config.branch.btbMissCycles)),
        () => {
          cells.set(Cell.Redirect, 0, this.sequence.shl(1).or(1));
          this.callBack(() => this.profiler.mispredicted(), pc, pc);
        },
      );
      this.set(groupEnd, groupEnd.when(groupEnd.eq(pc.add(INSTRUCTION_BYTES)), pc.add(2 * INSTRUCTION_BYTES)));
    });
  }

  private access(op: I32, size: I32, stop: Label): void {
    const { cells, records, words, at, out, sequence } = this;
    const { controller, tlbs, stores } = this.memories;
    const l1d = controller.caches.l1[Side.Data];
    const low = this.let(records.at(at, Field.Low));
    this.branchIf(size.and(UNALIGNED), stop);
    const line = this.let(this.lineOf(low, records.at(at, Field.High), stop));
    const translate = (): void =>
      checkTlb(this, tlbs.dtlb, records.at(at, Field.Page).shrU(FRAMES_PER_PAIR_BITS), stop);
    this.if(
      op.eq(Op.Load),
      () => {
        checkQuiet(this, l1d.quietRead, low, line, stop);
        translate();
        const distance = storeDistance(this, stores, low, size, sequence);
        cells.add(Cell.Loads, 1);
        cells.add(Cell.ForwardedLoads, distance.ne(0));
        words.set(out, Word.Note, i32(Note.Forwarded).when(distance, i32(0)));
        words.set(out, Word.Extra, distance);
      },
      () => {
        this.branchIf(op.ne(Op.Store), stop);
        checkQuiet(this, l1d.quietWrite, low, line, stop);
        translate();
        addStore(this, stores, low, size, sequence);
        cells.add(Cell.Stores, 1);
      },
    );
  }
}

/** Looks records up until one needs `Lookup` itself. */
export class LookupLoop {
  private readonly cells: Int32Array;
  private readonly records: Int32Array;
  private readonly loop: WasmFunction;

  constructor(config: CoreConfig, arena: Arena, memories: Memories, ops: MicroOps, profiler: Profiler) {
    this.cells = arena.int32s(Cell.Count);
    this.records = arena.int32s(MAX_RECORDS * Field.Words);
    const views = { cells: this.cells, records: this.records, words: ops.words };
    this.loop = new LookupBuilder(config, memories, profiler, views).finish(arena);
  }

  /** Takes a copy of a batch, which may come from outside the arena. */
  load(records: Int32Array, end: number): void {
    this.records.set(records.subarray(0, end));
  }

  run(cursor: Cursor, end: number): void {
    const { cells } = this;
    cells[Cell.At] = cursor.at;
    cells[Cell.Out] = cursor.out;
    cells[Cell.Sequence] = cursor.sequence;
    cells[Cell.NextPc] = cursor.nextPc;
    cells[Cell.GroupEnd] = cursor.groupEnd;
    cells[Cell.GroupDelay] = cursor.groupDelay;
    cells[Cell.Redirect] = cursor.redirect;
    cells[Cell.PcHigh] = cursor.pcHigh;
    cells[Cell.CodeLow] = cursor.codeLow;
    cells[Cell.CodeHigh] = cursor.codeHigh;
    this.loop(end, cursor.row);
    cursor.at = cells[Cell.At];
    cursor.out = cells[Cell.Out];
    cursor.sequence = cells[Cell.Sequence];
    cursor.nextPc = cells[Cell.NextPc];
    cursor.groupEnd = cells[Cell.GroupEnd];
    cursor.groupDelay = cells[Cell.GroupDelay];
    cursor.redirect = cells[Cell.Redirect];
    cursor.pcHigh = cells[Cell.PcHigh];
    cursor.codeLow = cells[Cell.CodeLow];
    cursor.codeHigh = cells[Cell.CodeHigh];
  }

  /** Hands over what the loop has counted, and returns how many loads took just L1D's latency. */
  settle(counts: CoreCounts): number {
    const { cells } = this;
    const late = cells[Cell.Predictions + Prediction.Late];
    const wrong = cells[Cell.Predictions + Prediction.Wrong];
    const plainLoads = cells[Cell.Loads] - cells[Cell.ForwardedLoads];
    counts.l1iAccesses += cells[Cell.Fetches];
    counts.l1dAccesses += cells[Cell.Loads] + cells[Cell.Stores];
    counts.loads += cells[Cell.Loads];
    counts.stores += cells[Cell.Stores];
    counts.branches += cells[Cell.Predictions + Prediction.Right] + late + wrong;
    counts.btbMisses += late;
    counts.mispredicts += wrong;
    for (let cell = Cell.Fetches; cell < Cell.Count; cell++) cells[cell] = 0;
    return plainLoads;
  }
}
