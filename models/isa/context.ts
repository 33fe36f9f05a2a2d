import type { FunctionBuilder } from "../../sim/wasm/function.ts";
import { I32, I64, i32, i64, load, loadInteger, type Type, type Value } from "../../sim/wasm/values.ts";
import { LINE_BYTES } from "../address.ts";
import { type Enable, ExceptionCode, type GuestException, type Hart } from "./hart.ts";
import { ENTRY_BITS, Entry, Global, Intent, Mappings, Page, State } from "./layout.ts";
import { OPERANDS, type OperandName } from "./operands.ts";
import { Field, type Op, Register } from "./record.ts";

/**
 * Carries out an instruction in TypeScript. If it returns an exception it must have changed nothing but FCSR, and it
 * may be asked again.
 */
export type Delegate = (hart: Hart, word: number) => GuestException | undefined;

/** A register: the operand that names it, or its number. */
type Named = OperandName | number;

/** The bytes of one access, once its address has been translated. `offset` is for the halves of a 128-bit one. */
export class Place {
  constructor(
    private readonly code: FunctionBuilder,
    readonly host: I32,
    private readonly bytes: number,
  ) {}

  signed(): I64 {
    return loadInteger(this.bytes, true, this.host);
  }

  unsigned(): I64 {
    return loadInteger(this.bytes, false, this.host);
  }

  read<T extends Value>(type: Type<T>, offset = 0): T {
    return load(type, this.host, offset);
  }

  /** A 64-bit integer is cut to the size of the access. */
  write(value: Value, offset = 0): void {
    this.code.store(this.host, offset, value, Math.min(this.bytes, value.type.bytes));
  }
}

const FIRST_STORE_DATA_SOURCE = 2;

/**
 * What a row's meaning is written with. It runs when code is generated, not when the instruction is: once for the
 * interpreter, where the word's fields are variables, and once for each use in translated code, where they are constants.
 *
 * Two rules. A value is evaluated where it is used, so pin with `let` one that is used twice or after a register is
 * written. And whatever can leave the instruction (an access, `raise`, `serialize`, `delegate`) precedes every write.
 * The registers that a meaning mentions become its record's sources and destinations.
 */
export abstract class Context {
  /** The address of the hart's state, and of its translation cache. */
  protected abstract readonly hart: I32;
  protected abstract readonly mappings: I32;
  protected word = i32(0);
  /** The parts of the record that only some instructions have. */
  protected size = i32(0);
  protected accessed: { address: I64; entry: I32 } | undefined = undefined;
  private readonly sources: I32[] = [];
  private readonly destinations: I32[] = [];
  /** Which registers those are, so that one mentioned twice is noted once. */
  private readonly sourceKeys: string[] = [];
  private readonly destinationKeys: string[] = [];

  constructor(
    protected readonly code: FunctionBuilder,
    protected readonly recording: boolean,
  ) {}

  abstract get pc(): I64;
  /** Ends the instruction with an exception. */
  abstract raise(code: ExceptionCode): void;
  /** Ends the batch, unless the instruction is being stepped: what follows happens at the present. */
  abstract serialize(): void;
  /** Ends the instruction by handing all of it to `delegate`. That costs as much as a few dozen instructions. */
  abstract delegate(delegate: Delegate): void;
  /** Like `delegate`, but the instruction goes on, unless there was an exception. */
  abstract consult(delegate: Delegate): void;
  /** Goes to the row's `label` or `target` after the delay slot: if `condition` is not zero, or always. */
  abstract branch(condition?: I32): void;
  abstract jump(target: I64): void;

  /** A piece of the hart's state, at an offset that the translator always knows. */
  protected abstract read<T extends Value>(type: Type<T>, offset: I32): T;
  protected abstract write(offset: I32, value: Value): void;
  /** Handles an access whose `entry` is not for `address`: leaves the instruction, or sets `entry` to one that is. */
  protected abstract miss(entry: I32, address: I64, bytes: number, intent: Intent): void;

  /** Evaluates `value` now, into a variable. */
  let<T extends Value>(value: T): T {
    return this.code.let(value);
  }

  set<T extends Value>(variable: T, value: T): void {
    this.code.set(variable, value);
  }

