import { InputError } from "../../sim/errors.ts";
import { MAX_LINE_CHARACTERS } from "../../sim/text.ts";
import { Batch, Malformed } from "./access.ts";
import { Fields, LINE_TOO_LONG, NotText, quoted } from "./fields.ts";
import { FORMAT_NAMES, FORMATS } from "./formats.ts";
import { WholeLines } from "./lines.ts";
import { PLAIN_PARSERS, Scanner } from "./plain-lines.ts";
import { TEXT_PARSERS, type TextFormat } from "./text-parsers.ts";

/** Valgrind's own lines, and the comments of other tools. */
const REMARK = /^[\s"]*(==|--|\*\*\d+\*\*|%|;(?!\w+;))/;
const MOST_HEADING_LINES = 8;
const NUMBER = /^[-+]?(0x|[\da-f]*\d[\da-f]*$)/i;
const FIRST_WORD = /^(ld|st|[ilsm])$/i;
const SECOND_WORD = /^(0x|(read|write|[rw])$)/i;

/** Reads the six text formats: finds the first record, tells the format from those that follow, then parses. */
export class TextTraceDecoder {
  private readonly lines = new WholeLines();
  private readonly fields = new Fields();
  /** The lines at hand, where the next of them begins, and the number of the last one split. */
  private block: Buffer = Buffer.alloc(0);
  private readonly scanner = new Scanner(this.block);
  private next = 0;
  private lineNumber = 0;
  private begun = false;
  private headings = 0;
  private warned = false;

  constructor(
    private readonly name: string,
    public format: TextFormat | undefined,
    private readonly warn: (message: string) => void,
  ) {}

  /** Adds the accesses that `chunk` completes. */
  decode(chunk: Uint8Array, batch: Batch, last: boolean): void {
    this.block = this.lines.add(chunk, last);
    this.next = 0;
    try {
      this.begun ||= this.findFirstRecord();
      if (this.begun) this.parse(this.format as TextFormat, batch);
    } catch (error) {
      if (!(error instanceof Malformed)) throw error;
      const format = error instanceof NotText ? undefined : this.format;
      throw new InputError(
        `${this.place}: ${error.message}${format ? `: a ${format} record is ${FORMATS[format].record}` : ""}`,
      );
    }
    if (this.lines.waiting > MAX_LINE_CHARACTERS)
      throw new InputError(`${this.name}:${this.lineNumber + 1}: ${LINE_TOO_LONG}`);
  }

  private parse(format: TextFormat, batch: Batch): void {
    const parser = TEXT_PARSERS[format];
    this.parsePlain(format, batch);
    while (this.splitNext()) parser(this.fields, batch, this.warnOnce);
  }

  /** Stops before the first line that is not plain, since those after it may well be like it. */
  private parsePlain(format: TextFormat, batch: Batch): void {
    const { scanner, block } = this;
    const parser = PLAIN_PARSERS[format];
    scanner.bytes = block;
    scanner.plain = true;
    while (this.next < block.length) {
      const { length } = batch;
      scanner.at = this.next;
      parser(scanner, batch);
      if (!(scanner.plain && scanner.atLineEnd) || scanner.at - this.next > MAX_LINE_CHARACTERS) {
        batch.length = length;
        return;
      }
      this.next = scanner.at + 1;
      this.lineNumber++;
    }
  }

  private readonly warnOnce = (message: string): void => {
    if (!this.warned) this.warn(`${this.place}: ${message}`);
    this.warned = true;
  };

  private get place(): string {
    return `${this.name}:${this.lineNumber}`;
  }

  /** Splits the next line that is more than a comment, if the block has one. */
  private splitNext(): boolean {
    const { fields, block } = this;
    while (this.next < block.length) {
      this.lineNumber++;
      this.next = fields.split(block, this.next);
      // Every remark starts with punctuation, so records need no further look.
      if (fields.count > 0 && (fields.startsWithWord || !REMARK.test(fields.line))) return true;
    }
    return false;
  }

  /**
   * Passes over a title or a header row, but over nothing that could be a record with a mistake in it. Stops before
   * the first record, with the format known.
   */
  private findFirstRecord(): boolean {
    const { fields } = this;
    const formats = this.format ? [this.format] : (Object.keys(TEXT_PARSERS) as TextFormat[]);
    for (let { next, lineNumber } = this; this.splitNext(); { next, lineNumber } = this) {
      const recordLike =
        NUMBER.test(fields.text(0)) || FIRST_WORD.test(fields.text(0)) || SECOND_WORD.test(fields.text(1));
      if (!recordLike && this.accepting(formats).length === 0 && ++this.headings <= MOST_HEADING_LINES) continue;
      this.format ??= this.detect(formats);
      this.next = next;
      this.lineNumber = lineNumber;
      return true;
    }
    return false;
  }

  /** Those of `formats` that take the line last split. */
  private accepting(formats: TextFormat[]): TextFormat[] {
    return formats.filter((format) => {
      try {
        TEXT_PARSERS[format](this.fields, new Batch(), () => {});
        return true;
      } catch (error) {
        if (error instanceof Malformed) return false;
        throw error;
      }
    });
  }

  /** Each line rules formats out. One that would rule out all is malformed, and the parser will say how. */
  private detect(formats: TextFormat[]): TextFormat {
    const line = `${this.place}: ${quoted(this.fields.line.trim())}`;
    let candidates = formats;
    let unreadable = 0;
    do {
      const left = this.accepting(candidates);
      if (left.length > 0) candidates = left;
      else unreadable++;
    } while (candidates.length > 1 && unreadable < MOST_HEADING_LINES && this.splitNext());
    if (candidates.length === 1) return candidates[0];
    if (candidates === formats) {
      throw new InputError(
        `${line} is a record in no trace format: check the file, or give --format (${FORMAT_NAMES.join(", ")})`,
      );
    }
    throw new InputError(
      `${line} could be ${candidates.join(" or ")}, which read it differently: say which with --format`,
    );
  }
}
