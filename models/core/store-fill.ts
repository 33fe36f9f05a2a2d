interface Buffer {
  line: number;
  /** A bit for each byte written: the line's lower and upper halves. */
  lower: number;
  upper: number;
  /** Whole lines written just before this one. */
  run: number;
}

const HALF_BYTES = 32;
const ALL = -1;

function whole(buffer: Buffer): boolean {
  return (buffer.lower & buffer.upper) === ALL;
}

/**
 * Store fill: watches streams of store misses for whole lines. The chip holds a store back to see whether its line
 * fills up. Here a line's request is made at its first store, so a stream that has been filling lines is taken to go on.
 */
export class StoreFill {
  private readonly buffers: Buffer[];
  private oldest = 0;

  constructor(
    buffers: number,
    private readonly threshold: number,
  ) {
    this.buffers = Array.from({ length: buffers }, () => ({ line: -2, lower: 0, upper: 0, run: 0 }));
  }

  /** Starts to watch a line at its first store, and says whether it is expected to be written whole. */
  open(line: number): boolean {
    let buffer = this.buffers.find((each) => Math.abs(each.line - line) === 1);
    const run = buffer !== undefined && whole(buffer) ? buffer.run + 1 : 0;
    if (buffer === undefined) {
      buffer = this.buffers[this.oldest];
      this.oldest = (this.oldest + 1) % this.buffers.length;
    }
    buffer.line = line;
    buffer.lower = 0;
    buffer.upper = 0;
    buffer.run = run;
    return run >= this.threshold;
  }

  /** Notes a store, and says whether its line is still being watched. */
  gather(line: number, offset: number, bytes: number): boolean {
    for (const buffer of this.buffers) {
      if (buffer.line !== line) continue;
      const written = ((1 << bytes) - 1) << (offset % HALF_BYTES);
      if (offset < HALF_BYTES) buffer.lower |= written;
      else buffer.upper |= written;
      return !whole(buffer);
    }
    return false;
  }
}
