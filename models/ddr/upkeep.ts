import type { DdrSettings } from "../../configs/ddr.ts";
import { BURST_CLOCKS } from "../../configs/ddr-grades.ts";
import { Command } from "./commands.ts";
import type { Dram } from "./dram.ts";
import { RankState } from "./statistics.ts";

export const NEVER = Number.POSITIVE_INFINITY;
/** A9 to A0. */
const COLUMN_PINS = 0x3ff;

/** What a rank needs apart from its requests: refresh, power-down and self-refresh. */
export class Upkeep {
  /** The command that `plan` found. */
  command = Command.Refresh;
  /** No request's command may go to the rank at this clock or later, until upkeep has had its turn. */
  servesUntil = 0;
  /** Upkeep has nothing to do before this clock. */
  quietUntil = 0;
  private refreshDue = 0;
  private queued = 0;
  /** When the rank last went from having no requests to having some, or back. */
  private since = 0;
  private sleepForced = false;

  constructor(
    readonly rank: number,
    private readonly dram: Dram,
    private settings: DdrSettings,
  ) {
    this.refreshDue = this.firstRefreshAfter(0);
    this.review();
  }

  configure(settings: DdrSettings, clock: number): void {
    this.settings = settings;
    const interval = settings.timingClocks.tREFI;
    if (interval === 0 || this.refreshDue > clock + interval) this.refreshDue = this.firstRefreshAfter(clock);
    this.review();
  }

  /** Software wants the rank in self-refresh whenever it has no requests. */
  forceSleep(forced: boolean): void {
    this.sleepForced = forced;
    this.review();
  }

  requestQueued(clock: number): void {
    if (this.queued++ === 0) this.turn(clock);
  }

  requestServed(clock: number): void {
    if (--this.queued === 0) this.turn(clock);
  }

  /** Sets `command` to the next one, and returns its clock. */
  plan(): number {
    const state = this.dram.stateOf(this.rank);
    if (state > RankState.Precharged) return this.want(this.waking, this.quietUntil);
    const closedFor = (command: Command): Command => (state === RankState.Active ? Command.PrechargeAll : command);
    const powerDown = this.settings.powerDown === "active" ? Command.PowerDown : closedFor(Command.PowerDown);
    let clock = this.want(powerDown, this.powerDownDue);
    if (clock >= this.selfRefreshDue) clock = this.want(closedFor(Command.SelfRefresh), this.selfRefreshDue);
    return clock < this.refreshDue ? clock : this.want(closedFor(Command.Refresh), this.refreshDue);
  }

  /** Sends a command of software's as soon as it may go, after waking the rank and closing its rows if need be. */
  interject(command: Command, bank: number, address: number): void {
    const { dram, rank } = this;
    const prepare = (first: Command): void => this.issue(first, dram.earliest(first, rank));
    if (dram.stateOf(rank) > RankState.Precharged) prepare(this.waking);
    const needsClosing = command === Command.Activate || command > Command.PrechargeAll;
    if (needsClosing && dram.stateOf(rank) === RankState.Active) prepare(Command.PrechargeAll);
    const transfer = command <= Command.Write || command === Command.ReadClose || command === Command.WriteClose;
    const row = transfer ? dram.openRow[rank * this.settings.banks + bank] : address;
    const column = transfer ? (address & COLUMN_PINS) / (2 * BURST_CLOCKS) : 0;
    dram.issue(command, dram.earliest(command, rank, bank), rank, bank, row, Math.floor(column));
  }

  issue(command: Command, clock: number): void {
    this.dram.issue(command, clock, this.rank, 0, 0, 0);
    const interval = this.settings.timingClocks.tREFI;
    if (command === Command.Refresh) this.refreshDue += interval;
    // The standard wants a refresh between two spells of self-refresh.
    if (command === Command.LeaveSelfRefresh && interval > 0) this.refreshDue = clock;
    this.review();
  }

  /** The last clock at which an idle rank changes its habits. */
  get settledAt(): number {
    return this.since + Math.max(this.settings.powerDownIdleClocks, this.settings.selfRefreshIdleClocks);
  }

  shift(clocks: number): void {
    this.refreshDue += clocks;
    this.review();
  }

  /** The ranks take turns, so that one can serve requests while another refreshes. */
  private firstRefreshAfter(clock: number): number {
    const { ranks, timingClocks } = this.settings;
    return timingClocks.tREFI === 0 ? NEVER : clock + Math.floor((timingClocks.tREFI * (this.rank + 1)) / ranks);
  }

  private get waking(): Command {
    return this.dram.stateOf(this.rank) === RankState.SelfRefresh ? Command.LeaveSelfRefresh : Command.PowerUp;
  }

  private get powerDownDue(): number {
    const { powerDown, powerDownIdleClocks } = this.settings;
    return this.queued > 0 || powerDown === "off" ? NEVER : this.since + powerDownIdleClocks;
  }

  private get selfRefreshDue(): number {
    if (this.queued > 0) return NEVER;
    if (this.sleepForced) return this.since;
    return this.settings.selfRefresh ? this.since + this.settings.selfRefreshIdleClocks : NEVER;
  }

  private want(command: Command, clock: number): number {
    this.command = command;
    return clock === NEVER ? NEVER : Math.max(clock, this.dram.earliest(command, this.rank));
  }

  private turn(clock: number): void {
    this.since = clock;
    this.review();
  }

  private review(): void {
    const state = this.dram.stateOf(this.rank);
    const awake = state <= RankState.Precharged;
    this.servesUntil = awake ? this.refreshDue : 0;
    if (awake) this.quietUntil = Math.min(this.refreshDue, this.powerDownDue, this.selfRefreshDue);
    else if (state === RankState.SelfRefresh) this.quietUntil = this.selfRefreshDue === NEVER ? this.since : NEVER;
    else if (this.powerDownDue === NEVER) this.quietUntil = Math.min(this.since, this.refreshDue);
    else this.quietUntil = Math.min(this.refreshDue, this.selfRefreshDue);
  }
}
