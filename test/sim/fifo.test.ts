import fc from "fast-check";
import { expect, test } from "vitest";
import { Fifo } from "../../sim/fifo.ts";

test("a queue keeps its order when it grows in mid-ring", () => {
  fc.assert(
    fc.property(fc.array(fc.nat(2), { minLength: 100 }), (steps) => {
      const [fifo, list] = [new Fifo(), []];
      for (const [item, step] of steps.entries()) {
        if (step === 0 && list.length > 0) expect(fifo.shift()).toBe(list.shift());
        else for (const queue of [fifo, list]) queue.push(item);
      }
    }),
    { seed: 1 },
  );
});
