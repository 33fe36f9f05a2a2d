// A plug-in's answers index the model's arrays, where a wrong one would give wrong figures and no error.

import type { ReplacementFactory } from "../models/cache/replacement.ts";
import type { DirectionPredictorFactory } from "../models/core/direction-predictors.ts";
import type { PrefetcherFactory } from "../models/core/prefetchers.ts";
import type { DdrScheduler } from "../models/ddr/schedulers.ts";
import type { SliceHashFactory } from "../models/scache/slice-hash.ts";

/** Each kind of policy, under the last part of the configuration keys that choose it. */
export interface Factories {
  prefetcher: PrefetcherFactory;
  predictor: DirectionPredictorFactory;
  replacement: ReplacementFactory;
  sliceHash: SliceHashFactory;
  scheduler: () => DdrScheduler;
}

/** Says what a policy did wrong. */
type Blame = (fault: string) => never;

function withMethods<Policy>(policy: Policy, methods: (keyof Policy & string)[], blame: Blame): Policy {
  const missing = methods.find((method) => typeof policy?.[method] !== "function");
  return missing === undefined ? policy : blame(`has no method ${missing}`);
}

function below(limit: number, answer: number, blame: Blame): number {
  const sound = Number.isInteger(answer) && answer >= 0 && answer < limit;
  return sound ? answer : blame(`answered ${answer}, and must answer a whole number from 0 to ${limit - 1}`);
}

/** For each kind, turns a plug-in's factory into one whose policies are checked. */
export const GUARDS: { [Kind in keyof Factories]: (make: Factories[Kind], blame: Blame) => Factories[Kind] } = {
  prefetcher: (make, blame) => (kind, config) => {
    const policy = withMethods(make(kind, config), ["observe"], blame);
    return {
      observe: (line, pc, fetch) =>
        policy.observe(line, pc, (wanted) =>
          fetch(Number.isInteger(wanted) ? wanted : blame(`fetched line ${wanted}`)),
        ),
    };
  },
  predictor: (make, blame) => (config) => {
    const policy = withMethods(make(config), ["predict"], blame);
    return { predict: (pc, taken) => below(2, Number(policy.predict(pc, taken)), blame) };
  },
  replacement: (make, blame) => (sets, ways, random) => {
    const policy = withMethods(make(sets, ways, random), ["hit", "fill", "victim"], blame);
    return {
      hit: (set, way) => policy.hit(set, way),
      fill: (set, way) => policy.fill(set, way),
      victim(set, allowed) {
        const way = below(ways, policy.victim(set, allowed), blame);
        return (allowed >>> way) & 1 ? way : blame(`chose way ${way}, whose bit is not set in \`allowed\``);
      },
    };
  },
  sliceHash: (make, blame) => (low, width) => {
    const hash = make(low, width);
    return typeof hash === "function"
      ? (line) => below(2 ** width, hash(line), blame)
      : blame("must return a function");
  },
  scheduler: (make, blame) => () => {
    const policy = withMethods(make(), ["choose"], blame);
    return {
      inOrder: policy.inOrder,
      choose: (queue, openRow, writing) => below(queue.length, policy.choose(queue, openRow, writing), blame),
    };
  },
};
