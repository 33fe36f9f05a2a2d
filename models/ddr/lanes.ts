import { lowestBit } from "../address.ts";

const enum None {
  Lane = -1,
}

/**
 * The banks of one rank that want the same command stand in one lane. The rank holds them all up alike, so a search
 * looks at a few lanes, and then at the banks of one. Lanes are numbered as the timer's rank slots are.
 */
export class Lanes {
  /** A bit for each lane with a bank in it. */
  occupied = 0;
  /** What `firstReady` found. */
  clock = 0;
  /** By lane: a bit for each of its banks, and when the first of them is ready. */
  private readonly members: number[];
  private readonly laneReady: number[];
  /** By bank: its lane, when it is ready, and its request's place in line. */
  private readonly laneOf: number[];
  private readonly ready: number[];
  private readonly serial: number[];

  /** `rankReady` is the timer's. */
  constructor(
    private readonly rankReady: readonly number[],
    lanes: number,
    banks: number,
  ) {
    const filled = (length: number, value: number): number[] => Array.from({ length }, () => value);
    this.members = filled(lanes, 0);
    this.laneReady = filled(lanes, 0);
    this.laneOf = filled(banks, None.Lane);
    this.ready = filled(banks, 0);
    this.serial = filled(banks, 0);
  }

  join(bank: number, lane: number, ready: number, serial: number): void {
    const others = this.members[lane];
    if (others === 0 || ready < this.laneReady[lane]) this.laneReady[lane] = ready;
    this.members[lane] = others | (1 << bank);
    this.occupied |= 1 << lane;
    this.laneOf[bank] = lane;
    this.ready[bank] = ready;
    this.serial[bank] = serial;
  }

  leave(bank: number): void {
    const { ready } = this;
    const lane = this.laneOf[bank];
    if (lane === None.Lane) return;
    this.laneOf[bank] = None.Lane;
    const others = this.members[lane] & ~(1 << bank);
    this.members[lane] = others;
    if (others === 0) {
      this.occupied &= ~(1 << lane);
      return;
    }
    let first = ready[lowestBit(others)];
    for (let left = others & (others - 1); left !== 0; left &= left - 1)
      first = Math.min(first, ready[lowestBit(left)]);
    this.laneReady[lane] = first;
  }

  /** Sets `clock` to the first, from `from` on, at which any of `lanes` is ready, and returns those that are then. */
  firstReady(lanes: number, from: number): number {
    const { rankReady, laneReady } = this;
    let first = 0;
    let winners = 0;
    for (let left = lanes; left !== 0; left &= left - 1) {
      const lane = lowestBit(left);
      const clock = Math.max(from, rankReady[lane], laneReady[lane]);
      if (winners === 0 || clock < first) {
        first = clock;
        winners = 1 << lane;
      } else if (clock === first) winners |= 1 << lane;
    }
    this.clock = first;
    return winners;
  }

  /** The bank with the oldest request, of those in `lanes` that are ready by `clock`. There must be one. */
  oldest(lanes: number, clock: number): number {
    const { ready, serial } = this;
    let banks = 0;
    for (let left = lanes; left !== 0; left &= left - 1) banks |= this.members[lowestBit(left)];
    let oldest = -1;
    for (; banks !== 0; banks &= banks - 1) {
      const bank = lowestBit(banks);
      if (ready[bank] <= clock && (oldest < 0 || serial[bank] < serial[oldest])) oldest = bank;
    }
    return oldest;
  }
}
