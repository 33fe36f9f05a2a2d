import { settingText } from "./format.ts";

/** A configuration as dotted keys, each with its value as text. */
export function settingsOf(section: object, prefix = ""): Map<string, string> {
  return new Map(
    Object.entries(section).flatMap(([name, value]) =>
      typeof value === "object" && value !== null && !Array.isArray(value)
        ? [...settingsOf(value, `${prefix}${name}.`)]
        : [[prefix + name, settingText(value)] as const],
    ),
  );
}
