import { MAX_LINE_CHARACTERS } from "../../sim/text.ts";
import { Malformed } from "./access.ts";

/** Classes of bytes, after the digits' values 0 to 15. Those from `Separator` on end a field. */
export const enum Class {
  Letter = 16,
  Other,
  Separator,
  Slash,
  Comment,
  Zero,
  LineEnd,
}

const CLASS_PATTERNS: [RegExp, Class][] = [
  [/\n/, Class.LineEnd],
  [/[\t-\r ,;"']/, Class.Separator],
  [/\//, Class.Slash],
  [/#/, Class.Comment],
  [/[a-z]/i, Class.Letter],
];

export const CLASSES = Uint8Array.from({ length: 256 }, (_, code) => {
  const character = String.fromCharCode(code);
  if (/[\da-f]/i.test(character)) return Number.parseInt(character, 16);
  return code === 0 ? Class.Zero : (CLASS_PATTERNS.find(([pattern]) => pattern.test(character))?.[1] ?? Class.Other);
});

export const enum Code {
  LineFeed = 0x0a,
  Blank = 0x20,
  Zero = 0x30,
  A = 0x61,
  X = 0x78,
  Z = 0x7a,
}

export const enum Bit {
  LowerCase = 0x20,
}

/** One more than any format has. */
const MOST_FIELDS = 4;
const WORD = 2 ** 32;
const QUOTED_CHARACTERS = 40;

export const LINE_TOO_LONG = `the line is longer than the limit of ${MAX_LINE_CHARACTERS} characters: check the file`;

/** A line that no format could take, so that saying how a record is written would not help. */
export class NotText extends Malformed {}

/** Reads a block of whole lines in place, a line at a time. */
export class Fields {
  count = 0;
  /** The 32-bit halves of the number last read, and whether it began with 0x. */
  high = 0;
  low = 0;
  prefixed = false;
  private bytes: Buffer = Buffer.alloc(0);
  private lineStart = 0;
  private readonly starts = new Int32Array(MOST_FIELDS);
  private readonly ends = new Int32Array(MOST_FIELDS);

  /**
   * Splits the line at `start`, and returns where the next begins. Fields are parted by blanks, commas or semicolons.
   * `#` and `//` start a comment.
   */
  split(bytes: Buffer, start: number): number {
    this.bytes = bytes;
    this.lineStart = start;
    let count = 0;
    let at = start;
    let type = CLASSES[bytes[at]];
    while (count < MOST_FIELDS) {
      while (type === Class.Separator) type = CLASSES[bytes[++at]];
      if (type > Class.Slash || (type === Class.Slash && bytes[at + 1] === bytes[at])) break;
      this.starts[count] = at;
      do type = CLASSES[bytes[++at]];
      while (type < Class.Separator || (type === Class.Slash && bytes[at + 1] !== bytes[at]));
      this.ends[count++] = at;
    }
    this.count = count;
    if (type === Class.Zero)
      throw new NotText("this is not text in UTF-8, UTF-16 or GBK: check the file, or save it as UTF-8");
    const end = type === Class.LineEnd ? at : bytes.indexOf(Code.LineFeed, at);
    if (end - start > MAX_LINE_CHARACTERS) throw new NotText(LINE_TOO_LONG);
    return end + 1;
  }

  /** Whether the line has a digit or a letter at its very start, or after one blank. */
  get startsWithWord(): boolean {
    const { bytes, lineStart } = this;
    return CLASSES[bytes[bytes[lineStart] === Code.Blank ? lineStart + 1 : lineStart]] <= Class.Letter;
  }

  get line(): string {
    return this.bytes.toString("utf8", this.lineStart, this.bytes.indexOf(Code.LineFeed, this.lineStart));
  }

  text(index: number): string {
    return index < this.count ? this.bytes.toString("utf8", this.starts[index], this.ends[index]) : "";
  }

  /** Whether a field is `word`, which is in lower case, in either case. */
  is(index: number, word: string): boolean {
    const start = this.starts[index];
    if (this.ends[index] - start !== word.length) return false;
    for (let i = 0; i < word.length; i++) {
      if ((this.bytes[start + i] | Bit.LowerCase) !== (word.charCodeAt(i) | Bit.LowerCase)) return false;
    }
    return true;
  }

  expect(least: number, most: number): void {
    if (this.count < least) throw new Malformed("a field is missing");
    if (this.count > most) this.refuse(most, "is a field too many");
  }

  /** Reads a number of up to 64 bits into `high` and `low`. It is in `base`, unless it starts with 0x. */
  readWide(index: number, base: 10 | 16, what: string): void {
    const { bytes } = this;
    const end = this.ends[index];
    let at = this.starts[index];
    this.prefixed = end - at > 2 && bytes[at] === Code.Zero && (bytes[at + 1] | Bit.LowerCase) === Code.X;
    const radix = this.prefixed ? 16 : base;
    let high = 0;
    let low = 0;
    for (at += this.prefixed ? 2 : 0; at < end; at++) {
      const digit = CLASSES[bytes[at]];
      if (digit >= radix) this.refuse(index, `is not a ${radix === 16 ? "hexadecimal" : "whole decimal"} ${what}`);
      low = low * radix + digit;
      if (low < WORD && high === 0) continue;
      const carry = Math.floor(low / WORD);
      low -= carry * WORD;
      high = high * radix + carry;
    }
    if (high >= WORD) this.refuse(index, "has more than 64 bits");
    this.high = high | 0;
    this.low = low | 0;
  }

  /** A decimal number. */
  whole(index: number, most: number, what: string): number {
    this.readWide(index, 10, what);
    const value = (this.high >>> 0) * WORD + (this.low >>> 0);
    if (value > most) this.refuse(index, `is above the largest ${what}, ${most}`);
    // Rounding changes nothing, but lets the JavaScript engine keep a small one as an integer.
    return Math.round(value);
  }

  refuse(index: number, cause: string): never {
    throw new Malformed(`${quoted(this.text(index))} ${cause}`);
  }
}

/** A user's text, made short and safe for a terminal. */
export function quoted(text: string): string {
  const short = text.length > QUOTED_CHARACTERS ? `${text.slice(0, QUOTED_CHARACTERS)}...` : text;
  return `"${short.replace(/\p{Cc}/gu, " ")}"`;
}
