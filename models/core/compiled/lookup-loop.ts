import type { CoreConfig } from "../../../configs/core.ts";
import type { Arena } from "../../../sim/wasm/arena.ts";
import type { Label } from "../../../sim/wasm/function.ts";
import type { WasmFunction } from "../../../sim/wasm/module.ts";
import { type F64, I32, i32 } from "../../../sim/wasm/values.ts";
import { LINE_BITS, LINE_BYTES } from "../../address.ts";
import type { TagArray } from "../../cache/tag-array.ts";
import { CACHING_SHIFT, Field, Frame, INSTRUCTION_BYTES, MAX_RECORDS, Op, UNALIGNED } from "../../isa/record.ts";
import { Side } from "../../scache/transaction.ts";
import { Prediction } from "../branch-unit.ts";
import type { Cursor } from "../cursor.ts";
import type { Memories } from "../memories.ts";
import { delayed, MicroOp, type MicroOps, Note, NoteField, Word } from "../micro-ops.ts";
import { Cause, type CoreCounts } from "../statistics.ts";
import { Backoff } from "./backoff.ts";
import { LoopBuilder, Struct, WORD_BYTES } from "./loop-builder.ts";
import { addStore, checkQuiet, checkRow, checkTlb, findStore, predictBranch } from "./shortcuts.ts";

/** The words through which the loop takes and returns a `Cursor`, and what it counts. */
const enum Cell {
  Row,
  Out,
  Sequence,
  NextPc,
  GroupEnd,
  GroupDelay,
  Redirect,
  PcHigh,
  CodeLow,
  CodeHigh,
  Touches,
  Fetches,
  Loads,
  ForwardedLoads,
  Stores,
  Branches,
  BtbMisses,
  Count,
}

/** Hears of what the profile counts. */
export interface Profiler {
  enterFunction(row: number, sequence: number): void;
  mispredicted(): void;
}

/** `Lookup`, for fetches and accesses that hit quietly, and for branches. */
class LookupBuilder extends LoopBuilder {
  private readonly cells: Struct;
  /** The record in hand, and the micro-op that comes next. */
  private readonly record: Struct;
  private readonly microOp: Struct;
  private readonly out: I32;
  private readonly sequence: I32;
  private readonly groupEnd: I32;

  constructor(
    private readonly config: CoreConfig,
    private readonly memories: Memories,
    private readonly profiler: Profiler,
    cellWords: Int32Array,
    private readonly touches: Int32Array,
    ops: MicroOps,
  ) {
    super();
    const cells = this.struct(cellWords);
    const kept = [Cell.Out, Cell.Sequence, Cell.GroupEnd, Cell.NextPc];
    const variables = kept.map((cell) => this.let(cells.get(cell)));
    const [out, sequence, groupEnd, nextPc] = variables;
    const [at, end] = [0, 1].map((index) => this.parameter(I32, index));
    const record = new Struct(this, 0, at);
    const microOp = this.struct(ops.words, out);
    [this.cells, this.record, this.microOp] = [cells, record, microOp];
    [this.out, this.sequence, this.groupEnd] = variables;

    this.repeat((stop) => {
      this.branchIf(at.eq(end), stop);
      const op = this.let(record.byte(Field.Operation, 0));
      const pc = this.let(record.get(Field.Pc));
      this.block((passed) => {
        this.if(op.eq(Op.CodePage), () => {
          cells.set(Cell.PcHigh, record.get(Field.Page));
          cells.set(Cell.CodeLow, record.get(Field.Low).and(-1 << Frame.Bits));
          cells.set(Cell.CodeHigh, record.get(Field.High));
          this.branch(passed);
        });
        this.block((fetched) => {
          this.if(pc.eq(nextPc), () => this.branchIf(pc.ne(groupEnd), fetched));
          this.fetch(pc, stop);
          this.set(nextPc, pc);
        });
        microOp.set(Word.Operation, record.get(Field.Operation));
        microOp.set(Word.Sources, record.get(Field.Sources));
        microOp.set(Word.Note, 0);
        this.if(op.geS(Op.System), () =>
          this.if(
            op.geS(Op.Load),
            () => this.access(op, record.byte(Field.Operation, 3), stop),
            () => this.branchOrJump(op, pc, stop),
          ),
        );
        this.set(nextPc, pc.add(INSTRUCTION_BYTES));
        this.increase(out, Word.Words * WORD_BYTES);
        this.increase(sequence);
      });
      this.increase(at, Field.Words * WORD_BYTES);
    });
    for (const [index, cell] of kept.entries()) cells.set(cell, variables[index]);
    this.return(at);
  }

