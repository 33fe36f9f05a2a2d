import { describe, expect, test } from "vitest";
import { hex } from "../../../models/address.ts";
import { Board } from "../../../models/board.ts";
import { makeConfig } from "../../support/config.ts";
import { placedRegisters, registerTables } from "../../support/register-tables.ts";
import { MANUAL, MEMORY_CONTROLLER_FIELDS } from "./manual.ts";

const registers = registerTables.filter(({ section }) => section !== "").flatMap(placedRegisters);
const MEMORY_CONTROLLER = 0x0ff0_0000;
const ofMemory = ({ address }) => address >= MEMORY_CONTROLLER && address < MEMORY_CONTROLLER + 0x400;
const registerAt = new Map(
  registers
    .filter((register) => !ofMemory(register))
    .toReversed()
    .map((register) => [register.address, register]),
);

/** A core's view of a 3B3000 that has just been switched on, with all four HT controllers. */
function poweredOn() {
  const config = makeConfig({ "ht.hasHt0": true, "ht.ht0Bits": 8, "ht.ht1Bits": 8 });
  const { bus } = new Board(config, { mode: "functional", powerOn: true }).cores[0].hart;
  return {
    read: (address, bytes) =>
      bus.read(address, Math.min(bytes, 8)) | (bytes > 8 ? bus.read(address + 8, 8) << 64n : 0n),
    write: (address, bytes, value) => {
      for (let at = 0; at < bytes; at += 8) bus.write(address + at, Math.min(bytes, 8), value >> BigInt(8 * at));
    },
  };
}

test("the tables have a register at each of the manual's addresses, and at no other", () => {
  const listed = Object.values(MANUAL).flatMap((figures) => figures.map(([address]) => hex(address)));
  expect([...registerAt.keys()].map(hex).sort()).toEqual(listed.sort());
});

describe.each(Object.entries(MANUAL))("%s", (_, figures) => {
  test("a core reads the reset values", () => {
    const bus = poweredOn();
    const given = figures.filter(([, reset]) => reset !== undefined);
    const read = given.map(([address]) => [hex(address), bus.read(address, registerAt.get(address).bytes)]);
    expect(read).toEqual(given.map(([address, reset]) => [hex(address), reset]));
  });
});

test("section 9.4: each doubleword has the manual's fields, in the manual's order", () => {
  // A table names a row of like fields once, where the manual numbers each.
  const plain = (name: string) =>
    name
      .toLowerCase()
      .replace(/_cs_\d$|_?\d$|^(axi|cmdq)\d_[a-z]+_|^(active|fastpd|slowpd|selfref)_/g, "")
      .replace(/_\d$/, "");
  const fields = registers
    .filter(ofMemory)
    .flatMap(({ offset, fields }) =>
      Object.entries(fields).map(([name, { low }]) => ({ name, bit: 8 * offset + Number(low) })),
    );
  const declared = {};
  for (const { name, bit } of fields.sort((a, b) => b.bit - a.bit)) {
    const offset = hex(8 * Math.floor(bit / 64));
    declared[offset] = [...(declared[offset] ?? []), plain(name)];
  }
  const listed = Object.entries(MEMORY_CONTROLLER_FIELDS).flatMap(([offset, names]) => {
    const lanes = Number(offset) >= 0x20 && Number(offset) < 0x40 ? 9 : 1;
    return Array.from({ length: lanes }, (_, lane) => [hex(Number(offset) + 0x20 * lane), names.split(" ").map(plain)]);
  });
  expect(declared).toEqual(Object.fromEntries(listed));
});

test("FCR, which cannot be read, resets to 0xc0", () => {
  expect(registers.find(({ name }) => name === "UART0 FCR").reset).toBe(0xc0n);
});

test("what is listed as storage only keeps its value, whatever the width of the access", () => {
  const bus = poweredOn();
  let checked = 0;
  for (const { name, address, bytes, fields, declared } of registers) {
    const stored = Object.entries(declared.fields).filter(([, field]) => field.storageOnly && field.access === "RW");
    const mask = stored.reduce((bits, [field]) => bits | fields[field].mask, 0n);
    if (mask === 0n) continue;
    const before = bus.read(address, bytes);
    const flipped = before ^ mask;
    for (let at = 0; at < bytes; at++) bus.write(address + at, 1, flipped >> BigInt(8 * at));
    expect(bus.read(address, bytes) & mask, name).toBe(flipped & mask);
    bus.write(address, bytes, before);
    expect(bus.read(address, bytes) & mask, name).toBe(before & mask);
    checked++;
  }
  expect(checked).toBeGreaterThan(300);
});

test("fields fit their registers and their reset values, and do not overlap", () => {
  const faults = registerTables.flatMap(placedRegisters).flatMap(({ name, bytes, fields, declared }) => {
    let taken = -1n << BigInt(8 * bytes);
    return Object.entries(fields).flatMap(([field, { mask, low }]) => {
      const sound = mask > 0n && (mask & taken) === 0n && BigInt(declared.fields[field].reset) << low <= mask;
      taken |= mask;
      return sound ? [] : `${name}.${field}`;
    });
  });
  expect(faults).toEqual([]);
});
