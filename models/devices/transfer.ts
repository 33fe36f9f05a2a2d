import { LINE_BYTES } from "../address.ts";

/** A part of a transfer that stays within a line. `offset` is its place in the device's own buffer. */
export interface Piece {
  address: number;
  bytes: number;
  offset: number;
}

export function* piecesOf(address: number, bytes: number, offset: number): Generator<Piece> {
  for (let done = 0; done < bytes; ) {
    const length = Math.min(bytes - done, LINE_BYTES - ((address + done) % LINE_BYTES));
    yield { address: address + done, bytes: length, offset: offset + done };
    done += length;
  }
}

/** Issues pieces in order, with a limited number in flight. */
export class DmaTransfer {
  private inFlight = 0;
  private abandoned = false;

  /** `issue` must call `done` from a later event. `finished` follows the last of those, or comes at once if none. */
  constructor(
    private readonly pieces: Iterator<Piece>,
    private readonly limit: number,
    private readonly issue: (piece: Piece, done: () => void) => void,
    private readonly finished: () => void,
  ) {}

  start(): void {
    while (this.inFlight < this.limit) {
      const next = this.pieces.next();
      if (next.done) break;
      this.inFlight++;
      this.issue(next.value, this.pieceDone);
    }
    if (this.inFlight === 0) this.finished();
  }

  /** What is in flight goes on, but nothing follows it. */
  abandon(): void {
    this.abandoned = true;
  }

  private readonly pieceDone = (): void => {
    this.inFlight--;
    if (!this.abandoned) this.start();
  };
}
