// Nearly every line of a trace is as its tool wrote it, and such a line can be read in one pass. Any other is left to
// `TEXT_PARSERS`, which take every spelling and explain every mistake.

import { type Batch, Kind } from "./access.ts";
import { Bit, CLASSES, Class, Code } from "./fields.ts";
import {
  DINERO_KINDS,
  DINERO_WORD_BYTES,
  LARGEST_ACCESS_BYTES,
  LAST_CLOCK,
  LONGEST_GAP,
  type TextFormat,
} from "./text-parsers.ts";

const enum Most {
  HexDigits = 16,
  /** More might not be exact. */
  DecimalDigits = 15,
  Letters = 6,
}

const enum Letter {
  Bits = 5,
  Mask = (1 << Bits) - 1,
}

/** Steps along a block of whole lines. After a field that is not plain, it reads on harmlessly. */
export class Scanner {
  at = 0;
  plain = true;
  /** The halves of the address last read. */
  high = 0;
  low = 0;

  constructor(public bytes: Uint8Array) {}

  /** Each of these reads a field, and the separators after it. */
  hexadecimal(): void {
    const { bytes } = this;
    const start = this.prefixed ? this.at + 2 : this.at;
    let at = start;
    let high = 0;
    let low = 0;
    for (let digit = CLASSES[bytes[at]]; digit < 16; digit = CLASSES[bytes[++at]]) {
      high = (high << 4) | (low >>> 28);
      low = (low << 4) | digit;
    }
    this.high = high;
    this.low = low;
    this.endField(start, at, Most.HexDigits);
  }

  /** In decimal, unless it starts with 0x. */
  address(): void {
    if (this.prefixed) {
      this.hexadecimal();
      return;
    }
    const address = this.decimal(Number.MAX_SAFE_INTEGER);
    this.high = (address / 2 ** 32) | 0;
    this.low = address | 0;
  }

  decimal(most: number): number {
    const { bytes, at: start } = this;
    let at = start;
    let value = 0;
    for (let digit = CLASSES[bytes[at]]; digit < 10; digit = CLASSES[bytes[++at]]) value = value * 10 + digit;
    this.endField(start, at, Most.DecimalDigits);
    if (value > most) this.plain = false;
    // Rounding changes nothing, but lets the JavaScript engine keep a small one as an integer.
    return Math.round(value);
  }

  /** A number that stands for a short word, in either case. */
  word(): number {
    const { bytes, at: start } = this;
    let at = start;
    let word = 0;
    for (let code = bytes[at] | Bit.LowerCase; code >= Code.A && code <= Code.Z; code = bytes[++at] | Bit.LowerCase)
      word = (word << Letter.Bits) | (code & Letter.Mask);
    this.endField(start, at, Most.Letters);
    return word;
  }

  /** The kind that a word names, if it is one of the two. */
  direction(read: number, write: number): Kind {
    const word = this.word();
    if (word === write) return Kind.Write;
    if (word !== read) this.plain = false;
    return Kind.Read;
  }

  get atLineEnd(): boolean {
    return this.bytes[this.at] === Code.LineFeed;
  }

  private get prefixed(): boolean {
    return this.bytes[this.at] === Code.Zero && this.bytes[this.at + 1] === Code.X;
  }

  private endField(start: number, end: number, longest: number): void {
    const { bytes } = this;
    let at = end;
    let type = CLASSES[bytes[at]];
    if (end === start || end - start > longest || (type !== Class.Separator && type !== Class.LineEnd))
      this.plain = false;
    while (type === Class.Separator) type = CLASSES[bytes[++at]];
    this.at = at;
  }
}

const [READ, WRITE, R, W, LD, ST, I, L, S, M] = "read write r w ld st i l s m"
  .split(" ")
  .map((word) => new Scanner(Buffer.from(`${word}\n`)).word());

/** Each adds the accesses of one line. They count only if the scanner is then still plain, and at the line's end. */
export const PLAIN_PARSERS: Record<TextFormat, (line: Scanner, batch: Batch) => void> = {
  dramsim3(line, batch) {
    line.hexadecimal();
    const access = batch.add(line.direction(READ, WRITE), line.high, line.low);
    access.clock = line.decimal(LAST_CLOCK);
  },

  ramulator(line, batch) {
    line.hexadecimal();
    batch.add(line.atLineEnd ? Kind.Read : line.direction(R, W), line.high, line.low);
  },

  ramulator2(line, batch) {
    const kind = line.direction(LD, ST);
    line.address();
    batch.add(kind, line.high, line.low);
  },

  "ramulator-cpu"(line, batch) {
    const gap = line.decimal(LONGEST_GAP);
    line.address();
    batch.add(Kind.Read, line.high, line.low).gap = gap;
    if (line.atLineEnd) return;
    line.address();
    batch.add(Kind.Write, line.high, line.low).continues = true;
  },

  din(line, batch) {
    const label = line.decimal(DINERO_KINDS.length - 1);
    line.hexadecimal();
    if (line.plain) batch.add(DINERO_KINDS[label], line.high, line.low & -DINERO_WORD_BYTES, DINERO_WORD_BYTES);
  },

  lackey(line, batch) {
    if (line.bytes[line.at] === Code.Blank) line.at++;
    const word = line.word();
    if (word !== I && word !== L && word !== S && word !== M) line.plain = false;
    line.hexadecimal();
    const bytes = Math.max(1, line.decimal(LARGEST_ACCESS_BYTES));
    batch.add(word === I ? Kind.Fetch : word === S ? Kind.Write : Kind.Read, line.high, line.low, bytes);
    if (word === M) batch.add(Kind.Write, line.high, line.low, bytes).continues = true;
  },
};
