import { z } from "zod";
import { readBits, readChoice, readFlag, readNumber, readSize, sizeText } from "./notation.ts";

/**
 * Where a default comes from: a volume of the manual, GCC's scheduling model, the PMON firmware, Linux, the DRAM
 * standard, a guess, a guess fitted to measurements, or a choice of the simulator's that no hardware has.
 */
export type Source = "vol1" | "vol2" | "gcc" | "pmon" | "linux" | "jedec" | "assumed" | "fitted" | "simulator";

/** How a kind of value is written, where that differs from how it is stored. */
interface Notation {
  /** Tried on a value that the type refuses as it stands. */
  read(value: unknown): unknown;
  show?(value: number): string;
}

export interface Description extends Notation {
  source: Source;
  meaning: string;
  range: string;
  /** For the name of a policy: the choices that need no plug-in. */
  builtIn?: readonly string[];
}

/** What each parameter means, for messages, help and the reference page. */
export const descriptions = new WeakMap<z.ZodType, Description>();

type Range = readonly [lowest: number, highest: number];
export type Parameter<Value> = z.ZodType<Value>;

const WORD_OR_NUMBER: Notation = {
  read: (value) => readNumber(typeof value === "string" ? value.toLowerCase() : value),
};

export function described<Value>(
  type: z.ZodType<Value>,
  value: Value,
  range: string,
  source: Source,
  meaning: string,
  notation: Notation & Pick<Description, "builtIn"> = WORD_OR_NUMBER,
): Parameter<Value> {
  const parameter = type.default(() => structuredClone(value) as z.util.NoUndefined<Value>) as z.ZodType<Value>;
  descriptions.set(parameter, { source, meaning, range, ...notation });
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
export function size(value: number, [min, max]: Range, source: Source, meaning: string): Parameter<number> {
  const range = `${sizeText(min)} to ${sizeText(max)}`;
  return described(z.int().min(min).max(max), value, range, source, meaning, { read: readSize, show: sizeText });
}

/** Up to 64 bits, such as a mask. It is stored as hexadecimal text, which `BigInt` reads. */
export function bits(value: bigint, source: Source, meaning: string): Parameter<string> {
  const type = z.string().regex(/^0x(0|[1-9a-f][\da-f]{0,15})$/);
  return described(type, `0x${value.toString(16)}`, "0 to 0xffffffffffffffff", source, meaning, { read: readBits });
}

export function flag(value: boolean, source: Source, meaning: string): Parameter<boolean> {
  return described(z.boolean(), value, "true, false", source, meaning, { read: readFlag });
}

export function choice<const Choice extends string | number>(
  value: NoInfer<Choice>,
  choices: readonly Choice[],
  source: Source,
  meaning: string,
): Parameter<Choice> {
  const read = (written: unknown): unknown => readChoice(written, choices);
  return described(z.literal(choices), value, choices.join(", "), source, meaning, { read });
}

/** The name of a policy in a registry: one of `builtIn`, or a plug-in's. */
export function policy(value: string, builtIn: readonly string[], source: Source, meaning: string): Parameter<string> {
  const type = z.string().refine((name) => readChoice(name, builtIn) === name);
  const read = (written: unknown): unknown => readChoice(written, builtIn);
  return described(type, value, `${builtIn.join(", ")}, or a plug-in's`, source, meaning, { read, builtIn });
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
