// The framing of GDB's remote protocol: `$payload#checksum`, with single bytes between packets. Text here is Latin-1,
// a character a byte.

/** The longest payload, as told to GDB. A longer one is dropped, so no peer can make the parser grow. */
export const PACKET_BYTES = 0x4000;
const INTERRUPT = "\x03";
const ESCAPE_MASK = 0x20;

export type Message =
  | { kind: "packet"; payload: string }
  /** Ctrl-C. */
  | { kind: "interrupt" }
  /** Our last packet arrived damaged. */
  | { kind: "resend" }
  /** Theirs did. */
  | { kind: "damaged" };

function checksumOf(payload: string): string {
  let total = 0;
  for (let index = 0; index < payload.length; index++) total += payload.charCodeAt(index);
  return hexByte(total);
}

export function hexByte(value: number): string {
  return (value & 0xff).toString(16).padStart(2, "0");
}

function flipped(character: string): string {
  return String.fromCharCode(character.charCodeAt(0) ^ ESCAPE_MASK);
}

export function frame(payload: string): string {
  const escaped = payload.replace(/[#$}*]/g, (character) => `}${flipped(character)}`);
  return `$${escaped}#${checksumOf(escaped)}`;
}

/** Turns bytes, in pieces of any size, into messages. */
export class PacketParser {
  /** Undefined between packets. */
  private payload: string | undefined;
  /** Undefined until the `#`. */
  private checksum: string | undefined;

  push(text: string): Message[] {
    return [...text].flatMap((character) => this.take(character) ?? []);
  }

  private take(character: string): Message | undefined {
    if (character === "$") {
      // Never part of a packet, so it also gets the parser back in step after a lost byte.
      [this.payload, this.checksum] = ["", undefined];
    } else if (this.payload === undefined) {
      if (character === INTERRUPT) return { kind: "interrupt" };
      if (character === "-") return { kind: "resend" };
    } else if (this.checksum !== undefined) {
      this.checksum += character.toLowerCase();
      if (this.checksum.length >= 2) return this.finish(this.payload);
    } else if (character === "#") this.checksum = "";
    else if (this.payload.length <= PACKET_BYTES) this.payload += character;
    return undefined;
  }

  private finish(payload: string): Message {
    this.payload = undefined;
    if (payload.length > PACKET_BYTES || this.checksum !== checksumOf(payload)) return { kind: "damaged" };
    return { kind: "packet", payload: payload.replace(/\}(.)/gs, (_, character) => flipped(character)) };
  }
}
