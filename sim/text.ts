// Text as people's editors save it: UTF-8, UTF-16 or GBK, with or without a byte-order mark, and any line ending.

import { isAscii, isUtf8 } from "node:buffer";
import { InputError } from "./errors.ts";

export const MAX_LINE_CHARACTERS = 65_536;
/** How much of a file's start decides its encoding. */
const SNIFFED_BYTES = 512;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;

/** Which UTF-16 a file is in, if any. Without a mark, its ASCII characters show as a zero in every other byte. */
export function wideEncodingOf(start: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  if (start[0] === 0xff && start[1] === 0xfe) return "utf-16le";
  if (start[0] === 0xfe && start[1] === 0xff) return "utf-16be";
  const sniffed = start.subarray(0, SNIFFED_BYTES);
  const [even, odd] = [0, 1].map((parity) => sniffed.filter((byte, at) => byte === 0 && at % 2 === parity).length);
  // A few Chinese characters have a zero in the other byte.
  if (Math.max(even, odd) <= Math.max(sniffed.length / 8, 8 * Math.min(even, odd))) return undefined;
  return odd > even ? "utf-16le" : "utf-16be";
}

/** Whole lines in an encoding that keeps ASCII as it is. GB 18030 includes GBK. */
function decodeNarrow(bytes: Buffer): string {
  if (isAscii(bytes)) return bytes.toString("latin1");
  return new TextDecoder(isUtf8(bytes) ? "utf-8" : "gb18030").decode(bytes);
}

/** Turns a file's bytes, in pieces of any size, into lines, in constant memory. */
export class LineDecoder {
  /** Lines returned so far. */
  private count = 0;
  private sniffed = false;
  private wide: TextDecoder | undefined;
  /** Bytes not yet decoded, and text not yet ended by a line break. */
  private bytes: Buffer = Buffer.alloc(0);
  private text = "";

  constructor(private readonly name: string) {}

  /** The lines that `chunk` completes, without their endings. The caller may reuse `chunk`. */
  push(chunk: Uint8Array): string[] {
    this.bytes = Buffer.concat([this.bytes, chunk]);
    if (!this.sniffed && this.bytes.length < SNIFFED_BYTES) return [];
    const text = this.text + this.decode(false);
    // A carriage return at the very end may be half of a CRLF.
    const held = text.endsWith("\r") ? "\r" : "";
    const lines = this.split(held ? text.slice(0, -1) : text);
    this.text = lines.pop() + held;
    this.count += lines.length;
    return lines;
  }

  /** The lines that are left. The last one needs no ending. */
  end(): string[] {
    const lines = this.split(this.text + this.decode(true));
    if (lines.at(-1) === "") lines.pop();
    return lines;
  }

  private decode(last: boolean): string {
    const { bytes } = this;
    if (!this.sniffed) {
      const encoding = wideEncodingOf(bytes);
      this.wide = encoding && new TextDecoder(encoding);
      this.sniffed = true;
    }
    // Narrow text is decoded in whole lines, since no character of several bytes holds a line break.
    const lineEnd = Math.max(bytes.lastIndexOf(LINE_FEED), bytes.lastIndexOf(CARRIAGE_RETURN)) + 1;
    const whole = last || this.wide || bytes.length - lineEnd > MAX_LINE_CHARACTERS;
    const ready = bytes.subarray(0, whole ? bytes.length : lineEnd);
    this.bytes = bytes.subarray(ready.length);
    return this.wide?.decode(ready, { stream: !last }) ?? decodeNarrow(ready);
  }

  private split(text: string): string[] {
    const lines = text.split(text.includes("\r") ? /\r\n?|\n/ : "\n");
    const refuse = (bad: (line: string) => boolean, cause: string): void => {
      const index = lines.findIndex(bad);
      if (index >= 0) throw new InputError(`${this.name}:${this.count + index + 1}: ${cause}`);
    };
    if (text.includes("\0")) {
      refuse(
        (line) => line.includes("\0"),
        "this is not text in UTF-8, UTF-16 or GBK: check the file, or save it as UTF-8",
      );
    }
    refuse(
      (line) => line.length > MAX_LINE_CHARACTERS,
      `the line is longer than the limit of ${MAX_LINE_CHARACTERS} characters: check the file, or break the line`,
    );
    return lines;
  }
}

/** A whole file as text, each line ending in a line feed. `name` is for messages. */
export function decodeText(bytes: Uint8Array, name: string): string {
  const decoder = new LineDecoder(name);
  return [...decoder.push(bytes), ...decoder.end(), ""].join("\n");
}