  /** The line of a cached physical address. */
  private lineOf(low: I32, high: I32, stop: Label): F64 {
    this.branchIf(high.shrU(CACHING_SHIFT), stop);
    return this.let(high.extendU().shl(32).or(low.extendU()).shrU(LINE_BITS).convertF64());
  }

  private logTouch(side: Side, slot: I32): void {
    this.element(this.touches, this.cells.get(Cell.Touches)).set(0, slot.shl(1).or(side));
    this.cells.add(Cell.Touches, 1);
  }

  private fetch(pc: I32, stop: Label): void {
    const { cells, microOp, out, sequence } = this;
    const { controller, tlbs, functions } = this.memories;
    const low = this.let(cells.get(Cell.CodeLow).or(pc.and(Frame.Mask)));
    const l1i = controller.caches.l1[Side.Instruction];
    const hit = checkQuiet(this, l1i, false, low, this.lineOf(low, cells.get(Cell.CodeHigh), stop), stop);
    const row = checkRow(this, functions, pc, stop);
    const frame = cells
      .get(Cell.PcHigh)
      .shl(32 - Frame.Bits)
      .or(pc.shrU(Frame.Bits));
    checkTlb(this, tlbs, Side.Instruction, frame, low, stop);
    hit((slot) => this.logTouch(Side.Instruction, slot));

    this.if(row.ne(cells.get(Cell.Row)), () => {
      cells.set(Cell.Row, row);
      this.callBack((next, since) => this.profiler.enterFunction(next, since), row, sequence);
    });
    const lineLeft = this.let(i32(LINE_BYTES).sub(pc.and(LINE_BYTES - 1)));
    const widest = i32(this.config.fetchWidth * INSTRUCTION_BYTES);
    this.set(this.groupEnd, pc.add(lineLeft.when(lineLeft.ltS(widest), widest)));
    const redirect = cells.get(Cell.Redirect);
    const back = sequence.sub(redirect.shrS(1)).and(NoteField.RedirectMask).when(redirect, i32(0));
    const delay = cells.get(Cell.GroupDelay).shl(NoteField.DelayShift);
    microOp.set(Word.Operation, i32(MicroOp.FetchGroup));
    microOp.set(Word.Sources, row);
    microOp.set(Word.Note, delay.or(back.shl(NoteField.RedirectShift)).or(delayed(Cause.Fetch, 0)));
    microOp.set(Word.Extra, pc);
    cells.set(Cell.GroupDelay, i32(0));
    cells.set(Cell.Redirect, i32(0));
    cells.add(Cell.Fetches, 1);
    this.increase(out, Word.Words * WORD_BYTES);
  }

  private branchOrJump(op: I32, pc: I32, stop: Label): void {
    const { cells, record, groupEnd } = this;
    this.branchIf(op.ltS(Op.Branch), stop);
    const [target, taken] = [Field.Low, Field.High].map((field) => this.let(record.get(field)));
    const prediction = predictBranch(this, this.memories.branches, op, pc, target, taken, stop);
    cells.add(Cell.Branches, 1);
    this.if(prediction, () => {
      this.if(
        prediction.eq(Prediction.Late),
        () => {
          cells.add(Cell.BtbMisses, 1);
          cells.set(Cell.GroupDelay, this.config.branch.btbMissCycles);
        },
        () => {
          cells.set(Cell.Redirect, this.sequence.shl(1).or(1));
          this.callBack(() => this.profiler.mispredicted(), pc, pc);
        },
      );
      this.set(groupEnd, groupEnd.when(groupEnd.eq(pc.add(INSTRUCTION_BYTES)), pc.add(2 * INSTRUCTION_BYTES)));
    });
  }

  private access(op: I32, size: I32, stop: Label): void {
    const { cells, record, microOp, sequence } = this;
    const { controller, tlbs, stores } = this.memories;
    const l1d = controller.caches.l1[Side.Data];
    const low = this.let(record.get(Field.Low));
    this.branchIf(size.and(UNALIGNED), stop);
    const line = this.lineOf(low, record.get(Field.High), stop);
    const use = (write: boolean): void => {
      const hit = checkQuiet(this, l1d, write, low, line, stop);
      checkTlb(this, tlbs, Side.Data, record.get(Field.Page), low, stop);
      hit((slot) => this.logTouch(Side.Data, slot));
    };
    this.if(
      op.eq(Op.Load),
      () => {
        use(false);
        cells.add(Cell.Loads, 1);
        findStore(this, stores, low, size, sequence, (distance) => {
          cells.add(Cell.ForwardedLoads, 1);
          microOp.set(Word.Note, Note.Forwarded);
          microOp.set(Word.Extra, distance);
        });
      },
      () => {
        this.branchIf(op.ne(Op.Store), stop);
        use(true);
        addStore(this, stores, low, size, sequence);
        cells.add(Cell.Stores, 1);
      },
    );
  }
}

