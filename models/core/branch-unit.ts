import type { CoreConfig } from "../../configs/core.ts";
import type { Arena } from "../../sim/wasm/arena.ts";
import { Op, RETURN_OFFSET } from "../isa/record.ts";
import { type DirectionPredictor, directionPredictors, Tournament } from "./direction-predictors.ts";

export const enum Prediction {
  Right,
  /** Right, but fetch learns the target only when the branch is predecoded. */
  Late,
  Wrong,
}

/** Predicts each branch and learns its outcome at once, since no wrong path is run. */
export class BranchUnit {
  readonly directions: DirectionPredictor;
  /** Direct-mapped pairs of a branch's PC and its last target. */
  readonly btb: Int32Array;
  readonly returns: Int32Array;
  /** One number: the top of the return stack. */
  readonly top: Int32Array;

  constructor(config: CoreConfig["branch"], arena: Arena) {
    this.directions =
      config.predictor === "tournament"
        ? new Tournament(config.tableEntries, config.historyBits, arena)
        : directionPredictors.get(config.predictor)(config);
    this.top = arena.int32s(1);
    this.btb = arena.int32s(2 * config.btbEntries);
    this.returns = arena.int32s(config.returnStackEntries);
  }

  predict(op: Op, pc: number, target: number, taken: number): Prediction {
    if (op !== Op.Branch) return this.predictOther(op, pc, target, taken);
    const guess = this.directions.predict(pc, taken);
    const known = taken === 0 || this.knowsTarget(pc, target);
    if (guess !== taken) return Prediction.Wrong;
    return known ? Prediction.Right : Prediction.Late;
  }

  private predictOther(op: Op, pc: number, target: number, taken: number): Prediction {
    // Branch-likely and conditional calls are always taken to be taken.
    if (taken === 0) return Prediction.Wrong;
    const { returns } = this;
    if (op === Op.Return) {
      const guess = returns[this.top[0]];
      this.top[0] = (this.top[0] === 0 ? returns.length : this.top[0]) - 1;
      return guess === target ? Prediction.Right : Prediction.Wrong;
    }
    // Position-independent code links to the next instruction just to read the PC, and never returns.
    if ((op === Op.Call || op === Op.IndirectCall) && target !== ((pc + RETURN_OFFSET) | 0)) {
      this.top[0] = this.top[0] + 1 === returns.length ? 0 : this.top[0] + 1;
      returns[this.top[0]] = pc + RETURN_OFFSET;
    }
    if (this.knowsTarget(pc, target)) return Prediction.Right;
    return op === Op.IndirectJump || op === Op.IndirectCall ? Prediction.Wrong : Prediction.Late;
  }

  private knowsTarget(pc: number, target: number): boolean {
    const { btb } = this;
    const entry = (pc >> 1) & (btb.length - 2);
    if (btb[entry] === pc && btb[entry + 1] === target) return true;
    btb[entry] = pc;
    btb[entry + 1] = target;
    return false;
  }
}
