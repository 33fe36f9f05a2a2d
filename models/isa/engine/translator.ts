import { FunctionBuilder, type Label } from "../../../sim/wasm/function.ts";
import { I32, I64, i32, load, type Type, type Value } from "../../../sim/wasm/values.ts";
import { Context } from "../context.ts";
import { Exit, Fuel, Page, Slot, State } from "../layout.ts";
import { Field, Op, RECORD_BYTES } from "../record.ts";
import type { Row } from "../row.ts";
import { SIGNATURE } from "./calls.ts";
import { Cells } from "./cells.ts";
import { type Block, CHECKPOINT_WORDS, Ending } from "./regions.ts";

const LONGEST_LOOP_WORDS = 256;

/** Blocks `first` to `last` of a region: one that stands alone, or a loop. */
interface Stretch {
  first: number;
  last: number;
  loops: boolean;
}

/** Splits a region into stretches. The shortest loops that do not overlap become loops of the host. */
function stretchesOf(blocks: Block[], numbers: Map<number, number>): Stretch[] {
  const span = ({ first, last }: Stretch): number => blocks[last].start - blocks[first].start;
  const loops = blocks
    .map(({ target }, last) => ({ first: numbers.get(target ?? -1) ?? blocks.length, last, loops: true }))
    .filter((loop) => loop.first <= loop.last && span(loop) <= LONGEST_LOOP_WORDS)
    .sort((a, b) => span(a) - span(b));
  const owners = blocks.map((_, first) => ({ first, last: first, loops: false }));
  for (const loop of loops) {
    const inside = owners.slice(loop.first, loop.last + 1);
    if (inside.every((owner) => !owner.loops || owner.first === loop.first))
      owners.fill(loop, loop.first, loop.last + 1);
  }
  return owners.filter(({ first }, number) => first === number);
}

/**
 * Makes a region's function: (hart, slot, fuel), which returns the fuel that is left plus an `Exit`. It calls nothing.
 * Whatever is rare leaves it for the interpreter, before the instruction has had any effect. It takes the virtual page
 * from `State.Pc`, so one translation serves every mapping of the physical page.
 */
export class Translator extends Context {
  protected readonly hart = this.code.parameter(I32, 0);
  protected readonly mappings = this.code.variable(I32);
  private readonly slot = this.code.parameter(I32, 1);
  /** The number of the block that an indirect route is taken for. */
  private readonly entry = this.code.variable(I32);
  private readonly fuel = this.code.parameter(I32, 2);
  private readonly page = load(I64, this.hart, State.Pc).and(-Page.Bytes);
  private readonly pageLow = this.code.variable(I32);
  private readonly cursor = this.code.variable(I32);
  private readonly cells = new Cells(this.code, this.hart);

  /** Blocks' numbers, by their start. */
  private readonly numbers: Map<number, number>;
  /** By block: where a branch to it goes from the present one, and whether a search there needs `entry`. */
  private readonly routes: { label: Label; indirect: boolean }[] = [];

  private top: Label = 0;
  private block: Block;
  /** The instruction being translated: its index in the page, and the depth of the code that it always runs. */
  private index = 0;
  private depth = 0;
  private usable = 0;
  /** Of the block's branch. */
  private readonly condition = this.code.variable(I32);
  private readonly register = this.code.variable(I64);
  private taken = i32(1);
  private target: I64 = this.register;
  private inDelaySlot = false;

  constructor(
    private readonly blocks: Block[],
    private readonly words: Int32Array,
    /** The address of the page's slots. */
    private readonly slots: number,
    recording: boolean,
  ) {
    super(new FunctionBuilder(SIGNATURE), recording);
    this.numbers = new Map(blocks.map(({ start }, number) => [start, number]));
    this.block = blocks[0];
  }

