import { isAscii } from "node:buffer";
import { wideEncodingOf } from "../../sim/text.ts";

const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
/** In UTF-8: a byte-order mark, a no-break space, an ideographic one, and the full-width comma and semicolon. */
const WIDE_SEPARATORS = /\xef\xbb\xbf|\xc2\xa0|\xe3\x80\x80|\xef\xbc[\x8c\x9b]/g;

/**
 * Gathers a text's bytes into blocks of whole lines, each ended by a line feed. Records are ASCII, which UTF-8 and GBK
 * leave as it is, so only UTF-16 is decoded: a trace has too many lines for a string to be made of each.
 */
export class WholeLines {
  private wide: TextDecoder | undefined = undefined;
  private sniffed = false;
  private rest: Buffer = Buffer.alloc(0);

  /** The bytes of the line that has not ended yet. */
  get waiting(): number {
    return this.rest.length;
  }

  add(chunk: Uint8Array, last: boolean): Buffer {
    if (!this.sniffed) {
      const encoding = wideEncodingOf(chunk);
      this.wide = encoding && new TextDecoder(encoding);
      this.sniffed = true;
    }
    const narrow = this.wide ? Buffer.from(this.wide.decode(chunk, { stream: !last })) : chunk;
    const bytes = Buffer.concat([this.rest, narrow, last ? Buffer.of(LINE_FEED) : Buffer.of()]);
    // A carriage return at the very end may be half of a CRLF.
    const end = Math.max(bytes.lastIndexOf(LINE_FEED), bytes.lastIndexOf(CARRIAGE_RETURN, -2)) + 1;
    this.rest = bytes.subarray(end);
    let block: Buffer = bytes.subarray(0, end);
    if (block.includes(CARRIAGE_RETURN)) block = withLineFeeds(block);
    return isAscii(block) ? block : Buffer.from(block.toString("latin1").replace(WIDE_SEPARATORS, " "), "latin1");
  }
}

/** Turns each CRLF, and each carriage return on its own, into a line feed, in place. */
function withLineFeeds(block: Buffer): Buffer {
  let length = 0;
  let previous = 0;
  for (let at = 0; at < block.length; at++) {
    const byte = block[at];
    if (byte === CARRIAGE_RETURN) block[length++] = LINE_FEED;
    else if (byte !== LINE_FEED || previous !== CARRIAGE_RETURN) block[length++] = byte;
    previous = byte;
  }
  return block.subarray(0, length);
}
