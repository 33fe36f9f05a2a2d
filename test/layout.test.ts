import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { packagePath } from "../sim/package.ts";

const LAYERS = ["cli", "experiments", "reports", "workloads", "models", "configs", "sim"];

const files = LAYERS.flatMap((layer) =>
  readdirSync(packagePath(layer), { recursive: true })
    .filter((name) => name.endsWith(".ts"))
    .map((name) => join(layer, name)),
);
const imports = new Map(
  files.map((file) => {
    const found = readFileSync(packagePath(file), "utf8").matchAll(/(?:from |import\(|import )"(\.[^"]+\.ts)"/g);
    return [file, [...found].map(([, path]) => join(dirname(file), path))];
  }),
);
const edges = [...imports].flatMap(([file, targets]) => targets.map((target) => [file, target]));
const layerOf = (file) => LAYERS.indexOf(file.split("/")[0]);

test("imports run down the layers and never up", () => {
  expect(edges.length).toBeGreaterThan(files.length);
  expect(edges.filter(([file, target]) => layerOf(target) < layerOf(file))).toEqual([]);
});

test("reports know no model", () => {
  expect(edges.filter(([file, target]) => /^reports/.test(file) && /^(models|workloads)/.test(target))).toEqual([]);
});

test("no file imports itself, through any number of others", () => {
  const clear = new Set();
  const cycles = [];
  const visit = (file, path) => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(" > "));
    else if (!clear.has(file)) {
      for (const target of imports.get(file) ?? []) visit(target, [...path, file]);
      clear.add(file);
    }
  };
  for (const file of files) visit(file, []);
  expect(cycles).toEqual([]);
});
