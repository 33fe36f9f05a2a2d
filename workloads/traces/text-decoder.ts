import { InputError } from "../../sim/errors.ts";
import { LineDecoder } from "../../sim/text.ts";
import { Batch, Malformed } from "./access.ts";
import { Fields, quoted } from "./fields.ts";
import { FORMAT_NAMES, FORMATS } from "./formats.ts";
import { TEXT_PARSERS, type TextFormat } from "./text-parsers.ts";

/** Valgrind's own lines, and the comments of other tools. */
const REMARK = /^[\s"]*(==|--|\*\*\d+\*\*|%|;(?!\w+;))/;
const MOST_HEADING_LINES = 8;
const NUMBER = /^[-+]?(0x|[\da-f]*\d[\da-f]*$)/i;
const FIRST_WORD = /^(ld|st|[ilsm])$/i;
const SECOND_WORD = /^(0x|(read|write|[rw])$)/i;

/** Reads the six text formats: finds the first record, tells the format from those that follow, then parses. */
export class TextTraceDecoder {
  private begun = false;
  private readonly lines: LineDecoder;
  private readonly fields = new Fields();
  private lineNumber = 0;
  private headings = 0;
  private warned = false;

  constructor(
    private readonly name: string,
    public format: TextFormat | undefined,
    private readonly warn: (message: string) => void,
  ) {
    this.lines = new LineDecoder(name);
  }

  /** Adds the accesses that `chunk` completes. Undefined is the end of the file. */
  decode(chunk: Uint8Array | undefined, batch: Batch): void {
    const lines = chunk === undefined ? this.lines.end() : this.lines.push(chunk);
    let index = this.begun ? 0 : this.findFirstRecord(lines);
    if (index < lines.length) {
      this.begun = true;
      this.format ??= this.detect(lines, index);
      const parse = TEXT_PARSERS[this.format];
      const warnOnce = (message: string): void => {
        if (!this.warned) this.warn(`${this.place(index)}: ${message}`);
        this.warned = true;
      };
      try {
        for (; index < lines.length; index++) {
          if (this.split(lines[index])) parse(this.fields, batch, warnOnce);
        }
      } catch (error) {
        if (!(error instanceof Malformed)) throw error;
        throw new InputError(
          `${this.place(index)}: ${error.message}: a ${this.format} record is ${FORMATS[this.format].record}`,
        );
      }
    }
    this.lineNumber += lines.length;
  }

  private place(index: number): string {
    return `${this.name}:${this.lineNumber + index + 1}`;
  }

  /** Splits a line, and says whether it is more than a comment. */
  private split(line: string): boolean {
    this.fields.split(line);
    // Every remark starts with punctuation, so records need no further look.
    return this.fields.count > 0 && (this.fields.startsWithWord || !REMARK.test(line));
  }

  /** Passes over a title or a header row, but over nothing that could be a record with a mistake in it. */
  private findFirstRecord(lines: string[]): number {
    const { fields } = this;
    for (const [index, line] of lines.entries()) {
      if (!this.split(line)) continue;
      const recordLike =
        NUMBER.test(fields.text(0)) || FIRST_WORD.test(fields.text(0)) || SECOND_WORD.test(fields.text(1));
      if (recordLike || this.accepting(this.candidates).length > 0 || ++this.headings > MOST_HEADING_LINES)
        return index;
    }
    return lines.length;
  }

  private get candidates(): TextFormat[] {
    return this.format ? [this.format] : (Object.keys(TEXT_PARSERS) as TextFormat[]);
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
  private detect(lines: string[], first: number): TextFormat {
    let { candidates } = this;
    const all = candidates.length;
    let unreadable = 0;
    for (let index = first; index < lines.length && candidates.length > 1 && unreadable < MOST_HEADING_LINES; index++) {
      if (!this.split(lines[index])) continue;
      const left = this.accepting(candidates);
      if (left.length > 0) candidates = left;
      else unreadable++;
    }
    if (candidates.length === 1) return candidates[0];
    const line = `${this.place(first)}: ${quoted(lines[first].trim())}`;
    if (candidates.length === all) {
      throw new InputError(
        `${line} is a record in no trace format: check the file, or give --format (${FORMAT_NAMES.join(", ")})`,
      );
    }
    throw new InputError(
      `${line} could be ${candidates.join(" or ")}, which read it differently: say which with --format`,
    );
  }
}
