import type { CoreConfig } from "../../configs/core.ts";
import { Registry } from "../../sim/registry.ts";
import type { Arena } from "../../sim/wasm/arena.ts";

export interface DirectionPredictor {
  /** Returns its guess for the branch at `pc`, and only then learns from `taken`. Both are 1 for taken and 0 for not. */
  predict(pc: number, taken: number): number;
}

/** Where the built-in predictors keep their tables, so that compiled timing can reach them. */
type Tables = Pick<Arena, "int32s">;

export type DirectionPredictorFactory = (config: CoreConfig["branch"], memory: Tables) => DirectionPredictor;

/** A two-bit counter's next value, at index `counter * 2 + up`. Its high bit is its guess. */
const SATURATE = Uint8Array.of(0, 1, 0, 2, 1, 3, 2, 3);

function counters(entries: number, memory: Tables): Int32Array {
  return memory.int32s(entries).fill(1);
}

/** One table of counters, indexed by the PC and as many bits of global history as are kept. */
export class Gshare implements DirectionPredictor {
  readonly table: Int32Array;
  readonly historyMask: number;
  /** One number: the GHR. */
  readonly history: Int32Array;

  constructor(entries: number, historyBits: number, memory: Tables) {
    this.table = counters(entries, memory);
    this.history = memory.int32s(1);
    this.historyMask = (1 << historyBits) - 1;
  }

  predict(pc: number, taken: number): number {
    const { table } = this;
    const index = ((pc >> 2) ^ this.history[0]) & (table.length - 1);
    const counter = table[index];
    table[index] = SATURATE[counter * 2 + taken];
    this.history[0] = ((this.history[0] << 1) | taken) & this.historyMask;
    return counter >> 1;
  }
}

/** The GS464e's three tables: GBSEL chooses, for each branch, between GBHT and LBHT. */
export class Tournament implements DirectionPredictor {
  readonly gbht: Gshare;
  readonly lbht: Gshare;
  readonly gbsel: Int32Array;

  constructor(entries: number, historyBits: number, memory: Tables) {
    this.gbht = new Gshare(entries, historyBits, memory);
    this.lbht = new Gshare(entries, 0, memory);
    this.gbsel = counters(entries, memory);
  }

  predict(pc: number, taken: number): number {
    const global = this.gbht.predict(pc, taken);
    const local = this.lbht.predict(pc, taken);
    if (global === local) return local;
    const index = (pc >> 2) & (this.gbsel.length - 1);
    const choice = this.gbsel[index];
    this.gbsel[index] = SATURATE[choice * 2 + (local ^ taken)];
    return choice >> 1 ? global : local;
  }
}

export const directionPredictors = new Registry<DirectionPredictorFactory>("branch predictor", {
  tournament: ({ tableEntries, historyBits }, memory) => new Tournament(tableEntries, historyBits, memory),
  gshare: ({ tableEntries, historyBits }, memory) => new Gshare(tableEntries, historyBits, memory),
  bimodal: ({ tableEntries }, memory) => new Gshare(tableEntries, 0, memory),
});
