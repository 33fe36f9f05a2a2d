import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { decodeText, LineDecoder, MAX_LINE_CHARACTERS } from "../../sim/text.ts";

const TEXT = "a: 1 # 龙芯\n\nb: 2\n";
const utf16 = (text: string) => Buffer.from(text, "utf16le");
const gbk = (text: string) => Buffer.from(text.replaceAll("龙芯", "\xc1\xfa\xd0\xbe"), "latin1");
const ENCODINGS: Record<string, (text: string) => Buffer> = {
  "UTF-8": (text) => Buffer.from(text),
  "UTF-8 with a mark": (text) => Buffer.from(`\ufeff${text}`),
  "UTF-16LE": (text) => utf16(`\ufeff${text}`),
  "UTF-16BE": (text) => utf16(`\ufeff${text}`).swap16(),
  "UTF-16LE with no mark": utf16,
  "UTF-16BE with no mark": (text) => utf16(text).swap16(),
  GBK: gbk,
};

describe.each(Object.entries(ENCODINGS))("%s", (_, encode) => {
  it.each(["\n", "\r\n", "\r"])("gives the same text with the line ending %j, or no last one", (ending) => {
    expect(decodeText(encode(TEXT.replaceAll("\n", ending)), "f")).toBe(TEXT);
    expect(decodeText(encode(TEXT.trimEnd().replaceAll("\n", ending)), "f")).toBe(TEXT);
  });

  it("gives the same lines however the bytes are cut", () => {
    const text = TEXT.repeat(60);
    const bytes = encode(text.replaceAll("\n", "\r\n"));
    const property = fc.property(fc.integer({ min: 1, max: 700 }), (size) => {
      const decoder = new LineDecoder("f");
      const lines: string[] = [];
      for (let at = 0; at < bytes.length; at += size) lines.push(...decoder.push(bytes.subarray(at, at + size)));
      expect([...lines, ...decoder.end(), ""].join("\n")).toBe(text);
    });
    fc.assert(property, { seed: 1, numRuns: 25, examples: [[1], [2], [3]] });
  });
});

it("refuses a line past the limit by its number, without waiting for its end", () => {
  const decoder = new LineDecoder("f");
  decoder.push(Buffer.from("one\ntwo\n"));
  expect(() => decoder.push(Buffer.alloc(MAX_LINE_CHARACTERS + 1, "x"))).toThrow(/^f:3: the line is longer than/);
});

it("refuses a binary file", () => {
  expect(() => decodeText(Buffer.from("\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0", "latin1"), "f")).toThrow(
    /^f:1: this is not text/,
  );
});