  build(): FunctionBuilder {
    const { code, hart, entry, blocks } = this;
    code.set(entry, this.slot.and(Slot.Translated - 1));
    code.set(this.mappings, load(I32, hart, State.Mappings));
    if (this.recording) {
      code.set(this.cursor, load(I32, hart, State.Cursor));
      code.set(this.pageLow, this.page.wrap());
    }
    code.loop((top) => {
      this.top = top;
      this.sequence(stretchesOf(blocks, this.numbers), false, (stretch) => {
        this.cells.forget(false);
        this.routes.fill({ label: top, indirect: true }, stretch.first, stretch.last + 1);
        if (stretch.loops) this.translateLoop(stretch);
        else this.translateBlock(stretch.first);
        this.routes.fill({ label: top, indirect: true }, stretch.first, stretch.last + 1);
      });
    });
    return code;
  }

  get pc(): I64 {
    return this.page.add(4 * this.index);
  }

  raise(): void {
    this.leave();
  }

  serialize(): void {
    this.leave();
  }

  consult(): void {
    this.leave();
  }

  delegate(): void {
    this.leave();
  }

  branch(condition?: I32): void {
    if (condition !== undefined) this.set(this.condition, condition);
    this.taken = condition === undefined ? i32(1) : this.condition;
    this.target = this.targetOf(this.block.rows[this.index - this.block.start].operands);
  }

  jump(target: I64): void {
    this.set(this.register, target);
    this.taken = i32(1);
    this.target = this.register;
  }

  protected read<T extends Value>(type: Type<T>, offset: I32): T {
    return this.cells.read(type, offset.constant as number, this.code.depth === this.depth);
  }

  protected write(offset: I32, value: Value): void {
    this.cells.write(offset.constant as number, value, this.code.depth === this.depth);
  }

  protected miss(): void {
    this.leave();
  }

  /** Lays stretches end to end, after a search for the one that holds block `entry`. */
  private sequence(stretches: Stretch[], inLoop: boolean, translate: (stretch: Stretch) => void): void {
    const { code, routes, entry } = this;
    const [{ first }] = stretches;
    const { last } = stretches[stretches.length - 1];
    for (const stretch of stretches.toReversed()) {
      const route = { label: code.beginBlock(), indirect: stretch.last > stretch.first };
      for (let number = stretch.first; number <= stretch.last; number++) routes[number] = route;
    }
    const labels = routes.slice(first, last + 1).map(({ label }) => label);
    if (stretches.length > 1) {
      if (inLoop) code.branchIf(entry.eq(first), labels[0]);
      code.choose(entry, first, last + 1, (number) => code.branch(labels[number - first]));
    }
    for (const stretch of stretches) {
      code.end();
      translate(stretch);
    }
  }

  /** The registers that a loop reads are loaded before it, and stay in locals. */
  private translateLoop({ first, last }: Stretch): void {
    const { code, cells, routes } = this;
    const body = this.blocks
      .slice(first, last + 1)
      .map((_, i) => ({ first: first + i, last: first + i, loops: false }));
    cells.inputs.length = 0;
    code.rehearse(() => {
      for (const stretch of body) this.translateBlock(stretch.first);
    });
    cells.forget(false);
    for (const cell of cells.inputs) cells.pin(cell);

    const around = routes[first];
    code.loop((start) =>
      this.sequence(body, true, ({ first: number }) => {
        routes[number] = number === first ? { label: start, indirect: last > first } : around;
        this.translateBlock(number);
      }),
    );
  }

  private translateBlock(number: number): void {
    const { code } = this;
    const block = this.blocks[number];
    const { start, rows, ending } = block;
    const end = start + rows.length;
    this.block = block;
    this.usable = 0;
    this.inDelaySlot = false;
    this.cells.forget(true);
    for (let index = start; index < (ending === Ending.Branch ? end - 1 : end); index++) this.translate(index);

    if (ending === Ending.Interpret) {
      this.index = end;
      this.leave();
    } else if (ending === Ending.FallThrough) {
      this.spend(rows.length);
      this.goTo(end, end % CHECKPOINT_WORDS === 0);
    } else {
      const branch = rows[rows.length - 2];
      this.recordBranch();
      const delaySlot = (): void => {
        this.inDelaySlot = true;
        this.translate(end - 1);
        this.spend(rows.length);
      };
      if (branch.op !== Op.BranchLikely) delaySlot();
      const take = (): void => {
        if (branch.op === Op.BranchLikely) delaySlot();
        this.takeBranch(branch);
      };
      if (this.taken.constant !== undefined) take();
      else {
        code.if(this.taken, take);
        if (branch.op === Op.BranchLikely) this.spend(rows.length - 1);
        this.goTo(end, true);
      }
    }
  }

