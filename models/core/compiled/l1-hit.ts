import type { Label } from "../../../sim/wasm/function.ts";
import { type I32, type I64, i32, i64 } from "../../../sim/wasm/values.ts";
import { LINE_BITS, LINE_BYTES } from "../../address.ts";
import { Side } from "../../scache/transaction.ts";
import { State } from "../cache.ts";
import { type CacheController, Intent } from "../cache-controller.ts";
import { FillBuffer, Half, type StoreFill } from "../store-fill.ts";
import { Nowhere, Recent } from "./line-index.ts";
import { type LoopBuilder, WORD_BYTES } from "./loop-builder.ts";

interface Access {
  intent: Intent;
  /** Physical, with its `Caching` above it as in a record, so that only a cached one can hit. */
  address: I64;
  /** Where to go once it has hit. Otherwise nothing changes, and the code that follows runs. */
  hit: Label;
  /** Hears of a slot that may not have been its set's most recent, which the replacement policy must be told. */
  touched: (slot: I32) => void;
  /** The bytes of a store, if store fill is to hear of it. */
  gathered?: I32;
  /** Hears of the miss that is still bringing the line. */
  arriving: (miss: I32) => void;
}

/** `CacheController.access`, for a hit that makes no request. Most are to the line that its set last hit. */
export function tryL1(code: LoopBuilder, { caches, storeFill }: CacheController, access: Access): void {
  const { intent, address, hit, touched, gathered, arriving } = access;
  const side = intent === Intent.Fetch ? Side.Instruction : Side.Data;
  const write = intent === Intent.Write;
  const { tags, states, setMask, arriving: misses } = caches.l1[side];
  const index = caches.indexes[side];
  const line = code.let(address.and(-LINE_BYTES));
  const set = address.wrap().shrU(LINE_BITS).and(setMask);
  const recent = code.struct(index.recent, code.let(set.mul(Recent.Words * WORD_BYTES)));
  code.branchIf(recent.pair(write ? Recent.Write : Recent.Read).eq(line), hit);

  code.block((missed) => {
    const first = code.let(set.mul(tags.ways));
    const ways = code.element(index.addresses, first.shl(1));
    const way = code.let(i32(Nowhere.Word));
    for (let each = 0; each < tags.ways; each++) code.set(way, i32(each).when(ways.pair(2 * each).eq(line), way));
    code.branchIf(way.eq(Nowhere.Word), missed);
    const slot = code.let(first.add(way));
    const state = code.let(code.element(states, slot).byte());
    const needed = write ? State.Exclusive : 0;
    code.branchIf(state.and(State.AnyPrefetched | needed).ne(needed), missed);
    const miss = code.let(code.element(misses, slot).get());
    code.if(miss, () => arriving(miss));

    touched(slot);
    if (write) {
      code.set(state, state.or(State.Dirty));
      if (gathered) code.if(state.and(State.Gathering), () => gather(code, storeFill, address, gathered, state));
      code.element(states, slot).setByte(state);
    }
    const quiet = code.let(i64(Nowhere.Word).when(miss, line));
    recent.set(Recent.Read, quiet);
    recent.set(Recent.Write, quiet.when(state.eq(State.Exclusive | State.Dirty), i64(Nowhere.Word)));
    code.branch(hit);
  });
}

/** `StoreFill.gather`. It takes `State.Gathering` out of `state` unless the line is still being watched. */
function gather(code: LoopBuilder, { lines, buffers }: StoreFill, address: I64, bytes: I32, state: I32): void {
  const line = code.let(address.shrU(LINE_BITS).convertF64());
  const index = code.let(i32(0));
  code.block((watched) => {
    code.block((done) => {
      code.while(code.element(lines, index).float().ne(line), () => {
        code.increase(index);
        code.branchIf(index.eq(lines.length), done);
      });
      const first = code.let(index.mul(FillBuffer.Words));
      const half = code.element(buffers, first.add(address.wrap().and(Half.Bytes).ne(0)));
      half.set(0, half.get().or(i32(1).shl(bytes).sub(1).shl(address.wrap())));
      code.branchIf(code.element(buffers, first).pair(FillBuffer.Lower).ne(Half.Whole), watched);
    });
    code.set(state, state.xor(State.Gathering));
  });
}
