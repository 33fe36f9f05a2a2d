import { pathToFileURL } from "node:url";
import { KEYS, valueAt } from "../configs/keys.ts";
import type { Config } from "../configs/schema.ts";
import { replacementPolicies } from "../models/cache/replacement.ts";
import { directionPredictors } from "../models/core/direction-predictors.ts";
import { prefetchers } from "../models/core/prefetchers.ts";
import { ddrSchedulers } from "../models/ddr/schedulers.ts";
import { sliceHashes } from "../models/scache/slice-hash.ts";
import { InputError } from "../sim/errors.ts";
import { causeOf, checkReadable, codeOf } from "../sim/files.ts";
import type { Registry } from "../sim/registry.ts";
import { suggestion } from "../sim/suggest.ts";
import { type Factories, GUARDS } from "./plugin-guards.ts";

type Kind = keyof Factories;

const REGISTRIES: { [K in Kind]: Registry<Factories[K]> } = {
  prefetcher: prefetchers,
  predictor: directionPredictors,
  replacement: replacementPolicies,
  sliceHash: sliceHashes,
  scheduler: ddrSchedulers,
};
const KINDS = Object.keys(REGISTRIES) as Kind[];

/** A plug-in's default export: for each kind of policy, the functions that make its choices, by name. */
export type Plugin = { [K in Kind]?: Record<string, Factories[K]> };

const SHAPE = "write `export default { prefetcher: { mine: () => ({ observe(line, pc, fetch) {} }) } }`";
const loaded = new Set<string>();

async function importPlugin(path: string): Promise<unknown> {
  checkReadable(path, "plug-in");
  try {
    return (await import(pathToFileURL(path).href)).default;
  } catch (error) {
    const unknownType = codeOf(error) === "ERR_UNKNOWN_FILE_EXTENSION" || error instanceof SyntaxError;
    const cure = unknownType ? ". A plug-in is JavaScript, in a file that ends in .mjs" : "";
    throw new InputError(`${path}: cannot load this plug-in: ${causeOf(error).split("\n")[0]}${cure}`);
  }
}

function register<K extends Kind>(path: string, kind: K, choices: Record<string, Factories[K]> | undefined): void {
  const named = Object.entries(choices ?? {});
  if (named.length === 0 || named.some(([, make]) => typeof make !== "function")) {
    throw new InputError(`${path}: ${kind} must hold functions by name: ${SHAPE}`);
  }
  const registry = REGISTRIES[kind];
  for (const [name, make] of named) {
    const blame = (fault: string): never => {
      throw new InputError(`${path}: the ${registry.kind} ${name} ${fault}`);
    };
    if (registry.names.includes(name)) blame("has a name that is taken: give it another");
    registry.add(name, GUARDS[kind](make, blame));
  }
}

/** Adds the policies of each file to the registries. Loading a file again changes nothing. */
export async function loadPlugins(paths: readonly string[]): Promise<void> {
  for (const path of paths) {
    const plugin = ((await importPlugin(path)) ?? {}) as Plugin;
    if (loaded.has(path)) continue;
    if (Object.keys(plugin).length === 0) throw new InputError(`${path}: this plug-in exports no policy: ${SHAPE}`);
    for (const name of Object.keys(plugin)) {
      const kind = KINDS.find((known) => known === name);
      if (!kind) throw new InputError(`${path}: ${name} is not a kind of policy: ${suggestion(name, KINDS)}`);
      register<Kind>(path, kind, plugin[kind]);
    }
    loaded.add(path);
  }
}

/** Refuses the name of a policy that is neither built in nor loaded. */
export function checkPolicies(config: Config): void {
  for (const key of KEYS) {
    const kind = key.builtIn && KINDS.find((known) => key.name.endsWith(`.${known}`));
    if (!kind) continue;
    const registry = REGISTRIES[kind];
    const name = String(valueAt(config, key.name));
    if (registry.names.includes(name)) continue;
    const cure = suggestion(name, registry.names, `choose from ${registry.names.join(", ")}, or load it with --plugin`);
    throw new InputError(`${key.name}: there is no ${registry.kind} named ${name}: ${cure}`);
  }
}
