import type { Arena } from "../../sim/wasm/arena.ts";

/** The words of a buffer. */
export const enum FillBuffer {
  /** A bit for each byte written: the line's lower and upper halves. */
  Lower,
  Upper,
  /** Whole lines written just before this one. */
  Run,
  Words = 4,
}

export const enum Half {
  Bytes = 32,
  Whole = -1,
}

/**
 * Store fill: watches streams of store misses for whole lines. The chip holds a store back to see whether its line
 * fills up. Here a line's request is made at its first store, so a stream that has been filling lines is taken to go on.
 */
export class StoreFill {
  /** By buffer: the line that it watches. */
  readonly lines: Float64Array;
  readonly buffers: Int32Array;
  private oldest = 0;

  constructor(
    buffers: number,
    private readonly threshold: number,
    arena: Arena,
  ) {
    this.lines = arena.float64s(buffers).fill(-2);
    this.buffers = arena.int32s(buffers * FillBuffer.Words);
  }

  /** Starts to watch a line at its first store, and says whether it is expected to be written whole. */
  open(line: number): boolean {
    const { lines, buffers } = this;
    let index = 0;
    while (index < lines.length && Math.abs(lines[index] - line) !== 1) index++;
    const run =
      index < lines.length && this.isWhole(index) ? buffers[index * FillBuffer.Words + FillBuffer.Run] + 1 : 0;
    if (index === lines.length) {
      index = this.oldest;
      this.oldest = (index + 1) % lines.length;
    }
    lines[index] = line;
    buffers[index * FillBuffer.Words + FillBuffer.Lower] = buffers[index * FillBuffer.Words + FillBuffer.Upper] = 0;
    buffers[index * FillBuffer.Words + FillBuffer.Run] = run;
    return run >= this.threshold;
  }

  /** Notes a store, and says whether its line is still being watched. */
  gather(line: number, offset: number, bytes: number): boolean {
    const { lines, buffers } = this;
    for (let index = 0; index < lines.length; index++) {
      if (lines[index] !== line) continue;
      const half = offset < Half.Bytes ? FillBuffer.Lower : FillBuffer.Upper;
      buffers[index * FillBuffer.Words + half] |= ((1 << bytes) - 1) << (offset & (Half.Bytes - 1));
      return !this.isWhole(index);
    }
    return false;
  }

  private isWhole(index: number): boolean {
    const { buffers } = this;
    return (
      (buffers[index * FillBuffer.Words + FillBuffer.Lower] & buffers[index * FillBuffer.Words + FillBuffer.Upper]) ===
      Half.Whole
    );
  }
}