  if(condition: I32, then: () => void, otherwise?: () => void): void {
    this.code.if(condition, then, otherwise);
  }

  field(name: OperandName): I32 {
    const { low, width, signed } = OPERANDS[name];
    if (signed) return this.word.shl(32 - low - width).shrS(32 - width);
    return this.word.shrU(low).and((1 << width) - 1);
  }

  get immediate(): I64 {
    return this.field("immediate").extendS();
  }

  /** Of an ordinary load or store. */
  get address(): I64 {
    return this.rs.add(this.immediate);
  }

  gpr(name: Named): I64 {
    const number = this.reads(Register.None, name);
    return number.constant === 0 ? i64(0) : this.read(I64, number.shl(3));
  }

  setGpr(name: Named, value: I64): void {
    const number = this.writes(Register.None, name);
    if (number.constant !== 0) this.write(number.shl(3), value);
  }

  get rs(): I64 {
    return this.gpr("rs");
  }

  get rt(): I64 {
    return this.gpr("rt");
  }

  set rt(value: I64) {
    this.setGpr("rt", value);
  }

  get rd(): I64 {
    return this.gpr("rd");
  }

  set rd(value: I64) {
    this.setGpr("rd", value);
  }

  get hi(): I64 {
    this.reads(Register.HiLo, 0);
    return this.read(I64, i32(State.Hi));
  }

  set hi(value: I64) {
    this.writes(Register.HiLo, 0);
    this.write(i32(State.Hi), value);
  }

  get lo(): I64 {
    this.reads(Register.HiLo, 0);
    return this.read(I64, i32(State.Lo));
  }

  set lo(value: I64) {
    this.writes(Register.HiLo, 0);
    this.write(i32(State.Lo), value);
  }

  get userLocal(): I64 {
    return this.read(I64, i32(State.UserLocal));
  }

  /** `Hart.operand`. */
  get operand(): I64 {
    return this.read(I64, i32(State.Operand));
  }

  set operand(value: I64) {
    this.write(i32(State.Operand), value);
  }

  /** Not zero if that is enabled. */
  enabled(what: Enable): I32 {
    return this.read(I32, i32(State.Enabled)).and(what);
  }

  /** A floating-point register, seen as any type. A 32-bit type is its lower half, unless `upper`. */
  fpr<T extends Value>(name: Named, type: Type<T>, upper = false): T {
    const offset = this.reads(Register.Fpr, name).shl(3);
    return this.read(type, offset.add(State.Fpr + (upper ? 4 : 0)));
  }

  /** A 32-bit value leaves the other half as it is. */
  setFpr(name: Named, value: Value, upper = false): void {
    const offset = this.writes(Register.Fpr, name).shl(3);
    this.write(offset.add(State.Fpr + (upper ? 4 : 0)), value);
  }

  /** Timing sees no dependence through FCSR. Its condition codes are noted with `reads` and `writes`. */
  get fcsr(): I32 {
    return this.read(I32, i32(State.Fcsr));
  }

  set fcsr(value: I32) {
    this.write(i32(State.Fcsr), value);
  }

  /** Notes a source, in the file that starts at `file`, and returns its number there. */
  reads(file: Register, name: Named): I32 {
    return this.note(this.sources, this.sourceKeys, file, name);
  }

  writes(file: Register, name: Named): I32 {
    return this.note(this.destinations, this.destinationKeys, file, name);
  }

  /** An instruction makes one access at most, of up to 16 bytes. */
  load(address: I64, bytes: number): Place {
    return this.access(address, bytes, Intent.Load);
  }

  /** Registers read before this call make the address, and those read after it the data. */
  store(address: I64, bytes: number): Place {
    return this.access(address, bytes, Intent.Store);
  }

  /** For a store that reads the place to keep some of its bytes. */
  merge(address: I64, bytes: number): Place {
    return this.access(address, bytes, Intent.Merge);
  }

  prefetch(address: I64): void {
    if (this.recording) this.access(address, 1, Intent.Prefetch);
  }

  loadLinked(address: I64, bytes: number): I64 {
    const place = this.access(address, bytes, Intent.LoadLinked);
    const value = this.let(place.signed());
    this.code.store(load(I32, this.hart, State.Link), 0, place.host);
    this.code.store(this.hart, State.LinkedValue, value);
    return value;
  }

