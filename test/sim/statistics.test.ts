import fc from "fast-check";
import { expect, test } from "vitest";
import { Histogram } from "../../sim/histogram.ts";
import { Random } from "../../sim/random.ts";
import { counter, histogram, Statistics, vector } from "../../sim/statistics.ts";

test("a histogram's bucket is exact below 128, and within 1/64 above", () => {
  fc.assert(
    fc.property(fc.oneof(fc.nat(300), fc.nat()), (value) => {
      const values = new Histogram();
      values.add(value, 3);
      const { count, sum, buckets } = values.record();
      expect([count, sum]).toEqual([3, 3 * value]);
      expect(value - buckets[0][0]).toBeGreaterThanOrEqual(0);
      expect(value - buckets[0][0]).toBeLessThanOrEqual(value < 128 ? 0 : value / 64);
    }),
    { seed: 4 },
  );
});

test("statistics are recorded by group and instance, settled first, and reset", () => {
  const statistics = new Statistics();
  const group = {
    name: "part",
    meaning: "",
    statistics: { hits: counter("", ""), byWay: vector("", ""), wait: histogram("", "") },
  };
  const [a, b] = [statistics.add(group, { byWay: 2 }), statistics.add(group, { byWay: 1 })];
  a.byWay[1]++;
  a.wait.add(5);
  statistics.beforeReading(() => b.hits++);
  expect(statistics.record().part).toEqual([
    { hits: 0, byWay: [0, 1], wait: { count: 1, sum: 5, buckets: [[5, 1]] } },
    { hits: 1, byWay: [0], wait: { count: 0, sum: 0, buckets: [] } },
  ]);
  statistics.reset();
  expect(statistics.record().part[0]).toEqual({ hits: 0, byWay: [0, 0], wait: { count: 0, sum: 0, buckets: [] } });
});

test("a total is a counter's settled sum over its group, and nothing for a group that is absent", () => {
  const statistics = new Statistics();
  const groupOf = (name: string) => ({ name, meaning: "", statistics: { hits: counter("", "") } });
  const part = groupOf("part");
  const [a, b, other] = [statistics.add(part), statistics.add(part), statistics.add(groupOf("other"))];
  a.hits = 2;
  other.hits = 100;
  statistics.beforeReading(() => {
    b.hits = 3;
  });
  const total = statistics.totals();
  expect([total("part", "hits"), total("absent", "hits")]).toEqual([5, 0]);
});

test("random streams repeat for a seed and a name, and differ otherwise", () => {
  const draws = (seed, name) => {
    const random = new Random(seed, name);
    return Array.from({ length: 4000 }, () => random.below(4));
  };
  expect(draws(1, "a")).toEqual(draws(1, "a"));
  for (const other of [draws(2, "a"), draws(1, "b")]) {
    const agreeing = draws(1, "a").filter((draw, i) => draw === other[i]).length;
    expect(Math.abs(agreeing - 1000)).toBeLessThan(100);
  }
});
