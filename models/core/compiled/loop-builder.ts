import type { Arena } from "../../../sim/wasm/arena.ts";
import { FunctionBuilder, type Label, type Signature } from "../../../sim/wasm/function.ts";
import { compile, instantiate, type WasmFunction } from "../../../sim/wasm/module.ts";
import { call, F64, I32, i32, load, loadInteger } from "../../../sim/wasm/values.ts";

export const WORD_BYTES = Int32Array.BYTES_PER_ELEMENT;
const SIGNATURE: Signature = { parameters: [I32, I32], result: I32 };

/** Some words at a fixed distance from a byte offset that is known when the code runs. */
export class Struct {
  constructor(
    private readonly code: FunctionBuilder,
    private readonly base: number,
    private readonly offset: I32,
  ) {}

  get(word = 0): I32 {
    return load(I32, this.offset, this.base + word * WORD_BYTES);
  }

  byte(word: number, byte: number): I32 {
    return loadInteger(1, false, this.offset, this.base + word * WORD_BYTES + byte).wrap();
  }

  set(word: number, value: I32 | number): void {
    this.code.store(this.offset, this.base + word * WORD_BYTES, typeof value === "number" ? i32(value) : value);
  }

  add(word: number, amount: I32 | number): void {
    this.set(word, this.get(word).add(amount));
  }
}

export function later(a: I32, b: I32): I32 {
  return a.when(a.gtS(b), b);
}

/** Builds one function over a core's own tables, with their addresses and the core's parameters as constants. */
export class LoopBuilder extends FunctionBuilder {
  private readonly callbacks: ((a: number, b: number) => void)[] = [];
  private readonly ignored = this.variable(I32);

  constructor() {
    super(SIGNATURE);
  }

  /** An array in the arena, from `offset` bytes into it. */
  struct(view: Int32Array, offset: I32 = i32(0)): Struct {
    return new Struct(this, view.byteOffset, offset);
  }

  /** An array in the arena, from element `index`. */
  element(view: Int32Array, index: I32): Struct {
    return this.struct(view, index.shl(Math.log2(WORD_BYTES)));
  }

  float(view: Float64Array, index: I32): F64 {
    return load(F64, index.shl(Math.log2(view.BYTES_PER_ELEMENT)), view.byteOffset);
  }

  setFloat(view: Float64Array, index: I32, value: F64): void {
    this.store(index.shl(Math.log2(view.BYTES_PER_ELEMENT)), view.byteOffset, value);
  }

  increase(variable: I32, amount: I32 | number = 1): void {
    this.set(variable, variable.add(amount));
  }

  /** Repeats `body` until it branches to `done`. */
  repeat(body: (done: Label, again: Label) => void): void {
    this.block((done) =>
      this.loop((again) => {
        body(done, again);
        this.branch(again);
      }),
    );
  }

  while(condition: I32, body: () => void): void {
    this.if(condition, () =>
      this.loop((again) => {
        body();
        this.branchIf(condition, again);
      }),
    );
  }

  callBack(callback: (a: number, b: number) => void, a: I32, b: I32): void {
    this.set(this.ignored, call(I32, this.callbacks.push(callback) - 1, a, b));
  }

  finish(arena: Arena): WasmFunction {
    const module = compile({
      signatures: [SIGNATURE],
      imports: this.callbacks.map(() => SIGNATURE),
      functions: [this],
    });
    return instantiate(module, { memory: arena.memory, functions: this.callbacks })[0];
  }
}
