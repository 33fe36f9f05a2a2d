import { expect, test } from "vitest";
import { Miss, Misses, No } from "../../../models/core/misses.ts";
import { Stream } from "../../../models/core/statistics.ts";
import { Level } from "../../../models/scache/transaction.ts";
import { Arena } from "../../../sim/wasm/arena.ts";
import { repeat } from "./rig.ts";

const arena = new Arena();
const add = (misses) => misses.add({ line: 0, level: Level.Dram, sendable: true, tag: 0 }, Stream.Load, false);

test("a row is used again only after two recyclings, and then says nothing of its last miss", () => {
  const misses = new Misses(1, arena);
  const first = add(misses);
  misses.finish(first, 123);
  misses.recycle();
  expect(add(misses)).not.toBe(first);
  expect(misses.rows[first + Miss.Done]).toBe(123);
  misses.recycle();
  expect(add(misses)).toBe(first);
  expect(misses.rows[first + Miss.Done]).toBe(No.Cycle);
});

test("the table grows, keeps its rows, and tells compiled code where they are", () => {
  const misses = new Misses(1, arena);
  const all = repeat(1000, (cycle) => {
    const miss = add(misses);
    misses.finish(miss, cycle);
    return miss;
  });
  const seen = new Float64Array(arena.memory.buffer, misses.address[0]);
  expect(all.map((miss) => seen[miss + Miss.Done])).toEqual(repeat(1000, (cycle) => cycle));
});
