// The quick cases of the structures that `Lookup` consults. Each one either does just what its structure's own method
// would, or branches to `stop` having changed nothing.

import type { Label } from "../../../sim/wasm/function.ts";
import { type F64, type I32, i32 } from "../../../sim/wasm/values.ts";
import { LINE_BITS } from "../../address.ts";
import { Op } from "../../isa/record.ts";
import { type BranchUnit, Prediction, RETURN_OFFSET } from "../branch-unit.ts";
import { type Gshare, Tournament } from "../direction-predictors.ts";
import type { FunctionTable } from "../function-table.ts";
import { type RecentStores, StoreEntry } from "../recent-stores.ts";
import type { MicroTlb } from "../tlbs.ts";
import type { LoopBuilder, Table } from "./loop-builder.ts";

export function checkQuiet(code: LoopBuilder, quiet: Float64Array, address: I32, line: F64, stop: Label): void {
  const set = address.shrU(LINE_BITS).and(quiet.length - 1);
  code.branchIf(code.floats(quiet).at(set).ne(line), stop);
}

export function checkRow(code: LoopBuilder, { sites }: FunctionTable, pc: I32, stop: Label): I32 {
  const site = code.let(pc.shrU(1).and(sites.length - 2));
  code.branchIf(code.table(sites).at(site).ne(pc), stop);
  return code.let(code.table(sites).at(site, 1));
}

export function checkTlb(code: LoopBuilder, tlb: MicroTlb, key: I32, stop: Label): void {
  const entry = code.let(code.table(tlb.hints).at(key.and(tlb.hints.length - 1)));
  code.branchIf(code.table(tlb.keys).at(entry).ne(key), stop);
  const uses = code.floats(tlb.uses);
  const now = code.let(uses.at(0).add(1));
  uses.set(0, 0, now);
  code.floats(tlb.lastUse).set(entry, 0, now);
}

function storeEntry(code: LoopBuilder, stores: RecentStores, address: I32): I32 {
  return code.let(
    address
      .shrU(3)
      .mul(StoreEntry.Words)
      .and(stores.entries.length - 1),
  );
}

function byteMask(address: I32, bytes: I32): I32 {
  return i32(1).shl(bytes).sub(1).shl(address.and(7)).and(0xff);
}

export function addStore(code: LoopBuilder, stores: RecentStores, address: I32, bytes: I32, sequence: I32): void {
  const entries = code.table(stores.entries);
  const entry = storeEntry(code, stores, address);
  entries.set(entry, StoreEntry.Doubleword, address.shrS(3));
  entries.set(entry, StoreEntry.Bytes, byteMask(address, bytes));
  entries.set(entry, StoreEntry.Sequence, sequence);
}

export function storeDistance(code: LoopBuilder, stores: RecentStores, address: I32, bytes: I32, sequence: I32): I32 {
  const entries = code.table(stores.entries);
  const entry = storeEntry(code, stores, address);
  const distance = code.let(sequence.sub(entries.at(entry, StoreEntry.Sequence)));
  const same = entries.at(entry, StoreEntry.Doubleword).eq(address.shrS(3));
  const overlaps = entries.at(entry, StoreEntry.Bytes).and(byteMask(address, bytes)).ne(0);
  return code.let(distance.when(distance.ltU(stores.window).and(same).and(overlaps), i32(0)));
}

/** Moves a two-bit counter, and returns what it guessed before. */
function count(code: LoopBuilder, counters: Table<I32>, index: I32, up: I32): I32 {
  const counter = code.let(counters.at(index));
  const moved = code.let(counter.add(up.shl(1)).sub(1));
  counters.set(index, 0, moved.when(moved.ltU(4), counter));
  return counter.shrU(1);
}

function predictGshare(code: LoopBuilder, { table, history, historyMask }: Gshare, pc: I32, taken: I32): I32 {
  const past = historyMask === 0 ? i32(0) : code.let(code.table(history).at(0));
  if (historyMask !== 0) code.table(history).set(0, 0, past.shl(1).or(taken).and(historyMask));
  return count(
    code,
    code.table(table),
    code.let(
      pc
        .shrS(2)
        .xor(past)
        .and(table.length - 1),
    ),
    taken,
  );
}

function predictTournament(code: LoopBuilder, { gbht, lbht, gbsel }: Tournament, pc: I32, taken: I32): I32 {
  const global = predictGshare(code, gbht, pc, taken);
  const guess = code.let(predictGshare(code, lbht, pc, taken));
  code.if(global.ne(guess), () => {
    const useGlobal = count(code, code.table(gbsel), code.let(pc.shrS(2).and(gbsel.length - 1)), guess.xor(taken));
    code.set(guess, global.when(useGlobal, guess));
  });
  return guess;
}

/** Returns a `Prediction`. Conditional branches stop, unless the predictor is the chip's own. */
export function predictBranch(
  code: LoopBuilder,
  unit: BranchUnit,
  op: I32,
  pc: I32,
  target: I32,
  taken: I32,
  stop: Label,
): I32 {
  const { directions } = unit;
  const [btb, returns, top] = [unit.btb, unit.returns, unit.top].map((view) => code.table(view));
  const last = unit.returns.length - 1;
  const prediction = code.let(i32(Prediction.Right));
  const consultBtb = (otherwise: I32): void => {
    const entry = code.let(pc.shrS(1).and(unit.btb.length - 2));
    code.if(btb.at(entry).ne(pc).or(btb.at(entry, 1).ne(target)), () => {
      btb.set(entry, 0, pc);
      btb.set(entry, 1, target);
      code.set(prediction, otherwise);
    });
  };
  const wrongIf = (wrong: I32): void => code.set(prediction, i32(Prediction.Wrong).when(wrong, prediction));

  code.block((predicted) => {
    code.if(op.eq(Op.Branch), () => {
      if (!(directions instanceof Tournament)) return code.branch(stop);
      const guess = predictTournament(code, directions, pc, taken);
      code.if(taken, () => consultBtb(i32(Prediction.Late)));
      wrongIf(guess.ne(taken));
      code.branch(predicted);
    });
    wrongIf(taken.eqz());
    code.branchIf(taken.eqz(), predicted);
    code.if(op.eq(Op.Return), () => {
      wrongIf(returns.at(top.at(0)).ne(target));
      top.set(0, 0, top.at(0).sub(1).when(top.at(0), i32(last)));
      code.branch(predicted);
    });
    code.if(
      op
        .eq(Op.Call)
        .or(op.eq(Op.IndirectCall))
        .and(target.ne(pc.add(RETURN_OFFSET))),
      () => {
        top.set(0, 0, top.at(0).add(1).when(top.at(0).ne(last), i32(0)));
        returns.set(top.at(0), 0, pc.add(RETURN_OFFSET));
      },
    );
    consultBtb(i32(Prediction.Wrong).when(op.eq(Op.IndirectJump).or(op.eq(Op.IndirectCall)), i32(Prediction.Late)));
  });
  return prediction;
}
