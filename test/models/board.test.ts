import { expect, test } from "vitest";
import { GiB, MiB } from "../../configs/parameter.ts";
import { NODE_BYTES } from "../../models/address.ts";
import { Board } from "../../models/board.ts";
import { makeConfig } from "../support/config.ts";

test("four chips have 16 cores, and each node's memory in its own part of the address space", () => {
  const board = new Board(makeConfig({}, "3b3000x4"), { mode: "functional" });
  expect(board.cores.map(({ id, node }) => [id, node])).toEqual(Array.from({ length: 16 }, (_, id) => [id, id >> 2]));
  expect(board.memoryOf(2)).toEqual([
    { start: 2 * NODE_BYTES, bytes: 256 * MiB },
    { start: 2 * NODE_BYTES + 0x9000_0000, bytes: 8 * GiB - 256 * MiB },
  ]);
  for (const node of [0, 1, 2, 3]) board.cores[0].hart.bus.write(node * NODE_BYTES + 4 * GiB, 8, BigInt(node + 1));
  expect([0, 1, 2, 3].map((node) => board.cores[15].hart.bus.read(node * NODE_BYTES + 4 * GiB, 8))).toEqual([
    1n,
    2n,
    3n,
    4n,
  ]);
  expect(board.scheduler.nextTime).toBe(Number.POSITIVE_INFINITY);
});

test("an IPI reaches a core on another node", () => {
  const board = new Board(makeConfig({}, "3b3000x4"), { mode: "functional" });
  const { bus } = board.cores[1].hart;
  bus.write(3 * NODE_BYTES + 0x3ff0_1204, 4, 1n);
  bus.write(3 * NODE_BYTES + 0x3ff0_1208, 4, 1n);
  const raised = board.devices.flatMap(({ pins }) => pins.map((core) => core.interrupts !== 0));
  expect([...raised.keys()].filter((core) => raised[core])).toEqual([14]);
});

test("high memory is there only once firmware has opened its windows", () => {
  const board = new Board(makeConfig(), { mode: "functional" });
  const { bus } = board.cores[0].hart;
  bus.write(4 * GiB, 8, 7n);
  board.powerOn();
  expect(bus.read(4 * GiB, 8)).toBe(0n);
  board.applyFirmware();
  expect(bus.read(4 * GiB, 8)).toBe(7n);
});
