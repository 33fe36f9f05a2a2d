import type { CoreConfig } from "../../configs/core.ts";
import { Registry } from "../../sim/registry.ts";

export interface DirectionPredictor {
  /** Returns its guess for the branch at `pc`, and only then learns from `taken`. Both are 1 for taken and 0 for not. */
  predict(pc: number, taken: number): number;
}

export type DirectionPredictorFactory = (config: CoreConfig["branch"]) => DirectionPredictor;

/** A two-bit counter's next value, at index `counter * 2 + up`. Its high bit is its guess. */
const SATURATE = Uint8Array.of(0, 1, 0, 2, 1, 3, 2, 3);

function counters(entries: number): Uint8Array {
  return new Uint8Array(entries).fill(1);
}

/** One table of counters, indexed by the PC and as many bits of global history as are kept. */
class Gshare implements DirectionPredictor {
  private readonly table: Uint8Array;
  private readonly historyMask: number;
  private history = 0;

  constructor(entries: number, historyBits: number) {
    this.table = counters(entries);
    this.historyMask = (1 << historyBits) - 1;
  }

  predict(pc: number, taken: number): number {
    const { table } = this;
    const index = ((pc >> 2) ^ this.history) & (table.length - 1);
    const counter = table[index];
    table[index] = SATURATE[counter * 2 + taken];
    this.history = ((this.history << 1) | taken) & this.historyMask;
    return counter >> 1;
  }
}

/** The GS464e's three tables: GBSEL chooses, for each branch, between GBHT and LBHT. */
class Tournament implements DirectionPredictor {
  private readonly gbht: Gshare;
  private readonly lbht: Gshare;
  private readonly gbsel: Uint8Array;

  constructor(entries: number, historyBits: number) {
    this.gbht = new Gshare(entries, historyBits);
    this.lbht = new Gshare(entries, 0);
    this.gbsel = counters(entries);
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
  tournament: ({ tableEntries, historyBits }) => new Tournament(tableEntries, historyBits),
  gshare: ({ tableEntries, historyBits }) => new Gshare(tableEntries, historyBits),
  bimodal: ({ tableEntries }) => new Gshare(tableEntries, 0),
});
