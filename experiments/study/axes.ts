// The `vary` and `baseline` of a study file.

import { type Document, isMapping, type Mapping, type Path, sameValue, type Value } from "../../configs/document.ts";
import { checkValue, type Key, keyNamed } from "../../configs/keys.ts";
import { type Assignment, assignmentsOf, leavesOf } from "../../configs/load.ts";
import { InputError } from "../../sim/errors.ts";
import { MAX_POINTS } from "./design.ts";

/** Drops the error that adding tenths leaves. */
const DIGITS = 12;

function rangeOf(key: Key, range: Mapping, place: string): Value[] {
  const entries = Object.entries(range).map(([name, value]) => [name.toLowerCase(), Number(key.read(value))] as const);
  const { from, to, step, times, ...others } = Object.fromEntries(entries);
  const refuse = (cure: string): never => {
    throw new InputError(`${place}: the range of ${key.name} ${cure}`);
  };
  const numbers = entries.every(([, value]) => Number.isFinite(value));
  if (!numbers || from === undefined || to === undefined || Object.keys(others).length > 0 || (step && times)) {
    refuse("must be numbers, as {from, to}, {from, to, step} or {from, to, times}");
  }
  const at = (index: number): number => (times === undefined ? from + index * (step ?? 1) : from * times ** index);
  if (to < from || at(1) <= from) refuse("does not rise from `from` to `to`: check its ends and its step");
  const values: Value[] = [];
  for (let value = from; value <= to; value = Number(at(values.length).toPrecision(DIGITS))) {
    if (values.push(value) > MAX_POINTS) refuse(`has more values than the limit of ${MAX_POINTS}: use a longer step`);
  }
  return values;
}

function valuesOf(key: Key, written: Value, place: string): Value[] {
  if (Array.isArray(written)) return written;
  if (isMapping(written)) return rangeOf(key, written, place);
  if (typeof written !== "string") return [written];
  const ends = written.split("..");
  // A comma with no space after it may be part of a number, and `checkValue` says so.
  return ends.length === 2 ? rangeOf(key, { from: ends[0], to: ends[1] }, place) : written.split(/,\s+/);
}

/** For each varied key, its checked values. */
export function axesOf(document: Document, vary: Mapping, path: Path): Assignment[][] {
  const varied = new Set<string>();
  return [...leavesOf(vary, path)].map((leaf) => {
    const place = document.placeOf(leaf.path);
    const key = keyNamed(leaf.name, place);
    if (varied.has(key.name)) throw new InputError(`${place}: ${key.name} is varied twice: keep one`);
    varied.add(key.name);
    const values = valuesOf(key, leaf.value, place).map((value) => checkValue(key, value, place));
    if (values.length === 0) throw new InputError(`${place}: ${key.name} has no values: list some`);
    if (new Set(values.map((value) => JSON.stringify(value))).size < values.length) {
      throw new InputError(`${place}: ${key.name} has a value twice: keep one, and use repeats to run points again`);
    }
    return values.map((value) => ({ key: key.name, value, place }));
  });
}

export function checkedBaseline(document: Document, baseline: Mapping, path: Path, axes: Assignment[][]): Assignment[] {
  const assignments = assignmentsOf(document, baseline, path);
  for (const { key, value, place } of assignments) {
    if (axes.flat().some((each) => each.key === key && sameValue(each.value, value))) continue;
    throw new InputError(`${place}: the baseline's ${key} is not among the points: add that value to vary`);
  }
  return assignments;
}
