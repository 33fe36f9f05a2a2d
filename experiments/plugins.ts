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

/** Each kind of policy, under the last part of the configuration keys that choose it. */
const REGISTRIES = {
  prefetcher: prefetchers,
  predictor: directionPredictors,
  replacement: replacementPolicies,
  sliceHash: sliceHashes,
  scheduler: ddrSchedulers,
};

type Kind = keyof typeof REGISTRIES;

/** A plug-in's default export: for each kind of policy, the functions that make its choices, by name. */
export type Plugin = { [K in Kind]?: Record<string, ReturnType<(typeof REGISTRIES)[K]["get"]>> };

const SHAPE = "write `export default { prefetcher: { mine: () => ({ observe(line, pc, fetch) {} }) } }`";

function registryOf(kind: string): Registry<unknown> | undefined {
  return Object.hasOwn(REGISTRIES, kind) ? REGISTRIES[kind as Kind] : undefined;
}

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

/** Adds the policies of each file to the registries. Loading a file again changes nothing. */
export async function loadPlugins(paths: readonly string[]): Promise<void> {
  for (const path of paths) {
    const kinds = Object.entries((await importPlugin(path)) ?? {});
    if (kinds.length === 0) throw new InputError(`${path}: this plug-in exports no policy: ${SHAPE}`);
    for (const [kind, choices] of kinds) {
      const registry = registryOf(kind);
      if (!registry)
        throw new InputError(`${path}: ${kind} is not a kind of policy: ${suggestion(kind, Object.keys(REGISTRIES))}`);
      const named = Object.entries(choices ?? {});
      if (named.length === 0 || named.some(([, make]) => typeof make !== "function")) {
        throw new InputError(`${path}: ${kind} must hold functions by name: ${SHAPE}`);
      }
      for (const [name, make] of named) registry.add(name, make);
    }
  }
}

/** Refuses the name of a policy that is neither built in nor loaded. */
export function checkPolicies(config: Config): void {
  for (const key of KEYS) {
    const registry = key.builtIn && registryOf(key.name.slice(key.name.lastIndexOf(".") + 1));
    if (!registry) continue;
    const name = String(valueAt(config, key.name));
    if (registry.names.includes(name)) continue;
    const cure = suggestion(name, registry.names, `choose from ${registry.names.join(", ")}, or load it with --plugin`);
    throw new InputError(`${key.name}: there is no ${registry.kind} named ${name}: ${cure}`);
  }
}
