import type { DdrSettings } from "../../configs/ddr.ts";
import { InputError } from "../../sim/errors.ts";
import { type Bank, indexOfLine } from "./bank.ts";
import { Command } from "./commands.ts";
import { CLOSED, type Dram } from "./dram.ts";
import { type DdrScheduler, ddrSchedulers } from "./schedulers.ts";
import { NEVER, type Upkeep } from "./upkeep.ts";

/** Puts every read and write before every activate and precharge, whatever their ages. */
const ROW_COMMAND = 2 ** 52;

function lowestBit(mask: number): number {
  return 31 - Math.clz32(mask & -mask);
}

/** Finds the next command and its clock directly, so that the clocks in between are never visited. */
export class Arbiter {
  /** What `plan` found: the command of a rank's upkeep if one is set, else of a bank. */
  clock = NEVER;
  upkeep: Upkeep | undefined = undefined;
  bank: Bank;
  /** The direction of the last transfer. */
  writing = false;
  private readonly policy: DdrScheduler;
  /** A bit for each bank that has a request, and for each whose command is a read or a write. */
  private wanting = 0;
  private transferring = 0;

  constructor(
    public settings: DdrSettings,
    private readonly dram: Dram,
    private readonly banks: readonly Bank[],
    private readonly ranks: readonly Upkeep[],
  ) {
    this.policy = ddrSchedulers.get(settings.scheduler)();
    this.bank = banks[0];
  }

  /** Works out what a bank wants next. To be called whenever its queue or its open row changes. */
  review(bank: Bank, clock: number): void {
    const bit = 1 << bank.index;
    this.wanting &= ~bit;
    this.transferring &= ~bit;
    if (bank.queue.length === 0) return;
    const openRow = this.dram.openRow[bank.index];
    bank.chosen = this.choose(bank, openRow, clock);
    const entry = bank.queue[bank.chosen];
    this.wanting |= bit;
    if (entry.row === openRow) {
      this.transferring |= bit;
      bank.command = entry.write ? Command.Write : Command.Read;
      bank.priority = entry.serial;
    } else {
      bank.command = openRow === CLOSED ? Command.Activate : Command.Precharge;
      bank.priority = entry.serial + ROW_COMMAND;
    }
    const timer = this.dram.timer;
    bank.ready = Math.max(entry.visible, timer.ready[timer.bankSlot(bank.index, bank.command)]);
    bank.rankSlot = timer.rankSlot(bank.upkeep.rank, bank.command);
  }

  plan(): void {
    this.findFirstReady(this.wanting);
    if (this.clock !== NEVER && this.bank.command <= Command.Write) {
      const owed = this.owedTheDataBus();
      if (owed !== this.bank) this.findFirstReady((this.wanting & ~this.transferring) | (1 << owed.index));
    }
    this.upkeep = undefined;
    for (let rank = 0; rank < this.ranks.length; rank++) {
      const upkeep = this.ranks[rank];
      if (upkeep.quietUntil > this.clock) continue;
      const clock = upkeep.plan();
      if (clock > this.clock || clock === NEVER) continue;
      this.clock = clock;
      this.upkeep = upkeep;
    }
  }

  private choose({ queue }: Bank, openRow: number, clock: number): number {
    if (queue.length === 1 || clock - queue[0].visible >= this.settings.ageLimitClocks) return 0;
    const choice = this.policy.choose(queue, openRow, this.writing);
    if (choice === 0) return 0;
    if (queue[choice] === undefined) {
      const name = this.settings.scheduler;
      throw new InputError(
        `the DDR scheduler "${name}" chose ${choice}: return an index from 0 to ${queue.length - 1}`,
      );
    }
    return indexOfLine(queue, queue[choice].line);
  }

  private findFirstReady(candidates: number): void {
    const { busFree, timer } = this.dram;
    const rankReady = timer.ready;
    let best = this.bank;
    let bestClock = NEVER;
    for (let left = candidates; left !== 0; left &= left - 1) {
      const bank = this.banks[lowestBit(left)];
      let clock = rankReady[bank.rankSlot];
      if (clock < bank.ready) clock = bank.ready;
      if (clock > bestClock) continue;
      if (clock < busFree) clock = busFree;
      if ((clock === bestClock && bank.priority > best.priority) || clock >= bank.upkeep.servesUntil) continue;
      best = bank;
      bestClock = clock;
    }
    this.bank = best;
    this.clock = bestClock;
  }

  /**
   * A run of transfers in one direction or one rank would shut the others out for good, since each is ready first.
   * So a transfer past the age limit goes next, and under an in-order policy the oldest request always does.
   */
  private owedTheDataBus(): Bank {
    const inOrder = this.policy.inOrder === true;
    let oldest = this.bank;
    let oldestEntry = oldest.queue[oldest.chosen];
    for (let left = inOrder ? this.wanting : this.transferring; left !== 0; left &= left - 1) {
      const bank = this.banks[lowestBit(left)];
      const entry = bank.queue[bank.chosen];
      if (entry.serial >= oldestEntry.serial) continue;
      oldest = bank;
      oldestEntry = entry;
    }
    return inOrder || this.clock - oldestEntry.visible >= this.settings.ageLimitClocks ? oldest : this.bank;
  }
}
