import { describe, expect, test } from "vitest";
import { builtInWorkloads } from "../../workloads/built-in.ts";
import { loongsim } from "../support/cli.ts";

/** Runs a workload that must check its answer, and gives the figure on each line that `pattern` finds. */
function figures(name: string, pattern: RegExp, args: string[] = [], options: string[] = []): number[] {
  const { status, stdout, stderr } = loongsim(["run", ...options, name, "--", ...args]);
  expect(status, stdout + stderr).toBe(0);
  expect(stdout).toMatch(/answer checked: ok\n$/);
  return [...stdout.matchAll(pattern)].map(([, figure]) => Number(figure));
}

describe("the bare-metal workloads", () => {
  test.each(["mailbox", "ipi-latency", "accelerator", "cache-lock", "thermal"])(
    "%s has the listed defaults",
    (name) => {
      const { defaultArguments } = builtInWorkloads.find((each) => each.name === name);
      const { status, stdout } = loongsim(["run", "--mode", "functional", name]);
      expect([status, stdout.split("\n")[0]]).toEqual([0, [name, ...defaultArguments].join(" ")]);
    },
  );

  test("a bad option gives status 2", () => {
    expect(loongsim(["run", "cache-lock", "--", "size=3MiB"])).toMatchObject({
      status: 2,
      stdout: expect.stringContaining("power of two"),
    });
  });

  test.each([4, 2])("mailbox starts the rest of %i cores", (cores) => {
    expect(figures("mailbox", /after (\d+) cycles/g, [], ["--set", `core.count=${cores}`])).toHaveLength(cores - 1);
  });

  test("an IPI's round trip is some uncached accesses long, and longer over a slower crossbar", () => {
    const trip = /([\d.]+) cycles a round trip/g;
    const [fast] = figures("ipi-latency", trip, ["20"]);
    const [slow] = figures("ipi-latency", trip, ["20"], ["--set", "crossbar.x1Cycles=63"]);
    expect(fast).toBeGreaterThan(100);
    // At the least, each core's read of its status crosses X1 twice.
    expect(slow - fast).toBeGreaterThanOrEqual(2 * 2 * 50);
  });

  test("the accelerator beats a column walk", () => {
    const [columns, , accelerator] = figures("accelerator", /([\d.]+) cycles an element/g, ["512KiB"]);
    expect(accelerator).toBeLessThan(columns);
  });

  test("a locked working set stays in the SCache", () => {
    const small = ["--set", "scache.sliceBytes=512KiB"];
    const [unlocked, locked] = figures("cache-lock", /([\d.]+) cycles a load/g, ["512KiB", "4MiB"], small);
    expect(locked).toBeLessThan(70);
    expect(unlocked).toBeGreaterThan(2 * locked);
  });

  test("thermal slows down while it is hot, and recovers", () => {
    const schedule = ["--set", "devices.thermal.sensor0Celsius=40 90@1ms 40@3ms"];
    const speeds = figures("thermal", /([\d.]+) of full speed/g, ["80", "2", "12"], schedule);
    expect([speeds[0], Math.min(...speeds), speeds.at(-1)]).toEqual([1, 0.25, 1]);
  });
});
