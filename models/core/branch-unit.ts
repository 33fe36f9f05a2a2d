import type { CoreConfig } from "../../configs/core.ts";
import { Op } from "../isa/record.ts";
import { type DirectionPredictor, directionPredictors } from "./direction-predictors.ts";

export const enum Prediction {
  Right,
  /** Right, but fetch learns the target only when the branch is predecoded. */
  Late,
  Wrong,
}

/** A call returns to the instruction after its delay slot. */
const RETURN_OFFSET = 8;

/** Predicts each branch and learns its outcome at once, since no wrong path is run. */
export class BranchUnit {
  private readonly directions: DirectionPredictor;
  /** Direct-mapped pairs of a branch's PC and its last target. */
  private readonly btb: Int32Array;
  private readonly returns: Int32Array;
  private top = 0;

  constructor(config: CoreConfig["branch"]) {
    this.directions = directionPredictors.get(config.predictor)(config);
    this.btb = new Int32Array(2 * config.btbEntries);
    this.returns = new Int32Array(config.returnStackEntries);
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
      const guess = returns[this.top];
      this.top = (this.top === 0 ? returns.length : this.top) - 1;
      return guess === target ? Prediction.Right : Prediction.Wrong;
    }
    // Position-independent code links to the next instruction just to read the PC, and never returns.
    if ((op === Op.Call || op === Op.IndirectCall) && target !== ((pc + RETURN_OFFSET) | 0)) {
      this.top = this.top + 1 === returns.length ? 0 : this.top + 1;
      returns[this.top] = pc + RETURN_OFFSET;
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
