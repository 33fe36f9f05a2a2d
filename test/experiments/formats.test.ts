// Files of every released version stay readable, and fit the published JSON Schemas.
import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { parse } from "yaml";
import { z } from "zod";
import { loadConfig, presetNames } from "../../configs/load.ts";
import { exampleStudies, readDesign } from "../../experiments/study/file.ts";
import { checkedPoints } from "../../experiments/study/points.ts";
import { isCurrent, loadPoint } from "../../experiments/study/store.ts";
import { packagePath } from "../../sim/package.ts";

const fixture = (name: string, area = "experiments") => packagePath("test", area, "fixtures", name);

it("reads version 1 of a configuration", () => {
  expect(loadConfig({ config: fixture("configuration-1.yaml") }).config).toMatchObject({
    seed: 7,
    chips: 2,
    core: { clockMHz: 1450.5, prefetcher: "none" },
    scache: { sliceBytes: 2 ** 20 },
    ddr: { grade: "DDR3-1066", timingClocks: { CL: 8, tRCD: "auto" } },
    crossbar: { cpuWindows: { win7: { base: "0x400000000", mask: "0xffffffff00000000", mmap: "0xf1" } } },
  });
});

it("reads version 1 of a study", async () => {
  const { points, workloads } = await checkedPoints(readDesign(fixture("study-1.yaml")), "/nowhere");
  expect(workloads.map(({ name }) => name)).toEqual(["sort size=4KiB", "two"]);
  expect(new Set(points.map(({ job }) => job.key)).size).toBe(2 * 2 * 2 * 2);
  expect(points[15]).toMatchObject({
    settings: { "scache.scidSel": 1, "scache.sliceBytes": 2 ** 21 },
    seed: 8,
    job: { trial: { plan: { warmup: 1000, maxInstructions: 5000 }, target: { copies: 2, environment: { A: "b" } } } },
  });
});

it("reads version 1 of a saved point", () => {
  const point = loadPoint(fixture(""), "point-1");
  expect(point && isCurrent(point)).toBe(true);
  expect(Buffer.from(point?.stdout ?? "", "base64").toString()).toContain("answer checked: ok");
});

it.each<[string, string[], object]>([
  [
    "configuration",
    [
      fixture("configuration-1.yaml"),
      ...presetNames().map((name) => packagePath("configs", "presets", `${name}.yaml`)),
    ],
    { core: { count: 0 } },
  ],
  ["study", [fixture("study-1.yaml"), ...exampleStudies().values()], { workloads: [] }],
  ["run-result", [fixture("run-1.json", "reports")], { summary: {} }],
  ["study-result", [fixture("study-1.json", "reports")], { points: [1] }],
])("publishes a JSON Schema of a %s that takes good files and refuses a spoilt one", (name, paths, spoiler) => {
  const schema = z.fromJSONSchema(
    JSON.parse(readFileSync(packagePath("configs", "schemas", `${name}.schema.json`), "utf8")),
  );
  for (const path of paths) {
    const contents = parse(readFileSync(path, "utf8"));
    expect(schema.safeParse(contents).error?.message, path).toBeUndefined();
    expect(schema.safeParse({ ...contents, ...spoiler }).success, path).toBe(false);
  }
});
