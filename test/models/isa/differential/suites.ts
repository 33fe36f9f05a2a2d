import { createHash } from "node:crypto";
import { expect } from "vitest";
import type { Row } from "../../../../models/isa/row.ts";
import { ROWS } from "../../../../models/isa/table.ts";
import { nameOf } from "./cases.ts";
import { published } from "./published.ts";
import { bytesOf, type State } from "./state.ts";

export interface Suite {
  name: string;
  row: Row;
  /** Tries a multiply-add on products that need all their bits. */
  fusion: boolean;
}

/** One for every row, so that none can go without a reference. */
export const SUITES: Suite[] = [
  ...ROWS.map((row) => ({ name: nameOf(row), row, fusion: false })),
  ...ROWS.filter(({ mnemonic }) => /^madd\.[sd]/.test(mnemonic)).map((row) => ({
    name: `${row.mnemonic}, fused`,
    row,
    fusion: true,
  })),
];

export const QEMU_SUITES = SUITES.filter(({ row }) => published(row) === undefined);

/** How many of each suite's cases are in the recording of QEMU's answers. */
export const RECORDED_CASES = 64;
export const RECORDING = new URL("fixtures/qemu.json", import.meta.url);

export function digestOf(outcomes: State[]): string {
  return createHash("sha256").update(bytesOf(outcomes)).digest("hex").slice(0, 16);
}

/** Fails with the first case whose outcomes differ. */
export function expectSame(cases: State[], actual: State[], expected: State[]): void {
  expect(actual.length).toBe(expected.length);
  const index = actual.findIndex((state, i) => !state.equals(expected[i]));
  if (index < 0) return;
  expect(actual[index].describe(), JSON.stringify(cases[index].describe())).toEqual(expected[index].describe());
  expect(actual[index].values).toEqual(expected[index].values);
}
