// The quick cases of the structures that `Lookup` consults. Each one either does just what its structure's own method
// would, or branches to `stop` having changed nothing.

import type { Label } from "../../../sim/wasm/function.ts";
import { type I32, i32 } from "../../../sim/wasm/values.ts";
import { Frame, Op, RETURN_OFFSET } from "../../isa/record.ts";
import { Side } from "../../scache/transaction.ts";
import { type BranchUnit, Prediction } from "../branch-unit.ts";
import { type DirectionPredictor, type Gshare, Tournament } from "../direction-predictors.ts";
import type { FunctionTable } from "../function-table.ts";
import type { Recency } from "../recency.ts";
import { type RecentStores, StoreEntry } from "../recent-stores.ts";
import { FRAMES_PER_PAGE_BITS, FRAMES_PER_PAIR_BITS, type Tlbs, UNMAPPED_FRAME_MASK } from "../tlbs.ts";
import { type LoopBuilder, type Struct, WORD_BYTES } from "./loop-builder.ts";

export function checkRow(code: LoopBuilder, { sites }: FunctionTable, pc: I32, stop: Label): I32 {
  const site = code.struct(sites, code.let(pc.shl(1).and(sites.byteLength - 2 * WORD_BYTES)));
  code.branchIf(site.get().ne(pc.or(1)), stop);
  return code.let(site.get(1));
}

export function stamp(code: LoopBuilder, { uses, lastUse }: Recency, slot: I32): void {
  const now = code.let(code.struct(uses).float().add(1));
  code.struct(uses).setFloat(0, now);
  code.element(lastUse, slot).setFloat(0, now);
}

export function checkTlb(code: LoopBuilder, tlbs: Tlbs, side: Side, frame: I32, physical: I32, stop: Label): void {
  const tlb = side === Side.Data ? tlbs.dtlb : tlbs.itlb;
  const key = code.let(frame.shrU(side === Side.Data ? FRAMES_PER_PAIR_BITS : FRAMES_PER_PAGE_BITS));
  code.block((translated) => {
    if (!tlbs.chargeRefills)
      code.branchIf(frame.xor(physical.shrU(Frame.Bits)).and(UNMAPPED_FRAME_MASK).eqz(), translated);
    const entry = code.let(code.element(tlb.hints, key.and(tlb.hints.length - 1)).get());
    code.branchIf(code.element(tlb.keys, entry).get().ne(key), stop);
    stamp(code, tlb.recency, entry);
  });
}

function storeEntry(code: LoopBuilder, { entries }: RecentStores, address: I32): Struct {
  return code.element(
    entries,
    code.let(
      address
        .shrU(3)
        .mul(StoreEntry.Words)
        .and(entries.length - 1),
    ),
  );
}

function byteMask(address: I32, bytes: I32): I32 {
  return i32(1).shl(bytes).sub(1).shl(address.and(7)).and(0xff);
}

export function addStore(code: LoopBuilder, stores: RecentStores, address: I32, bytes: I32, sequence: I32): void {
  const entry = storeEntry(code, stores, address);
  entry.set(StoreEntry.Doubleword, address.shrS(3));
  entry.set(StoreEntry.Bytes, byteMask(address, bytes));
  entry.set(StoreEntry.Sequence, sequence);
}

/** If a load depends on a store, runs `found` with the distance back to it, and whether it wrote all of the bytes. */
export function findStore(
  code: LoopBuilder,
  stores: RecentStores,
  address: I32,
  bytes: I32,
  sequence: I32,
  found: (distance: I32, covered: I32) => void,
): void {
  const entry = storeEntry(code, stores, address);
  const distance = code.let(sequence.sub(entry.get(StoreEntry.Sequence)));
  code.block((none) => {
    code.branchIf(distance.sub(1).geU(stores.window - 1), none);
    code.branchIf(entry.get(StoreEntry.Doubleword).ne(address.shrS(3)), none);
    const wanted = code.let(byteMask(address, bytes));
    const written = code.let(entry.get(StoreEntry.Bytes).and(wanted));
    code.if(written, () => found(distance, written.eq(wanted)));
  });
}

/** Moves a two-bit counter, and returns what it guessed before. */
function count(code: LoopBuilder, table: Uint8Array, index: I32, up: I32): I32 {
  const element = code.struct(table, code.let(index.and(table.length - 1)));
  const counter = code.let(element.byte());
  const moved = code.let(counter.add(up.shl(1)).sub(1));
  element.setByte(moved.when(moved.ltU(4), counter));
  return counter.shrU(1);
}

function predictGshare(code: LoopBuilder, { table, history, historyMask }: Gshare, pc: I32, taken: I32): I32 {
  const past = historyMask === 0 ? i32(0) : code.let(code.struct(history).get());
  if (historyMask !== 0) code.struct(history).set(0, past.shl(1).or(taken).and(historyMask));
  return count(code, table, pc.shrU(2).xor(past), taken);
}

function predictTournament(code: LoopBuilder, { gbht, lbht, gbsel }: Tournament, pc: I32, taken: I32): I32 {
  const global = predictGshare(code, gbht, pc, taken);
  const guess = code.let(predictGshare(code, lbht, pc, taken));
  code.if(global.ne(guess), () =>
    code.set(guess, global.when(count(code, gbsel, pc.shrU(2), guess.xor(taken)), guess)),
  );
  return guess;
}

function predictDirection(code: LoopBuilder, directions: DirectionPredictor, pc: I32, taken: I32): I32 {
  if (directions instanceof Tournament) return predictTournament(code, directions, pc, taken);
  return code.callBack((branch, outcome) => directions.predict(branch, outcome), pc, taken);
}

/** Returns a `Prediction`. */
export function predictBranch(
  code: LoopBuilder,
  { directions, btb, returns, top: topCell }: BranchUnit,
  op: I32,
  pc: I32,
  target: I32,
  taken: I32,
): I32 {
  const top = code.struct(topCell);
  const last = returns.length - 1;
  const prediction = code.let(i32(Prediction.Right));
  const consultBtb = (otherwise: I32): void => {
    const entry = code.struct(btb, code.let(pc.shl(1).and(btb.byteLength - 2 * WORD_BYTES)));
    code.if(entry.get().xor(pc).or(entry.get(1).xor(target)), () => {
      entry.set(0, pc);
      entry.set(1, target);
      code.set(prediction, otherwise);
    });
  };
  const wrongIf = (wrong: I32): void => code.set(prediction, i32(Prediction.Wrong).when(wrong, prediction));

  code.block((predicted) => {
    code.if(op.eq(Op.Branch), () => {
      const guess = predictDirection(code, directions, pc, taken);
      code.if(taken, () => consultBtb(i32(Prediction.Late)));
      wrongIf(guess.ne(taken));
      code.branch(predicted);
    });
    wrongIf(taken.eqz());
    code.branchIf(taken.eqz(), predicted);
    code.if(op.eq(Op.Return), () => {
      wrongIf(code.element(returns, top.get()).get().ne(target));
      top.set(0, top.get().sub(1).when(top.get(), i32(last)));
      code.branch(predicted);
    });
    code.if(
      op
        .eq(Op.Call)
        .or(op.eq(Op.IndirectCall))
        .and(target.ne(pc.add(RETURN_OFFSET))),
      () => {
        top.set(0, top.get().add(1).when(top.get().ne(last), i32(0)));
        code.element(returns, top.get()).set(0, pc.add(RETURN_OFFSET));
      },
    );
    consultBtb(i32(Prediction.Wrong).when(op.eq(Op.IndirectJump).or(op.eq(Op.IndirectCall)), i32(Prediction.Late)));
  });
  return prediction;
}
