// One workload, as a study file or a script describes it.

import { resolve } from "node:path";
import { InputError } from "../../sim/errors.ts";
import { commandOf, wordsOf } from "../command-line.ts";
import { checkedPlan, countOf } from "../plan.ts";
import { labelOf, type Target } from "../target.ts";
import type { Trial } from "./design.ts";
import type { WorkloadEntry } from "./schema.ts";

export function listOf(texts: string | string[] = []): string[] {
  return [texts].flat();
}

function targetOf(entry: WorkloadEntry, folder: string, place: string): Target {
  const { program, args = [], copies } = entry;
  if (program === undefined) throw new InputError(`${place}: this workload has no program: name one`);
  return {
    kind: "program",
    commands: [
      { program, args: Array.isArray(args) ? args : wordsOf(args, place) },
      ...listOf(entry.with).map((line) => commandOf(line, place)),
    ],
    folder,
    copies: copies === undefined ? undefined : countOf(copies, 1, `${place}: copies`),
    sysroot: entry.sysroot,
    directories: listOf(entry.dir),
    environment: entry.env,
  };
}

/** `folder` is where its relative paths count from. */
export function trialOf(entry: WorkloadEntry, folder: string, place: string): Trial {
  const { name, stdin, expectStatus = 0 } = entry;
  const target = targetOf(entry, folder, place);
  return {
    name: name ?? labelOf(target),
    target,
    plan: checkedPlan(entry, (key) => `${place}: ${key}`),
    stdin: stdin && resolve(folder, stdin),
    expectStatus: countOf(expectStatus, 0, `${place}: expectStatus`, 255),
  };
}
