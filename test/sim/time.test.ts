import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Clock } from "../../sim/clock.ts";
import { Callback, Scheduler } from "../../sim/scheduler.ts";

describe("scheduler", () => {
  function logging() {
    const scheduler = new Scheduler();
    const log = [];
    return { scheduler, log, event: (name) => new Callback(() => log.push(`${name}@${scheduler.now}`)) };
  }

  test("fires by time, and ties in the order scheduled", () => {
    const { scheduler, log, event } = logging();
    for (const [name, time] of Object.entries({ a: 7, b: 5, c: 7, d: 7, e: 5 })) scheduler.schedule(event(name), time);
    expect(scheduler.run()).toBe(false);
    expect(log).toEqual(["b@5", "e@5", "a@7", "c@7", "d@7"]);
  });

  test("moves and cancels queued events", () => {
    const { scheduler, log, event } = logging();
    const [a, b, c] = ["a", "b", "c"].map(event);
    for (const each of [a, b, c]) scheduler.schedule(each, 10);
    scheduler.schedule(c, 3);
    scheduler.cancel(a);
    scheduler.run();
    expect(log).toEqual(["c@3", "b@10"]);
  });

  test("agrees with a sorted list, for events near and far that are moved and cancelled as time goes", () => {
    const delay = fc.oneof(
      fc.nat(1200),
      fc.nat(8).map((steps) => steps * 65_408),
      fc.integer({ min: 261_000, max: 263_000 }),
      fc.nat(1e10),
    );
    const step = fc.tuple(fc.constantFrom("schedule", "schedule", "schedule", "cancel", "fire"), fc.nat(11), delay);
    fc.assert(
      fc.property(fc.array(step, { minLength: 200 }), (steps) => {
        const { scheduler, log, event } = logging();
        const events = Array.from({ length: 12 }, (_, name) => event(name));
        let list = [];
        for (const [action, name, delay] of steps) {
          if (action === "fire") {
            const first = list.shift();
            expect(scheduler.run(1)).toBe(list.length > 0);
            expect(log.pop()).toBe(first && `${first.name}@${first.time}`);
          } else {
            const time = scheduler.now + delay;
            list = list.filter((other) => other.name !== name);
            if (action === "cancel") scheduler.cancel(events[name]);
            else {
              scheduler.schedule(events[name], time);
              list = [...list, { name, time }].sort((a, b) => a.time - b.time);
            }
          }
          expect(scheduler.nextTime).toBe(list[0]?.time ?? Number.POSITIVE_INFINITY);
          expect(events[name].scheduled).toBe(list.some((other) => other.name === name));
        }
      }),
      { seed: 1 },
    );
  });

  test("posted actions take their turn among events, however many wait", () => {
    const { scheduler, log, event } = logging();
    const times = Array.from({ length: 1000 }, (_, name) => ((name * 7) % 10) * 50_000);
    for (const [name, time] of times.entries()) {
      if (name % 3 === 0) scheduler.schedule(event(name), time);
      else scheduler.post({ fire: () => log.push(`${name}@${scheduler.now}`) }, time);
    }
    scheduler.run();
    expect(log).toEqual([...times.entries()].sort((a, b) => a[1] - b[1]).map(([name, time]) => `${name}@${time}`));
  });

  test("ends the simulation before picoseconds stop being exact", () => {
    const { scheduler, log, event } = logging();
    scheduler.schedule(event("a"), 2 * 3600e12);
    scheduler.schedule(event("b"), 2 ** 53);
    expect(() => scheduler.run()).toThrow("2.4 hours");
    expect(log).toEqual(["a@7200000000000000"]);
  });

  test("refuses the past", () => {
    const { scheduler, event } = logging();
    scheduler.schedule(event("a"), 10);
    scheduler.run();
    expect(() => scheduler.schedule(event("b"), 9)).toThrow("9 ps at 10 ps");
  });
});

describe("clock", () => {
  test("1500 MHz does not drift", () => {
    const clock = new Clock(1500);
    expect([1, 2, 3].map((cycle) => clock.timeOf(cycle))).toEqual([667, 1334, 2000]);
    expect(clock.timeOf(1500e6 * 3600)).toBe(3600e12);
  });

  test("cycleAt is the first edge at or after a time", () => {
    const times = fc.integer({ min: 1, max: 1e15 });
    fc.assert(
      fc.property(fc.integer({ min: 1000, max: 5e6 }), times, (kilohertz, time) => {
        const clock = new Clock(kilohertz / 1000);
        const cycle = clock.cycleAt(time);
        expect(clock.timeOf(cycle)).toBeGreaterThanOrEqual(time);
        expect(clock.timeOf(cycle - 1)).toBeLessThan(time);
      }),
      { seed: 1 },
    );
  });

  test("a new rate starts at the next edge", () => {
    const clock = new Clock(1000);
    clock.setRate(500, 10_500);
    expect([11, 12].map((cycle) => clock.timeOf(cycle))).toEqual([11_000, 13_000]);
  });
});
