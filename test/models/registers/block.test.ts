import { describe, expect, test } from "vitest";
import { AddressMap } from "../../../models/registers/address-map.ts";
import { RegisterBlock } from "../../../models/registers/block.ts";
import {
  type RegisterTable,
  readOnly,
  readWrite,
  writeOneToClear,
  writeOnly,
} from "../../../models/registers/table.ts";

const TABLE = {
  name: "Example",
  section: "0",
  meaning: "",
  bases: { A: 0x1000, B: 0x1_0000_2000 },
  registers: {
    Control: {
      offset: 0,
      bytes: 4,
      meaning: "",
      fields: {
        mode: readWrite("11:4", 0x5a),
        id: readOnly("19:16", 3),
        go: writeOnly(24),
        error: writeOneToClear(31),
      },
    },
    Status: { offset: 4, bytes: 1, meaning: "", fields: { value: readOnly("7:0", 0x77) } },
    Command: { offset: 4, bytes: 1, meaning: "", fields: { value: writeOnly("7:0") } },
    "Row#": { offset: 16, bytes: 16, count: 2, meaning: "", fields: { value: readWrite("127:0") }, resets: { 1: 9n } },
  },
} satisfies RegisterTable;

describe("a register block", () => {
  test("applies each access rule", () => {
    const block = new RegisterBlock(TABLE);
    block.set("Control", "error", true);
    expect(block.read(0, 4)).toBe(0x800305a0n);
    block.write(0, 4, 0x7fffffffn);
    expect(block.read(0, 4)).toBe(0x80030ff0n);
    block.write(3, 1, 0x80n);
    expect(block.read(0, 4)).toBe(0x00030ff0n);
  });

  test("takes parts of a register, and several at once", () => {
    const block = new RegisterBlock(TABLE);
    expect(block.read(0, 8)).toBe(0x77_000305a0n);
    block.write(28, 8, 0x1122334455667788n);
    expect(block.value("Row#", 0)).toBe(0x55667788n << 96n);
    expect(block.value("Row#", 1)).toBe(0x11223344n);
    expect(block.read(31, 2)).toBe(0x4455n);
    block.reset();
    expect(block.read(32, 8)).toBe(9n);
  });

  test("lets a read-only and a write-only register share an address", () => {
    const block = new RegisterBlock(TABLE);
    block.write(4, 1, -1n);
    expect([block.read(4, 1), block.get("Command", "value")]).toEqual([0x77n, 0xff]);
  });

  test("gives a store and a preset the same effect", () => {
    const seen: number[][] = [];
    const block = new RegisterBlock(TABLE, {
      Control: { afterWrite: (write) => seen.push([write.before("mode"), write.written("go")]) },
    });
    block.write(3, 1, 1n);
    block.preset("Control", { mode: 7 });
    block.preset("Control", 0x01000000n);
    expect(seen).toEqual([
      [0x5a, 1],
      [0x5a, 0],
      [7, 1],
    ]);
  });

  test("sits in an address map, where nothing else answers but zero", () => {
    const map = new AddressMap();
    new RegisterBlock(TABLE).mapInto(map, "B");
    map.write(0x1004, 1, 5n);
    expect([map.read(0x1_0000_2004, 1), map.read(0x1004, 1)]).toEqual([0x77n, 0n]);
  });
});
