import type { Estimate } from "./record.ts";

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** A share or a mean of nothing is 0, which JSON can hold and NaN cannot. */
export function ratio(part: number, whole: number): number {
  return whole === 0 ? 0 : part / whole;
}

export function average(values: readonly number[]): number {
  return ratio(sum(values), values.length);
}

/** The largest of values that are not negative, or 0 of none. */
export function peak(values: readonly number[]): number {
  return values.reduce((most, value) => Math.max(most, value), 0);
}

/** Half of an interval, as a share of its mean. */
export function marginOf({ mean, high }: Estimate): number {
  return ratio(high - mean, mean);
}

/** A copy with the largest first. Equal ones keep their order. */
export function descending<Item>(items: readonly Item[], size: (item: Item) => number): Item[] {
  return items.toSorted((a, b) => size(b) - size(a));
}

/** The items that share each key, in order of first appearance. */
export function groupBy<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group === undefined) groups.set(key, [item]);
    else group.push(item);
  }
  return groups;
}
