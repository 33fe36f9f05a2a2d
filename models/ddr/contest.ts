import type { Bank } from "./bank.ts";
import type { Dram } from "./dram.ts";
import { NEVER } from "./upkeep.ts";

export function lowestBit(mask: number): number {
  return 31 - Math.clz32(mask & -mask);
}

/**
 * The banks that want one kind of command, and which of them is ready first; on a tie, the one with the oldest request.
 * A command only ever makes others later. So the winner stays the winner for as long as its own clock does not move,
 * and most commands cost no search.
 */
export class Contest {
  /** A bit for each bank. */
  members = 0;
  /** These two hold after `update`. With no winner, the clock is `NEVER`. */
  winner: Bank;
  clock = NEVER;
  private stale = false;

  constructor(
    private readonly dram: Dram,
    private readonly banks: readonly Bank[],
  ) {
    this.winner = banks[0];
  }

  join(bank: Bank): void {
    this.members |= 1 << bank.index;
    // If the winner's clock has moved meanwhile, then whoever beats its old one beats everyone.
    if (!this.stale) this.challenge(bank);
  }

  leave(bank: Bank): void {
    this.members &= ~(1 << bank.index);
    if (bank === this.winner) this.stale = true;
  }

  /** For when something has become possible sooner. */
  reopen(): void {
    this.stale = true;
  }

  update(): void {
    if (!this.stale && (this.clock === NEVER || this.clock === this.clockOf(this.winner))) return;
    this.stale = false;
    this.clock = NEVER;
    for (let left = this.members; left !== 0; left &= left - 1) this.challenge(this.banks[lowestBit(left)]);
  }

  /** When the bank's command could go, were it alone. */
  clockOf(bank: Bank): number {
    const { busFree, timer } = this.dram;
    let clock = timer.ready[bank.rankSlot];
    if (clock < busFree) clock = busFree;
    if (clock < bank.ready) clock = bank.ready;
    return clock < bank.upkeep.servesUntil ? clock : NEVER;
  }

  private challenge(bank: Bank): void {
    const clock = this.clockOf(bank);
    if (clock < this.clock || (clock === this.clock && bank.serial < this.winner.serial)) {
      this.winner = bank;
      this.clock = clock;
    }
  }
}