  /** Stores `rt` if the link is intact and memory still holds what LL read, and says whether it did. */
  storeConditional(address: I64, bytes: number): I32 {
    const { code, hart } = this;
    const place = this.access(address, bytes, Intent.StoreConditional);
    const value = this.rt;
    const link = this.let(load(I32, hart, State.Link));
    const unchanged = place.signed().eq(load(I64, hart, State.LinkedValue));
    const succeeds = this.let(load(I32, link).eq(place.host).and(unchanged));
    code.store(link, 0, i32(0));
    code.if(succeeds, () => {
      place.write(value);
      code.set(link, i32(Global.Links));
      code.loop((next) => {
        code.if(load(I32, link).xor(place.host).ltU(LINE_BYTES), () => code.store(link, 0, i32(0)));
        code.set(link, link.add(4));
        code.branchIf(link.ltU(load(I32, i32(0), Global.LinksEnd)), next);
      });
    });
    this.size = succeeds.mul(bytes << 24);
    return succeeds;
  }

  protected begin(word: I32): void {
    this.word = word;
    if (!this.recording) return;
    this.size = i32(0);
    this.accessed = undefined;
    this.sources.length = this.sourceKeys.length = this.destinations.length = this.destinationKeys.length = 0;
  }

  protected require(coprocessor: number | undefined): void {
    if (coprocessor === undefined) return;
    this.if(this.enabled(1 << coprocessor).eqz(), () => this.raise(ExceptionCode.CoprocessorUnusable));
  }

  /** Where the row's `label` or `target` leads. */
  protected targetOf(operands: readonly OperandName[]): I64 {
    if (operands.includes("label")) return this.pc.add(this.field("label").shl(2).add(4).extendS());
    return this.pc.add(4).and(-0x10000000).or(this.field("target").shl(2).extendU());
  }

  /** Writes what the meaning has shown of its record, which is at `offset` from `cursor`. */
  protected record(op: Op, cursor: I32, offset: number): void {
    const { code, accessed } = this;
    const packed = (registers: I32[]): I32 => registers.reduce((all, one, i) => all.or(one.shl(8 * i)), i32(0));
    code.store(cursor, offset + 4 * Field.Operation, packed(this.destinations).shl(8).or(op).or(this.size));
    code.store(cursor, offset + 4 * Field.Sources, packed(this.sources));
    if (accessed === undefined) return;
    const { address, entry } = accessed;
    code.store(cursor, offset + 4 * Field.Low, address.wrap().add(load(I32, entry, Entry.Physical)));
    code.store(cursor, offset + 4 * Field.High, load(I32, entry, Entry.High));
    code.store(cursor, offset + 4 * Field.Page, address.shrU(Page.Bits).wrap());
  }

  private note(registers: I32[], keys: string[], file: Register, name: Named): I32 {
    const number = typeof name === "number" ? i32(name) : this.field(name);
    const room = registers === this.sources ? 4 : 2;
    if (this.recording && registers.length < room && !keys.includes(`${file} ${name}`)) {
      keys.push(`${file} ${name}`);
      registers.push(number.add(file));
    }
    return number;
  }

  private access(virtual: I64, bytes: number, intent: Intent): Place {
    const address = this.let(virtual);
    const index = address.wrap().shrU(Page.Bits - ENTRY_BITS);
    const entry = this.let(index.and((Mappings.DataEntries - 1) * Entry.Bytes).add(this.mappings));
    const tag = load(I64, entry, intent >= Intent.Store ? Entry.StoreTag : Entry.Tag);
    // The low bits stay in the comparison, so that an unaligned address misses.
    this.if(address.and(-Page.Bytes + bytes - 1).ne(tag), () => this.miss(entry, address, bytes, intent));
    if (this.recording) {
      this.accessed = { address, entry };
      this.size = i32(bytes << 24);
      while (this.sources.length < FIRST_STORE_DATA_SOURCE) this.sources.push(i32(Register.None));
      this.sourceKeys.length = 0;
    }
    return new Place(this.code, this.let(address.wrap().add(load(I32, entry, Entry.Host))), bytes);
  }
}
