import fc from "fast-check";
import { expect, test } from "vitest";
import { Ledger } from "../../../models/scache/ledger.ts";
import { LineOrder } from "../../../models/scache/line-order.ts";
import { Is, NO_CORE, Plan } from "../../../models/scache/plan.ts";
import { PARTS, Part, REQUESTS } from "../../../models/scache/statistics.ts";
import { Toggles } from "../../../models/scache/toggles.ts";

test("each kind of request has the bit of its name", () => {
  const plan = new Plan();
  for (const [kind, name] of REQUESTS.entries()) {
    plan.begin(kind, NO_CORE, 0);
    expect(plan.flags, name).toBe(Is[name[0].toUpperCase() + name.slice(1)]);
  }
});

test("toggles are those of the addresses, bit by bit", () => {
  const line = fc.oneof(
    fc.constantFrom(0, 2 ** 31, 2 ** 32 - 1, 2 ** 42 - 1),
    fc.integer({ min: 0, max: 2 ** 42 - 1 }),
  );
  const everyBit = Array.from({ length: 100 }, (_, i) => (i % 2) * (2 ** 42 - 1));
  fc.assert(
    fc.property(fc.array(line, { minLength: 40 }), (lines) => {
      const totals = new Float64Array(48);
      const toggles = new Toggles(totals);
      for (const each of lines) toggles.add(each);
      toggles.settle();
      const changes = lines.slice(1).map((each, i) => (BigInt(each) ^ BigInt(lines[i])) * 64n);
      expect(totals).toEqual(totals.map((_, bit) => changes.filter((change) => (change >> BigInt(bit)) & 1n).length));
    }),
    { seed: 1, examples: [[everyBit]] },
  );
});

test("each line keeps its order while the table grows", () => {
  const order = new LineOrder();
  const lines = 1000;
  const items = Array.from({ length: 3 * lines }, (_, i) => ({ line: (i % lines) * 4096, earlier: null, later: null }));
  for (const item of items) order.add(item);
  expect(items.findIndex((item, i) => item.earlier !== (items[i - lines] ?? null))).toBe(-1);
  expect(new Set(order).size).toBe(items.length);
  for (const item of items) order.remove(item);
  expect([order.size, ...order]).toEqual([0]);
});

test("accounts keep their sums while the ledger grows, and start empty when reused", () => {
  const ledger = new Ledger();
  const spent = (account) => {
    const totals = new Float64Array(PARTS.length);
    ledger.addTo(totals, account);
    return [...totals];
  };
  const accounts = Array.from({ length: 50 }, (_, start) => {
    const account = ledger.open(start);
    ledger.charge(account, Part.Core, 100);
    ledger.charge(account, Part.Dram, 130);
    return account;
  });
  expect(accounts.map(spent)).toEqual(accounts.map((_, start) => [100 - start, 0, 0, 0, 0, 0, 0, 0, 30]));
  ledger.close(accounts[7]);
  expect(spent(ledger.open(200))).toEqual(PARTS.map(() => 0));
});
