import type { DdrSettings } from "../../configs/ddr.ts";
import { InputError } from "../../sim/errors.ts";
import { type Bank, indexOfLine } from "./bank.ts";
import { BANK_COMMANDS, Command } from "./commands.ts";
import { CLOSED, type Dram } from "./dram.ts";
import { Lane } from "./lane.ts";
import { type DdrScheduler, ddrSchedulers } from "./schedulers.ts";
import { NEVER, type Upkeep } from "./upkeep.ts";

/** Further than any constraint reaches. Within a search it stands for "never", so that clocks stay small integers. */
const HORIZON = 1 << 24;

/**
 * Finds the next command and its clock directly, so that the clocks in between are never visited. Of commands that
 * are ready together, upkeep goes first, then a read or write, then an activate, then a precharge; then the oldest.
 */
export class Arbiter {
  /** What `plan` found: the command of a rank's upkeep if one is set, else of a bank. */
  clock = 0;
  upkeep: Upkeep | undefined = undefined;
  bank: Bank;
  /** No read or write goes before this clock, unless a request is queued first. */
  firstTransfer = 0;
  /** The direction of the last transfer. */
  writing = false;
  private readonly policy: DdrScheduler;
  /** In order of priority, so the transfers' come first. */
  private readonly lanes: Lane[];
  /** By bank. */
  private readonly laneOf: (Lane | undefined)[];

  constructor(
    private settings: DdrSettings,
    private readonly dram: Dram,
    private readonly banks: readonly Bank[],
    private readonly ranks: readonly Upkeep[],
  ) {
    this.policy = ddrSchedulers.get(settings.scheduler)();
    this.bank = banks[0];
    this.lanes = BANK_COMMANDS.flatMap((command) =>
      ranks.map((upkeep) => new Lane(command, upkeep, dram.timer.rankSlot(upkeep.rank, command))),
    );
    this.laneOf = banks.map(() => undefined);
    this.configure(settings);
  }

  configure(settings: DdrSettings): void {
    const { tRCD, tRP } = settings.timingClocks;
    this.settings = settings;
    for (const lane of this.lanes) {
      if (lane.command > Command.Write) lane.toTransfer = lane.command === Command.Activate ? tRCD : tRP + tRCD;
    }
  }

  /** Has a bank choose a request afresh. To be called whenever its queue changes. */
  review(bank: Bank, clock: number): void {
    if (bank.queue.length > 0) bank.chosen = this.choose(bank, this.dram.openRow[bank.index], clock);
    this.proceed(bank);
  }

  /** Moves a bank on to the next command of the request that it has chosen. */
  proceed(bank: Bank): void {
    this.laneOf[bank.index]?.remove(bank);
    this.laneOf[bank.index] = undefined;
    if (bank.queue.length === 0) return;
    const { timer, openRow } = this.dram;
    const row = openRow[bank.index];
    const entry = bank.queue[bank.chosen];
    if (entry.row === row) bank.command = entry.write ? Command.Write : Command.Read;
    else bank.command = row === CLOSED ? Command.Activate : Command.Precharge;
    bank.serial = entry.serial;
    bank.ready = Math.max(entry.visible, timer.ready[timer.bankSlot(bank.index, bank.command)]);
    const lane = this.lanes[bank.command * this.ranks.length + bank.upkeep.rank];
    this.laneOf[bank.index] = lane;
    lane.add(bank);
  }

  /** To be called after a command to a whole rank. */
  reviewAll(clock: number): void {
    for (const bank of this.banks) this.review(bank, clock);
  }

  plan(): void {
    const horizon = this.dram.busFree + HORIZON;
    this.findFirstReady(0);
    if (this.clock < horizon && this.bank.command <= Command.Write) this.keepAgeLimit();
    this.upkeep = undefined;
    for (let rank = 0; rank < this.ranks.length; rank++) {
      if (this.ranks[rank].quietUntil <= this.firstTransfer) this.considerUpkeep(this.ranks[rank]);
    }
    if (this.upkeep === undefined && this.clock === horizon) this.clock = NEVER;
  }

  private findFirstReady(firstLane: number): void {
    const { lanes } = this;
    const { busFree, timer } = this.dram;
    const rankReady = timer.ready;
    let best: Lane | undefined;
    let bestClock = busFree + HORIZON;
    let firstTransfer = bestClock;
    for (let index = firstLane; index < lanes.length; index++) {
      const lane = lanes[index];
      if (lane.banks.length === 0) continue;
      const clock = Math.max(busFree, rankReady[lane.slot], lane.ready);
      if (clock >= lane.upkeep.servesUntil) continue;
      firstTransfer = Math.min(firstTransfer, clock + lane.toTransfer);
      if (clock > bestClock || (clock === bestClock && !winsTie(lane, best as Lane, clock))) continue;
      best = lane;
      bestClock = clock;
    }
    if (best !== undefined) this.bank = best.oldestReadyAt(bestClock);
    this.clock = bestClock;
    this.firstTransfer = firstTransfer;
  }

  /**
   * A run of transfers in one direction or one rank would shut the others out for good, since each is ready first.
   * So a transfer past the age limit goes next, and under an in-order policy the oldest request always does.
   */
  private keepAgeLimit(): void {
    const inOrder = this.policy.inOrder === true;
    const transferLanes = Command.Activate * this.ranks.length;
    let oldest = this.bank;
    for (let index = inOrder ? this.lanes.length - 1 : transferLanes - 1; index >= 0; index--) {
      const { banks } = this.lanes[index];
      if (banks.length > 0 && banks[0].serial < oldest.serial) oldest = banks[0];
    }
    if (oldest === this.bank) return;
    if (!inOrder && this.clock - oldest.queue[oldest.chosen].visible < this.settings.ageLimitClocks) return;
    this.findFirstReady(transferLanes);
    const { rank, servesUntil } = oldest.upkeep;
    const clock = Math.max(oldest.ready, this.dram.earliest(oldest.command, rank, oldest.inRank));
    if (oldest.command > Command.Write || clock >= servesUntil) return;
    this.firstTransfer = Math.min(this.firstTransfer, clock);
    if (clock > this.clock) return;
    this.bank = oldest;
    this.clock = clock;
  }

  private considerUpkeep(upkeep: Upkeep): void {
    const clock = upkeep.plan();
    if (clock < this.firstTransfer) this.firstTransfer = clock;
    if (clock > this.clock) return;
    this.clock = clock;
    this.upkeep = upkeep;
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
}

/** `lane` comes after `best` in priority, or with it. */
function winsTie(lane: Lane, best: Lane, clock: number): boolean {
  return lane.toTransfer === best.toTransfer && lane.oldestReadyAt(clock).serial < best.oldestReadyAt(clock).serial;
}