  private translate(index: number): void {
    const { code, block } = this;
    const row = block.rows[index - block.start];
    this.index = index;
    this.depth = code.depth;
    this.begin(i32(this.words[index]));
    if (row.coprocessor !== undefined && !(this.usable & (1 << row.coprocessor))) {
      this.usable |= 1 << row.coprocessor;
      this.require(row.coprocessor);
    }
    row.meaning(this);
    if (this.recording) {
      this.record(row.op, this.cursor, this.recordOffset);
      code.store(this.cursor, this.recordOffset + 4 * Field.Pc, this.pageLow.add(4 * index));
    }
    code.recycle();
  }

  private get recordOffset(): number {
    return (this.index - this.block.start) * RECORD_BYTES;
  }

  private recordBranch(): void {
    if (!this.recording) return;
    this.code.store(this.cursor, this.recordOffset + 4 * Field.Low, this.target.wrap());
    this.code.store(this.cursor, this.recordOffset + 4 * Field.High, this.taken.ne(0));
  }

  private takeBranch(branch: Row): void {
    const { target } = this.block;
    if (target !== undefined) {
      // Whether a J stays in its page depends on where the page is mapped.
      if (branch.operands.includes("label")) this.goTo(target, true);
      else this.if(this.target.and(-Page.Bytes).eq(this.page), () => this.goTo(target, true));
    }
    if (this.target === this.register) this.tryWithin(this.register);
    this.goFar(this.target);
  }

  /** A return or a jump through a table often lands in the same region, and then the dispatcher is not needed. */
  private tryWithin(target: I64): void {
    const { code, entry } = this;
    code.if(target.and(~Page.WordMask).eq(this.page), () => {
      const slot = code.let(load(I32, target.wrap().and(Page.WordMask), this.slots));
      code.set(entry, slot.and(Slot.Translated - 1));
      code.if(slot.xor(this.slot).ltU(Slot.Translated), () => code.branchIf(this.fuel.gtS(0), this.top));
    });
  }

  private spend(instructions: number): void {
    this.set(this.fuel, this.fuel.sub(instructions * Fuel.Instruction));
    if (this.recording) this.set(this.cursor, this.cursor.add(instructions * RECORD_BYTES));
  }

  private goTo(index: number, checkpoint: boolean): void {
    const { code, fuel } = this;
    const number = this.numbers.get(index);
    if (index === Page.Words) this.goFar(this.page.add(Page.Bytes));
    else if (number === undefined) code.return(fuel.add(4 * index + (checkpoint ? Exit.Near : Exit.Interpret)));
    else {
      const { label, indirect } = this.routes[number];
      if (checkpoint) code.if(fuel.leS(0), () => code.return(fuel.add(4 * index + Exit.Near)));
      if (indirect) code.set(this.entry, i32(number));
      code.branch(label);
    }
  }

  private goFar(target: I64): void {
    this.code.store(this.hart, State.Pc, target);
    this.code.return(this.fuel.add(Exit.Far));
  }

  /** Hands the present instruction to the interpreter. */
  private leave(): void {
    const { code, index, inDelaySlot } = this;
    if (inDelaySlot) code.store(this.hart, State.Target, this.target.when(this.taken, this.pc.add(4)));
    const spent = (index - this.block.start) * Fuel.Instruction;
    code.return(this.fuel.add(4 * index + (inDelaySlot ? Exit.InterpretDelaySlot : Exit.Interpret) - spent));
  }
}
