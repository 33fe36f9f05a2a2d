import type { DdrSettings } from "../../configs/ddr.ts";
import { InputError } from "../../sim/errors.ts";
import { type Bank, indexOfLine } from "./bank.ts";
import { BANK_COMMANDS, Command } from "./commands.ts";
import { type Dram, Row } from "./dram.ts";
import { Lanes } from "./lanes.ts";
import { type DdrScheduler, ddrSchedulers } from "./schedulers.ts";
import { NEVER, type Upkeep } from "./upkeep.ts";

/** Masks of lanes: four bits for each rank, in the order of `BANK_COMMANDS`. */
const enum Wanting {
  Transfer = 0x3333,
  Activate = 0x4444,
  Anything = 0xffff,
  InFirstRank = 0xf,
}

/** Further than any constraint reaches. Infinity would do, but would make every clock a slow double. */
const enum Far {
  Clocks = 1 << 24,
}

/**
 * Finds the next command and its clock directly, so that the clocks in between are never visited. Of commands that
 * are ready together, upkeep goes first, then a read or write, then an activate, then a precharge; then the oldest.
 */
export class Arbiter {
  /** What `plan` found: the command of a rank's upkeep if one is set, else of a bank. */
  clock = 0;
  upkeep: Upkeep | undefined = undefined;
  bank: Bank;
  /** The direction of the last transfer. */
  writing = false;
  private readonly policy: DdrScheduler;
  private readonly lanes: Lanes;

  constructor(
    public settings: DdrSettings,
    private readonly dram: Dram,
    private readonly banks: readonly Bank[],
    private readonly ranks: readonly Upkeep[],
  ) {
    this.policy = ddrSchedulers.get(settings.scheduler)();
    this.bank = banks[0];
    this.lanes = new Lanes(dram.timer.ready, ranks.length * BANK_COMMANDS.length, banks.length);
  }

  /** Has a bank choose a request afresh. To be called whenever its queue changes. */
  review(bank: Bank, clock: number): void {
    if (bank.queue.length === 0) {
      this.lanes.leave(bank.index);
      return;
    }
    bank.chosen = this.choose(bank, clock);
    this.proceed(bank);
  }

  /** To be called after a command to a whole rank. */
  reviewAll(clock: number): void {
    for (const bank of this.banks) this.review(bank, clock);
  }

  /** Moves a bank on to the next command of the request that it has chosen. */
  proceed(bank: Bank): void {
    const { timer, openRow } = this.dram;
    const { index } = bank;
    const entry = bank.queue[bank.chosen];
    let command = openRow[index] === Row.Closed ? Command.Activate : Command.Precharge;
    if (entry.row === openRow[index]) command = entry.write ? Command.Write : Command.Read;
    bank.command = command;
    const ready = Math.max(entry.visible, timer.ready[timer.bankSlot(index, command)]);
    this.lanes.leave(index);
    this.lanes.join(index, timer.rankSlot(bank.upkeep.rank, command), ready, entry.serial);
  }

  plan(): void {
    const found =
      this.findFirstReady(this.lanes.occupied) && (this.bank.command > Command.Write || this.keepAgeLimit());
    this.upkeep = undefined;
    if (!found) this.clock = this.dram.busFree + Far.Clocks;
    for (let rank = 0; rank < this.ranks.length; rank++) {
      if (this.ranks[rank].quietUntil <= this.clock) this.considerUpkeep(this.ranks[rank]);
    }
    if (!found && this.upkeep === undefined) this.clock = NEVER;
  }

  /** After `plan`: no read or write goes before this clock, unless a request is queued first. */
  firstTransfer(): number {
    const { lanes, clock } = this;
    if (this.upkeep !== undefined || clock === NEVER || this.bank.command <= Command.Write) return clock;
    const { tRCD, tRP } = this.settings.timingClocks;
    let first =
      clock + tRCD + (this.bank.command === Command.Precharge && !(lanes.occupied & Wanting.Activate) ? tRP : 0);
    if (lanes.firstReady(lanes.occupied & Wanting.Transfer, clock) !== 0) first = Math.min(first, lanes.clock);
    // A rank that wakes may have a row open.
    for (let rank = 0; rank < this.ranks.length; rank++) first = Math.min(first, this.ranks[rank].quietUntil);
    return Math.max(clock, first);
  }

  /** Sets `bank` and `clock`, if any of `candidates` can go before its rank's upkeep. */
  private findFirstReady(candidates: number): boolean {
    const { lanes } = this;
    for (let left = candidates; left !== 0; ) {
      const ready = lanes.firstReady(left, this.dram.busFree);
      const { clock } = lanes;
      const bank = this.banks[lanes.oldest(ready & Wanting.Transfer || ready & Wanting.Activate || ready, clock)];
      if (clock < bank.upkeep.servesUntil) {
        this.bank = bank;
        this.clock = clock;
        return true;
      }
      left &= ~(Wanting.InFirstRank << (bank.upkeep.rank * BANK_COMMANDS.length));
    }
    return false;
  }

  /**
   * A run of transfers in one direction or one rank would shut the others out for good, since each is ready first.
   * So a transfer past the age limit goes next, and under an in-order policy the oldest request always does.
   * Says whether there is still a command.
   */
  private keepAgeLimit(): boolean {
    const { lanes } = this;
    const inOrder = this.policy.inOrder === true;
    const rivals = lanes.occupied & (inOrder ? Wanting.Anything : Wanting.Transfer);
    const oldest = this.banks[lanes.oldest(rivals, this.clock + Far.Clocks)];
    if (oldest === this.bank) return true;
    const { visible } = oldest.queue[oldest.chosen];
    if (!inOrder && this.clock - visible < this.settings.ageLimitClocks) return true;

    const found = this.findFirstReady(lanes.occupied & ~Wanting.Transfer);
    const { rank, servesUntil } = oldest.upkeep;
    const clock = Math.max(visible, this.dram.earliest(oldest.command, rank, oldest.inRank));
    if (oldest.command > Command.Write || clock >= servesUntil || (found && clock > this.clock)) return found;
    this.bank = oldest;
    this.clock = clock;
    return true;
  }

  private considerUpkeep(upkeep: Upkeep): void {
    const clock = upkeep.plan();
    if (clock > this.clock) return;
    this.clock = clock;
    this.upkeep = upkeep;
  }

  private choose({ queue, index }: Bank, clock: number): number {
    if (queue.length === 1 || clock - queue[0].visible >= this.settings.ageLimitClocks) return 0;
    const choice = this.policy.choose(queue, this.dram.openRow[index], this.writing);
    if (choice === 0) return 0;
    if (queue[choice] === undefined) {
      const name = this.settings.scheduler;
      throw new InputError(
        `the DDR scheduler "${name}" chose ${choice}: return an index from 0 to ${queue.length - 1}`,
      );
    }
    return indexOfLine(queue, queue[choice].line);
  }
}
