import type { Arena } from "../../../sim/wasm/arena.ts";
import { FunctionBuilder, type Label, type Signature } from "../../../sim/wasm/function.ts";
import { compile, instantiate, type WasmFunction } from "../../../sim/wasm/module.ts";
import { call, F64, I32, i32, load, type Value } from "../../../sim/wasm/values.ts";

const SIGNATURE: Signature = { parameters: [I32, I32], result: I32 };

/** A typed array in the arena, as compiled code sees it. */
export class Table<T extends Value> {
  constructor(
    private readonly code: FunctionBuilder,
    private readonly view: Int32Array | Float64Array,
  ) {}

  /** Element `index + word`. */
  at(index: I32 | number, word = 0): T {
    return load<Value>(this.view instanceof Int32Array ? I32 : F64, this.offsetOf(index), this.baseOf(word)) as T;
  }

  set(index: I32 | number, word: number, value: T): void {
    this.code.store(this.offsetOf(index), this.baseOf(word), value);
  }

  add(this: Table<I32>, index: I32 | number, amount: I32 | number): void {
    this.set(index, 0, this.at(index).add(amount));
  }

  private offsetOf(index: I32 | number): I32 {
    return (typeof index === "number" ? i32(index) : index).shl(Math.log2(this.view.BYTES_PER_ELEMENT));
  }

  private baseOf(word: number): number {
    return this.view.byteOffset + word * this.view.BYTES_PER_ELEMENT;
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

  table(view: Int32Array): Table<I32> {
    return new Table(this, view);
  }

  floats(view: Float64Array): Table<F64> {
    return new Table(this, view);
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
    this.return(i32(0));
    const module = compile({
      signatures: [SIGNATURE],
      imports: this.callbacks.map(() => SIGNATURE),
      functions: [this],
    });
    return instantiate(module, { memory: arena.memory, functions: this.callbacks })[0];
  }
}
