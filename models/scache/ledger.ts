import { Part } from "./statistics.ts";

export const enum Account {
  None = -1,
}

/** An account's cells. */
const enum Cell {
  /** Times: that up to which it has been charged, and one that its owner wants kept. */
  ChargedTo,
  Mark,
  /** Picoseconds by `Part`, from here on. */
  Spent,
}

const ACCOUNT_CELLS = Cell.Spent + Part.Count;

/** Divides the latencies of the requests in flight among the parts of the chip. An account is a place in one table. */
export class Ledger {
  private cells = new Float64Array(0);
  private readonly unused: number[] = [];

  /** Returns an empty account that starts at `time`. */
  open(time: number): number {
    if (this.unused.length === 0) this.grow();
    const account = this.unused.pop() as number;
    const { cells } = this;
    for (let part = 0; part < Part.Count; part++) cells[account + Cell.Spent + part] = 0;
    cells[account + Cell.ChargedTo] = time;
    return account;
  }

  close(account: number): void {
    this.unused.push(account);
  }

  /** Puts the time since the last charge down to `part`. */
  charge(account: number, part: Part, time: number): void {
    const { cells } = this;
    cells[account + Cell.Spent + part] += time - cells[account + Cell.ChargedTo];
    cells[account + Cell.ChargedTo] = time;
  }

  mark(account: number, time: number): void {
    this.cells[account + Cell.Mark] = time;
  }

  /** The time last given to `mark`. */
  markOf(account: number): number {
    return this.cells[account + Cell.Mark];
  }

  /** Adds an account's picoseconds to `totals`, by `Part`. */
  addTo(totals: Float64Array, account: number): void {
    const { cells } = this;
    for (let part = 0; part < Part.Count; part++) totals[part] += cells[account + Cell.Spent + part];
  }

  private grow(): void {
    const { cells } = this;
    this.cells = new Float64Array(2 * cells.length + ACCOUNT_CELLS);
    this.cells.set(cells);
    for (let account = cells.length; account < this.cells.length; account += ACCOUNT_CELLS) this.unused.push(account);
  }
}
