import type { DdrSettings } from "../../configs/ddr.ts";
import { InputError } from "../../sim/errors.ts";
import { lowestBit } from "../address.ts";
import type { Bank } from "./bank.ts";
import { earlier, Far, later, NEVER, whole } from "./clocks.ts";
import { Command } from "./commands.ts";
import { Contest } from "./contest.ts";
import { type Dram, Row } from "./dram.ts";
import { type DdrScheduler, ddrSchedulers } from "./schedulers.ts";
import type { Upkeep } from "./upkeep.ts";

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
  private readonly transfers: Contest;
  private readonly activates: Contest;
  private readonly precharges: Contest;
  /** No rank's upkeep has anything to do before this clock. */
  private quietUntil = 0;
  /** No request that wants a transfer was seen before this clock. */
  private oldestSeen = 0;
  private ageLimit = 0;
  private tRCD = 0;
  private tRP = 0;
  private readonly inOrder: boolean;
  private readonly policy: DdrScheduler;
  private readonly policyName: string;

  constructor(
    settings: DdrSettings,
    private readonly dram: Dram,
    private readonly banks: readonly Bank[],
    private readonly ranks: readonly Upkeep[],
  ) {
    this.policyName = settings.scheduler;
    this.policy = ddrSchedulers.get(settings.scheduler)();
    this.inOrder = this.policy.inOrder === true;
    this.bank = banks[0];
    this.transfers = new Contest(banks);
    this.activates = new Contest(banks);
    this.precharges = new Contest(banks);
    for (const rank of ranks) rank.onChange = () => this.reviewUpkeep();
    this.reviewUpkeep();
    this.configure(settings);
  }

  configure({ ageLimitClocks, timingClocks }: DdrSettings): void {
    this.ageLimit = whole(ageLimitClocks);
    this.tRCD = whole(timingClocks.tRCD);
    this.tRP = whole(timingClocks.tRP);
  }

  /** Has a bank with no command choose a request, if it has any. */
  start(bank: Bank, clock: number): void {
    if (bank.queue.length === 0) return;
    bank.chosen = this.choose(bank, clock);
    this.enter(bank);
  }

  /** Has a bank that wants a command choose afresh, since its queue has grown. */
  review(bank: Bank, clock: number): void {
    const chosen = this.choose(bank, clock);
    if (chosen === bank.chosen) return;
    this.withdraw(bank);
    bank.chosen = chosen;
    this.enter(bank);
  }

  /** To be called after a command to a whole rank. */
  reviewAll(clock: number): void {
    this.transfers.members = this.activates.members = this.precharges.members = 0;
    this.transfers.clock = this.activates.clock = this.precharges.clock = this.dram.busFree + Far.Clocks;
    for (const bank of this.banks) this.start(bank, clock);
  }

  /** Takes back the command that a bank wanted. */
  withdraw(bank: Bank): void {
    this.contestFor(bank.command).leave(bank, this.dram.busFree);
  }

  /** Has a bank ask for the next command of the request that it has chosen. */
  enter(bank: Bank): void {
    const { device } = bank;
    const { row, write, visible, ticket } = bank.queue[bank.chosen];
    let command = Command.Precharge;
    let deadline = device.precharge;
    let contest = this.precharges;
    if (row === device.openRow) {
      command = write ? Command.Write : Command.Read;
      deadline = write ? device.write : device.read;
      contest = this.transfers;
      if (visible < this.oldestSeen) this.oldestSeen = visible;
    } else if (device.openRow === Row.Closed) {
      command = Command.Activate;
      deadline = device.activate;
      contest = this.activates;
    }
    bank.command = command;
    bank.ticket = ticket;
    bank.ready = later(visible, deadline);
    bank.gate = device.rank.timer.gates[command];
    contest.join(bank, this.dram.busFree);
  }

  plan(): void {
    this.upkeep = undefined;
    const found = this.findFirstReady() && (this.bank.command > Command.Write || this.keepAgeLimit());
    if (!found || this.quietUntil <= this.clock) this.considerUpkeep(found);
  }

  /** After `plan`: no read or write goes before this clock, unless a request is queued first. */
  firstTransfer(): number {
    const { transfers, clock } = this;
    const { command } = this.bank;
    if (this.upkeep !== undefined || command <= Command.Write || clock === NEVER) return clock;
    let first = clock + this.tRCD + (this.activates.members === 0 && command === Command.Precharge ? this.tRP : 0);
    if (transfers.members !== 0) {
      transfers.confirm(this.dram.busFree);
      first = earlier(first, transfers.clock);
    }
    // A rank that wakes may have a row open.
    return later(clock, Math.min(first, this.quietUntil));
  }

  private contestFor(command: Command): Contest {
    if (command <= Command.Write) return this.transfers;
    return command === Command.Activate ? this.activates : this.precharges;
  }

  /** Sets `bank` and `clock`, if any bank can go before its rank's upkeep. */
  private findFirstReady(): boolean {
    const { transfers, activates, precharges } = this;
    const wanting = transfers.members | activates.members | precharges.members;
    if (wanting === 0) return false;
    const from = this.dram.busFree;
    let first: Contest;
    do {
      const activate = later(from, activates.clock);
      const precharge = later(from, precharges.clock);
      if (transfers.clock <= earlier(activate, precharge)) first = transfers;
      else first = activate <= precharge ? activates : precharges;
    } while (!first.confirm(from));
    const bank = first.leader;
    if (first.clock >= bank.upkeep.servesUntil) return this.findAmong(wanting);
    this.bank = bank;
    this.clock = first.clock;
    return true;
  }

  /** The same for a mask of banks, and without the contests' help. */
  private findAmong(candidates: number): boolean {
    let found = false;
    for (let left = candidates; left !== 0; left &= left - 1) {
      const bank = this.banks[lowestBit(left)];
      const clock = bank.readyFrom(this.dram.busFree);
      if (clock >= bank.upkeep.servesUntil) continue;
      if (found && (clock - this.clock || precedence(bank, this.bank)) > 0) continue;
      this.bank = bank;
      this.clock = clock;
      found = true;
    }
    return found;
  }

  /**
   * A run of transfers in one direction or one rank would shut the others out for good, since each is ready first.
   * So a transfer past the age limit goes next, and under an in-order policy the oldest request always does.
   * Says whether there is still a command.
   */
  private keepAgeLimit(): boolean {
    return (this.clock - this.oldestSeen < this.ageLimit && !this.inOrder) || this.favourOldest();
  }

  private favourOldest(): boolean {
    const { inOrder } = this;
    const others = this.activates.members | this.precharges.members;
    let oldest = this.bank;
    this.oldestSeen = this.clock;
    for (let left = this.transfers.members | (inOrder ? others : 0); left !== 0; left &= left - 1) {
      const bank = this.banks[lowestBit(left)];
      if (((bank.ticket - oldest.ticket) | 0) < 0) oldest = bank;
      this.oldestSeen = earlier(this.oldestSeen, bank.queue[bank.chosen].visible);
    }
    if (oldest === this.bank) return true;
    if (!inOrder && this.clock - oldest.queue[oldest.chosen].visible < this.ageLimit) return true;

    const found = this.findAmong(others);
    const clock = oldest.readyFrom(this.dram.busFree);
    if (oldest.command > Command.Write || clock >= oldest.upkeep.servesUntil || (found && clock > this.clock))
      return found;
    this.bank = oldest;
    this.clock = clock;
    return true;
  }

  private considerUpkeep(found: boolean): void {
    if (!found) this.clock = this.dram.busFree + Far.Clocks;
    for (const upkeep of this.ranks) {
      const clock = upkeep.quietUntil <= this.clock ? upkeep.plan() : NEVER;
      if (clock > this.clock) continue;
      this.clock = clock;
      this.upkeep = upkeep;
    }
    if (!found && this.upkeep === undefined) this.clock = NEVER;
  }

  private reviewUpkeep(): void {
    this.quietUntil = this.ranks.reduce((first, { quietUntil }) => Math.min(first, quietUntil), NEVER);
  }

  private choose({ queue, device }: Bank, clock: number): number {
    if (queue.length === 1 || clock - queue[0].visible >= this.ageLimit) return 0;
    const choice = this.policy.choose(queue, device.openRow, this.writing);
    if (choice === 0) return 0;
    if (queue[choice] === undefined) this.refuse(choice, queue.length);
    // Requests to one line keep their order.
    const { line } = queue[choice];
    let oldest = 0;
    while (queue[oldest].line !== line) oldest++;
    return oldest;
  }

  private refuse(choice: number, choices: number): never {
    throw new InputError(
      `the DDR scheduler "${this.policyName}" chose ${choice}: return an index from 0 to ${choices - 1}`,
    );
  }
}

/** Below zero if `bank` goes before `other` when both are ready. Reads and writes rank alike. */
function precedence(bank: Bank, other: Bank): number {
  const kinds = Math.max(bank.command, Command.Write) - Math.max(other.command, Command.Write);
  return kinds || (bank.ticket - other.ticket) | 0;
}
