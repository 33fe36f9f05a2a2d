// To Linux a path or an argument is bytes, in no known encoding. Here it is a string with one character a byte.

export function bytesOf(text: string): Buffer {
  return Buffer.from(text, "latin1");
}

export function toGuest(text: string): string {
  return Buffer.from(text).toString("latin1");
}

/** For messages: decoded, with no control character that could steer the user's terminal. */
export function toUser(text: string): string {
  return bytesOf(text)
    .toString()
    .replace(/\p{Cc}/gu, "?");
}
