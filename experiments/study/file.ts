// From a study file to a design.

import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, extname, resolve } from "node:path";
import { z } from "zod";
import { type Document, isMapping, type Mapping, readDocument, type Value } from "../../configs/document.ts";
import {
  assignmentsFrom,
  assignmentsOf,
  type ConfigOptions,
  DEFAULT_PRESET,
  layersOf,
  withAssignments,
} from "../../configs/load.ts";
import { InputError } from "../../sim/errors.ts";
import { packagePath } from "../../sim/package.ts";
import { suggestion } from "../../sim/suggest.ts";
import { commandOf } from "../command-line.ts";
import { countOf, type Plan } from "../plan.ts";
import { axesOf, checkedBaseline } from "./axes.ts";
import { type Design, MAX_POINTS, seedsFrom, uniquelyNamed } from "./design.ts";
import { listOf, trialOf } from "./entry.ts";
import { fieldsOf } from "./fields.ts";
import { studyFileSchema, workloadSchema } from "./schema.ts";

/** What the command line changes in a study. */
export interface StudyOverrides extends ConfigOptions {
  /** Absolute paths. */
  plugins?: string[];
  plan?: Plan;
  sysroot?: string;
}

/** Workloads are checked one by one, so that a message can give the line. */
const topSchema = studyFileSchema.extend({ workloads: z.unknown().optional() });

/** `file` is where the document's relative paths count from, and gives the study its default name. */
export function designOf(document: Document, file: string, overrides: StudyOverrides = {}): Design {
  const { fields, pathOf } = fieldsOf(document, document.contents, [], topSchema);
  const { name, config = DEFAULT_PRESET, set = {}, vary = {}, baseline = {}, workloads, repeats, ...common } = fields;
  const placeOf = (key: string): string => document.placeOf(pathOf(key));
  const folder = resolve(dirname(file));

  if (!Array.isArray(workloads) || workloads.length === 0) {
    throw new InputError(
      `${placeOf("workloads")}: a study needs a list of workloads, such as \`workloads: [stream, ./a.out 1024]\``,
    );
  }
  const forced = { ...overrides.plan, ...(overrides.sysroot && { sysroot: resolve(overrides.sysroot) }) };
  const trials = workloads.map((item: Value, index) => {
    const path = [...pathOf("workloads"), index];
    const place = document.placeOf(path);
    const entry = isMapping(item)
      ? fieldsOf(document, item, path, workloadSchema).fields
      : commandOf(String(item ?? ""), place);
    return trialOf({ ...common, ...entry, ...forced }, folder, place);
  });

  const base = overrides.config ? layersOf(overrides.config, "--config") : layersOf(config, placeOf("config"), file);
  const forcedSet = assignmentsFrom(overrides.set);
  const layers = withAssignments(base, [...assignmentsOf(document, set as Mapping, pathOf("set")), ...forcedSet]);
  const axes = axesOf(document, vary as Mapping, pathOf("vary"));
  const clash = axes.find(([{ key }]) => forcedSet.some((each) => each.key === key))?.[0];
  if (clash)
    throw new InputError(`${clash.place}: ${clash.key} is varied here, so --set cannot fix it: edit the study`);
  const seedAxis = axes.find(([{ key }]) => key === "seed");
  if (seedAxis && repeats !== undefined)
    throw new InputError(`${placeOf("repeats")}: seed is varied too: keep one of them`);
  const varied = axes.filter((axis) => axis !== seedAxis);
  return {
    kind: "sweep",
    name: name ?? basename(file, extname(file)),
    layers,
    plugins: [...listOf(fields.plugins).map((path) => resolve(folder, path)), ...(overrides.plugins ?? [])],
    trials: uniquelyNamed(trials),
    axes: varied,
    baseline: checkedBaseline(document, baseline as Mapping, pathOf("baseline"), varied),
    seeds:
      seedAxis?.map(({ value }) => Number(value)) ??
      seedsFrom(layers, countOf(repeats ?? 1, 1, `${placeOf("repeats")}: repeats`, MAX_POINTS)),
  };
}

/** The example studies that ship with the package, as paths by name. */
export function exampleStudies(): Map<string, string> {
  const folder = packagePath("configs", "studies");
  return new Map(
    readdirSync(folder)
      .sort()
      .map((file) => [basename(file, ".yaml"), resolve(folder, file)]),
  );
}

/** The study in the file `name`, or the example study of that name. */
export function readDesign(name: string, overrides?: StudyOverrides): Design {
  const examples = exampleStudies();
  const file = examples.get(name) ?? name;
  if (!existsSync(file) && !/[./]/.test(name)) {
    throw new InputError(`there is no file or example study named ${name}: ${suggestion(name, [...examples.keys()])}`);
  }
  return designOf(readDocument(file, "study file"), file, overrides);
}
