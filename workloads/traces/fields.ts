import { Malformed } from "./access.ts";

/** Classes of ASCII characters, after the digits' values 0 to 15. */
const enum Class {
  Other = 16,
  Separator,
  Comment,
}

const CLASSES = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code);
  if (/[\da-f]/i.test(character)) return Number.parseInt(character, 16);
  if (/[\s,;"']/.test(character)) return Class.Separator;
  return /[#/]/.test(character) ? Class.Comment : Class.Other;
});

/** No-break and ideographic spaces, full-width commas and stray byte-order marks. */
const WIDE_SEPARATOR = /[\s，；]/;

function classOf(code: number): number {
  if (code < CLASSES.length) return CLASSES[code];
  return WIDE_SEPARATOR.test(String.fromCharCode(code)) ? Class.Separator : Class.Other;
}

/** One more than any format has. */
const MOST_FIELDS = 4;
const LOWER_CASE = 0x20;
const BLANK = 0x20;
const FIRST_LETTER = 0x41;
const ZERO = 0x30;
const X = 0x78;
const WORD = 2 ** 32;
const QUOTED_CHARACTERS = 40;

/** The fields of one line, read in place: a trace has too many for a string to be made of each. */
export class Fields {
  count = 0;
  /** The 32-bit halves of the number last read. */
  high = 0;
  low = 0;
  /** Whether it began with 0x. */
  prefixed = false;
  private line = "";
  private readonly starts = new Int32Array(MOST_FIELDS);
  private readonly ends = new Int32Array(MOST_FIELDS);

  /** Fields are parted by blanks, commas or semicolons. `#` and `//` start a comment. */
  split(line: string): void {
    const { length } = line;
    this.line = line;
    this.count = 0;
    for (let at = 0; at < length && this.count < MOST_FIELDS; at++) {
      const type = classOf(line.charCodeAt(at));
      if (type === Class.Separator) continue;
      if (type === Class.Comment && this.startsComment(at)) return;
      this.starts[this.count] = at;
      for (at++; at < length; at++) {
        const next = classOf(line.charCodeAt(at));
        if (next >= Class.Separator && (next === Class.Separator || this.startsComment(at))) break;
      }
      this.ends[this.count++] = at--;
    }
  }

  /** Whether the line has a digit or a letter at its very start, or after one blank. */
  get startsWithWord(): boolean {
    const start = this.starts[0];
    const code = this.line.charCodeAt(start);
    const word = classOf(code) < Class.Other || code >= FIRST_LETTER;
    return word && (start === 0 || (start === 1 && this.line.charCodeAt(0) === BLANK));
  }

  text(index: number): string {
    return index < this.count ? this.line.slice(this.starts[index], this.ends[index]) : "";
  }

  /** Whether a field is `word`, which is in lower case, in either case. */
  is(index: number, word: string): boolean {
    const start = this.starts[index];
    if (this.ends[index] - start !== word.length) return false;
    for (let i = 0; i < word.length; i++) {
      if ((this.line.charCodeAt(start + i) | LOWER_CASE) !== (word.charCodeAt(i) | LOWER_CASE)) return false;
    }
    return true;
  }

  expect(least: number, most: number): void {
    if (this.count < least) throw new Malformed("a field is missing");
    if (this.count > most) this.refuse(most, "is a field too many");
  }

  /** Reads a number of up to 64 bits into `high` and `low`. It is in `base`, unless it starts with 0x. */
  readWide(index: number, base: 10 | 16, what: string): void {
    const { line } = this;
    const end = this.ends[index];
    let at = this.starts[index];
    const prefixed = end - at > 2 && line.charCodeAt(at) === ZERO && (line.charCodeAt(at + 1) | LOWER_CASE) === X;
    const radix = prefixed ? 16 : base;
    let high = 0;
    let low = 0;
    for (at += prefixed ? 2 : 0; at < end; at++) {
      const digit = classOf(line.charCodeAt(at));
      if (digit >= radix) this.refuse(index, `is not a ${radix === 16 ? "hexadecimal" : "whole decimal"} ${what}`);
      low = low * radix + digit;
      if (low < WORD && high === 0) continue;
      const carry = Math.floor(low / WORD);
      low -= carry * WORD;
      high = high * radix + carry;
    }
    if (high >= WORD) this.refuse(index, "has more than 64 bits");
    this.high = high;
    this.low = low;
    this.prefixed = prefixed;
  }

  /** A decimal number. */
  whole(index: number, most: number, what: string): number {
    this.readWide(index, 10, what);
    const value = this.high * WORD + this.low;
    if (value > most) this.refuse(index, `is above the largest ${what}, ${most}`);
    return value;
  }

  refuse(index: number, cause: string): never {
    throw new Malformed(`${quoted(this.text(index))} ${cause}`);
  }

  private startsComment(at: number): boolean {
    return this.line[at] === "#" || this.line[at + 1] === "/";
  }
}

/** A user's text, made short and safe for a terminal. */
export function quoted(text: string): string {
  const short = text.length > QUOTED_CHARACTERS ? `${text.slice(0, QUOTED_CHARACTERS)}...` : text;
  return `"${short.replace(/\p{Cc}/gu, " ")}"`;
}
