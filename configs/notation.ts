// Values as people write them. Each reader gives back unchanged what it cannot read, for the schema to refuse.

import { inAnyCase } from "../sim/suggest.ts";

const DECIMAL = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const WHOLE = /^(0x[\da-f]+|0b[01]+|\d+)$/i;
const SIZE = /^(\d+(?:\.\d+)?) *(?:([kmgt])i?b?|b|bytes)$/i;
const COUNT = /^(\d+(?:\.\d+)?) *([kmgbt])$/i;
const BINARY_PREFIXES = ["Ki", "Mi", "Gi", "Ti"];
const DECIMAL_EXPONENTS: Record<string, number> = { k: 3, m: 6, g: 9, b: 9, t: 12 };
const TRUTHS = new Map([
  ...["true", "yes", "on", "1"].map((word) => [word, true] as const),
  ...["false", "no", "off", "0"].map((word) => [word, false] as const),
]);

function digitsOf(text: string): string {
  return text.trim().replace(/(?<=[\da-f])_(?=[\da-f])/gi, "");
}

/** 1500, 1.5e3, 0x5dc or 1_500. */
export function readNumber(value: unknown): unknown {
  if (typeof value !== "string") return value;
  const digits = digitsOf(value);
  return WHOLE.test(digits) || DECIMAL.test(digits) ? Number(digits) : value;
}

/** A number of bytes. As is usual for memory, 2M and 2MB are both 2MiB. */
export function readSize(value: unknown): unknown {
  const match = typeof value === "string" && SIZE.exec(digitsOf(value));
  if (!match) return readNumber(value);
  return Number(match[1]) * 1024 ** (match[2] ? "kmgt".indexOf(match[2].toLowerCase()) + 1 : 0);
}

/** A number of things, such as instructions: 10M is ten million, and 1G or 1B a billion. */
export function readCount(value: unknown): unknown {
  const match = typeof value === "string" && COUNT.exec(digitsOf(value));
  return match ? Number(`${match[1]}e${DECIMAL_EXPONENTS[match[2].toLowerCase()]}`) : readNumber(value);
}

/** Up to 64 bits, as hexadecimal text, which JSON keeps exact where a number would lose its low bits. */
export function readBits(value: unknown): unknown {
  const exact = typeof value === "string" || typeof value === "bigint" || Number.isSafeInteger(value);
  const digits = exact ? digitsOf(String(value)) : "";
  return WHOLE.test(digits) ? `0x${BigInt(digits).toString(16)}` : value;
}

export function readFlag(value: unknown): unknown {
  return typeof value === "object" ? value : (TRUTHS.get(String(value).toLowerCase()) ?? value);
}

/** One of `choices`, in either letter case or any notation of a number. */
export function readChoice(value: unknown, choices: readonly (string | number)[]): unknown {
  if (typeof value === "object") return value;
  const word = inAnyCase(String(value), choices.map(String));
  return choices.find((choice) => String(choice) === word) ?? readNumber(value);
}

/** 2MiB: the largest unit that divides `bytes`. */
export function sizeText(bytes: number): string {
  const power = BINARY_PREFIXES.findLastIndex((_, index) => bytes > 0 && bytes % 1024 ** (index + 1) === 0);
  return power < 0 ? String(bytes) : `${bytes / 1024 ** (power + 1)}${BINARY_PREFIXES[power]}B`;
}
