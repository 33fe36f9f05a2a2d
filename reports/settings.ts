import { findKey, KEYS, valueAt, valueText } from "../configs/keys.ts";
import type { Config } from "../configs/schema.ts";
import type { Setting } from "./record.ts";

/** A key's value as a user would write it, such as 2MiB. */
export function settingText(name: string, value: Setting): string {
  const key = findKey(name);
  if (key !== undefined && typeof value === "number") return valueText(key, value);
  return typeof value === "string" ? value : String(JSON.stringify(value));
}

/** Such as `scache.ways=8 ddr.controllers=1`. */
export function settingsText(settings: Record<string, Setting>): string {
  const assignments = Object.entries(settings).map(([key, value]) => `${key}=${settingText(key, value)}`);
  return assignments.join(" ") || "the configuration as given";
}

/** Every key, with its value as text. */
export function settingsOf(config: Config): [key: string, value: string][] {
  return KEYS.map(({ name }) => [name, settingText(name, valueAt(config, name))]);
}
