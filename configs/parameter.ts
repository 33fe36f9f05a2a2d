import { z } from "zod";

/**
 * Where a default comes from: a volume of the manual, GCC's scheduling model, the PMON firmware, Linux, the DRAM
 * standard, a guess, a guess fitted to measurements, or a choice of the simulator's that no hardware has.
 */
export type Source = "vol1" | "vol2" | "gcc" | "pmon" | "linux" | "jedec" | "assumed" | "fitted" | "simulator";

export interface Description {
  source: Source;
  meaning: string;
  range: string;
}

/** What each parameter means, for messages, help and the reference page. */
export const descriptions = z.registry<Description>();

type Range = readonly [lowest: number, highest: number];
export type Parameter<Value> = z.ZodType<Value>;

export function described<Value>(
  type: z.ZodType<Value>,
  value: Value,
  range: string,
  source: Source,
  meaning: string,
): Parameter<Value> {
  const parameter = type.default(() => structuredClone(value) as z.util.NoUndefined<Value>) as z.ZodType<Value>;
  descriptions.add(parameter, { source, meaning, range });
  return parameter;
}

export function integer(value: number, [min, max]: Range, source: Source, meaning: string): Parameter<number> {
  return described(z.int().min(min).max(max), value, `${min} to ${max}`, source, meaning);
}

export function real(value: number, [min, max]: Range, source: Source, meaning: string): Parameter<number> {
  return described(z.number().min(min).max(max), value, `${min} to ${max}`, source, meaning);
}

export const KiB = 2 ** 10;
export const MiB = 2 ** 20;
export const GiB = 2 ** 30;

/** A number of bytes. Files may write it as `2MiB`. */
export function size(value: number, range: Range, source: Source, meaning: string): Parameter<number> {
  return integer(value, range, source, meaning);
}

export function flag(value: boolean, source: Source, meaning: string): Parameter<boolean> {
  return described(z.boolean(), value, "true, false", source, meaning);
}

export function choice<const Choice extends string | number>(
  value: NoInfer<Choice>,
  choices: readonly Choice[],
  source: Source,
  meaning: string,
): Parameter<Choice> {
  return described(z.literal(choices), value, choices.join(", "), source, meaning);
}

/** The name of a policy in a registry: one of `builtIn`, or a plug-in's. */
export function policy(value: string, builtIn: readonly string[], source: Source, meaning: string): Parameter<string> {
  return described(z.string(), value, `${builtIn.join(", ")}, or a plug-in's`, source, meaning);
}

/** A group of keys. One that is left out takes all its defaults, and an unknown key is an error. */
export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodPrefault<z.ZodObject<Shape, z.core.$strict>> {
  const object = z.strictObject(shape);
  return object.prefault({} as z.input<typeof object>);
}

/** Values that are each in range but cannot go together. The message gives the cause and the cure. */
export interface Conflict {
  key: string;
  message: string;
}
