import { InputError } from "../sim/errors.ts";
import { inAnyCase, suggestion } from "../sim/suggest.ts";
import { ENTRY_POINTS, FORMAT_NAMES, type TraceSpec } from "../workloads/traces/formats.ts";
import type { Plan } from "./plan.ts";

export interface TraceTarget extends TraceSpec {
  kind: "trace";
}

/** A trace as the user named it, checked. `spell` gives a key as the user wrote it. */
export function traceTargetOf(
  { path, format, into }: { path: string; format?: string; into?: string },
  plan: Plan,
  spell = (key: string): string => key,
): TraceTarget {
  const oneOf = <Name extends string>(
    key: string,
    word: string | undefined,
    names: readonly Name[],
  ): Name | undefined => {
    const name = word === undefined ? undefined : inAnyCase(word, names);
    if (word === undefined || name !== undefined) return name as Name | undefined;
    throw new InputError(`${spell(key)} cannot be ${word}: ${suggestion(word, names)}`);
  };
  const target: TraceTarget = {
    kind: "trace",
    path,
    format: oneOf("format", format, FORMAT_NAMES),
    into: oneOf("into", into, ENTRY_POINTS),
  };
  const [key] = Object.entries(plan).find(([, value]) => value !== undefined && value !== "detailed") ?? [];
  if (plan.roi !== undefined || plan.roiMarkers) {
    throw new InputError(
      `a trace has no functions and no markers: choose a part with ${spell("fastForward")} and ${spell("maxInstructions")}`,
    );
  }
  if (key === undefined) return target;
  if ((target.into ?? "core") !== "core") {
    throw new InputError(
      `${spell(key)} is about instructions, which only a core has: leave it out, or set ${spell("into")} to core`,
    );
  }
  return { ...target, into: "core" };
}
