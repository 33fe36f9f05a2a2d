import { loadConfig } from "../../configs/load.ts";
import type { Config } from "../../configs/schema.ts";

/** A checked configuration: `makeConfig({ "scache.sliceBytes": "64KiB", core: { count: 1 } })`. */
export function makeConfig(set: Record<string, unknown> = {}, preset?: string): Config {
  return loadConfig({ config: preset, set }).config;
}