/** Looks records up until one needs `Lookup` itself. */
export class LookupLoop {
  private readonly cells: Int32Array;
  /** The slots that the loop has hit, each doubled, plus its side. */
  private readonly touches: Int32Array;
  private readonly l1Tags: TagArray[];
  private readonly loop: WasmFunction;
  /** The records in hand, a copy of them if they are outside the arena, and the address of whichever it reads. */
  private records: Int32Array | undefined = undefined;
  private copy: Int32Array | undefined = undefined;
  private address = 0;
  private readonly backoff = new Backoff();

  constructor(
    config: CoreConfig,
    private readonly arena: Arena,
    memories: Memories,
    ops: MicroOps,
    profiler: Profiler,
  ) {
    this.cells = arena.int32s(Cell.Count);
    this.touches = arena.int32s(2 * MAX_RECORDS);
    this.l1Tags = memories.controller.caches.l1.map(({ tags }) => tags);
    this.loop = new LookupBuilder(config, memories, profiler, this.cells, this.touches, ops).finish(arena);
  }

  load(records: Int32Array, end: number): void {
    if (records !== this.records) {
      this.records = records;
      this.copy = this.arena.holds(records) ? undefined : this.arena.int32s(records.length);
      this.address = (this.copy ?? records).byteOffset | 0;
    }
    this.copy?.set(records.subarray(0, end));
  }

  run(cursor: Cursor, end: number): void {
    if (!this.backoff.resting) this.enter(cursor, end);
  }

  private enter(cursor: Cursor, end: number): void {
    const { cells } = this;
    cells[Cell.Row] = cursor.row;
    cells[Cell.Out] = cursor.out << 2;
    cells[Cell.Sequence] = cursor.sequence;
    cells[Cell.NextPc] = cursor.nextPc;
    cells[Cell.GroupEnd] = cursor.groupEnd;
    cells[Cell.GroupDelay] = cursor.groupDelay;
    cells[Cell.Redirect] = cursor.redirect;
    cells[Cell.PcHigh] = cursor.pcHigh;
    cells[Cell.CodeLow] = cursor.codeLow;
    cells[Cell.CodeHigh] = cursor.codeHigh;
    const { address } = this;
    cursor.at = (this.loop(address + (cursor.at << 2), address + (end << 2)) - address) >> 2;
    if (cursor.at < end) this.backoff.ran((cells[Cell.Sequence] - cursor.sequence) | 0);
    cursor.out = cells[Cell.Out] >> 2;
    cursor.sequence = cells[Cell.Sequence];
    cursor.nextPc = cells[Cell.NextPc];
    cursor.groupEnd = cells[Cell.GroupEnd];
    cursor.groupDelay = cells[Cell.GroupDelay];
    cursor.redirect = cells[Cell.Redirect];
    cursor.pcHigh = cells[Cell.PcHigh];
    cursor.codeLow = cells[Cell.CodeLow];
    cursor.codeHigh = cells[Cell.CodeHigh];
    for (let index = 0; index < cells[Cell.Touches]; index++) {
      const slot = this.touches[index] >> 1;
      const tags = this.l1Tags[this.touches[index] & 1];
      tags.touch((slot / tags.ways) | 0, slot);
    }
    cells[Cell.Touches] = 0;
  }

  /** Hands over what the loop has counted, and returns how many loads took just L1D's latency. */
  settle(counts: CoreCounts): number {
    const { cells } = this;
    const plainLoads = cells[Cell.Loads] - cells[Cell.ForwardedLoads];
    counts.l1iAccesses += cells[Cell.Fetches];
    counts.l1dAccesses += cells[Cell.Loads] + cells[Cell.Stores];
    counts.loads += cells[Cell.Loads];
    counts.stores += cells[Cell.Stores];
    counts.branches += cells[Cell.Branches];
    counts.btbMisses += cells[Cell.BtbMisses];
    for (let cell = Cell.Fetches; cell < Cell.Count; cell++) cells[cell] = 0;
    return plainLoads;
  }
}
