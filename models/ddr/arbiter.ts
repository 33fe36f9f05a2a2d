import type { DdrSettings } from "../../configs/ddr.ts";
import { InputError } from "../../sim/errors.ts";
import { type Bank, indexOfLine } from "./bank.ts";
import { Command } from "./commands.ts";
import { Contest, lowestBit } from "./contest.ts";
import { CLOSED, type Dram } from "./dram.ts";
import { type DdrScheduler, ddrSchedulers } from "./schedulers.ts";
import { NEVER, type Upkeep } from "./upkeep.ts";

/**
 * Finds the next command and its clock directly, so that the clocks in between are never visited. Of commands that
 * are ready together, upkeep goes first, then a read or write, then an activate, then a precharge.
 */
export class Arbiter {
  /** What `plan` found: the command of a rank's upkeep if one is set, else of a bank. */
  clock = NEVER;
  upkeep: Upkeep | undefined = undefined;
  bank: Bank;
  /** No read or write goes before this clock, unless a request is queued first. */
  firstTransfer = NEVER;
  /** The direction of the last transfer. */
  writing = false;
  private readonly policy: DdrScheduler;
  private readonly transfers: Contest;
  private readonly activates: Contest;
  private readonly precharges: Contest;

  constructor(
    public settings: DdrSettings,
    private readonly dram: Dram,
    private readonly banks: readonly Bank[],
    private readonly ranks: readonly Upkeep[],
  ) {
    this.policy = ddrSchedulers.get(settings.scheduler)();
    this.bank = banks[0];
    this.transfers = new Contest(dram, banks);
    this.activates = new Contest(dram, banks);
    this.precharges = new Contest(dram, banks);
  }

  /** Works out what a bank wants next. To be called whenever its queue or its open row changes. */
  review(bank: Bank, clock: number): void {
    this.contestFor(bank.command).leave(bank);
    if (bank.queue.length === 0) return;
    const openRow = this.dram.openRow[bank.index];
    bank.chosen = this.choose(bank, openRow, clock);
    const entry = bank.queue[bank.chosen];
    if (entry.row === openRow) bank.command = entry.write ? Command.Write : Command.Read;
    else bank.command = openRow === CLOSED ? Command.Activate : Command.Precharge;
    const timer = this.dram.timer;
    bank.serial = entry.serial;
    bank.ready = Math.max(entry.visible, timer.ready[timer.bankSlot(bank.index, bank.command)]);
    bank.rankSlot = timer.rankSlot(bank.upkeep.rank, bank.command);
    this.contestFor(bank.command).join(bank);
  }

  /** To be called after a command to a whole rank. */
  reviewAll(clock: number): void {
    this.transfers.reopen();
    this.activates.reopen();
    this.precharges.reopen();
    for (const bank of this.banks) this.review(bank, clock);
  }

  plan(): void {
    const { transfers, activates, precharges } = this;
    transfers.update();
    activates.update();
    precharges.update();
    const rows = activates.clock <= precharges.clock ? activates : precharges;
    this.bank = rows.winner;
    this.clock = rows.clock;
    let transferClock = transfers.clock;
    if (transferClock !== NEVER && transferClock <= rows.clock) {
      const owed = this.owedTheDataBus();
      if (owed !== transfers.winner) transferClock = owed.command <= Command.Write ? transfers.clockOf(owed) : NEVER;
      if (transferClock <= rows.clock) {
        this.bank = owed;
        this.clock = transferClock;
      }
    }
    const { tRCD, tRP } = this.settings.timingClocks;
    this.firstTransfer = Math.min(transferClock, activates.clock + tRCD, precharges.clock + tRP + tRCD);
    this.planUpkeep();
  }

  private planUpkeep(): void {
    this.upkeep = undefined;
    for (let rank = 0; rank < this.ranks.length; rank++) {
      const upkeep = this.ranks[rank];
      if (upkeep.quietUntil > this.firstTransfer) continue;
      const clock = upkeep.plan();
      if (clock < this.firstTransfer) this.firstTransfer = clock;
      if (clock > this.clock || clock === NEVER) continue;
      this.clock = clock;
      this.upkeep = upkeep;
    }
  }

  private contestFor(command: Command): Contest {
    if (command <= Command.Write) return this.transfers;
    return command === Command.Activate ? this.activates : this.precharges;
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

  /**
   * A run of transfers in one direction or one rank would shut the others out for good, since each is ready first.
   * So a transfer past the age limit goes next, and under an in-order policy the oldest request always does.
   */
  private owedTheDataBus(): Bank {
    const { winner, clock, members } = this.transfers;
    const inOrder = this.policy.inOrder === true;
    let oldest = winner;
    const rivals = inOrder ? members | this.activates.members | this.precharges.members : members;
    for (let left = rivals; left !== 0; left &= left - 1) {
      const bank = this.banks[lowestBit(left)];
      if (bank.serial < oldest.serial) oldest = bank;
    }
    return inOrder || clock - oldest.queue[oldest.chosen].visible >= this.settings.ageLimitClocks ? oldest : winner;
  }
}
