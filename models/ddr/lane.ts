import type { Bank } from "./bank.ts";
import type { Command } from "./commands.ts";
import type { Upkeep } from "./upkeep.ts";

/** The banks of one rank that want the same command. The rank holds them all up alike, so they are timed as one. */
export class Lane {
  /** In the order of their requests' ages. */
  readonly banks: Bank[] = [];
  /** While there is any: when the first of them is ready. */
  ready = 0;
  /** The clocks from this command to a transfer, at the least. */
  toTransfer = 0;

  /** `slot` is where the timer says when the rank can take the command. */
  constructor(
    readonly command: Command,
    readonly upkeep: Upkeep,
    readonly slot: number,
  ) {}

  add(bank: Bank): void {
    const { banks } = this;
    let index = banks.length;
    if (index === 0 || bank.ready < this.ready) this.ready = bank.ready;
    banks.push(bank);
    for (; index > 0 && banks[index - 1].serial > bank.serial; index--) banks[index] = banks[index - 1];
    banks[index] = bank;
  }

  remove(bank: Bank): void {
    const { banks } = this;
    let kept = 0;
    for (let index = 0; index < banks.length; index++) {
      const other = banks[index];
      if (other === bank) continue;
      if (kept === 0 || other.ready < this.ready) this.ready = other.ready;
      banks[kept++] = other;
    }
    banks.pop();
  }

  /** `clock` is no earlier than `ready`. */
  oldestReadyAt(clock: number): Bank {
    let index = 0;
    while (this.banks[index].ready > clock) index++;
    return this.banks[index];
  }
}
