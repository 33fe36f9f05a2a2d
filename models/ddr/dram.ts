import type { DdrSettings } from "../../configs/ddr.ts";
import { COMMAND_NAMES, Command, type LoggedCommand } from "./commands.ts";
import { constraintsOf } from "./constraints.ts";
import { type DdrCounts, RankState } from "./statistics.ts";
import { CommandTimer } from "./timer.ts";

export const enum Row {
  Closed = -1,
}

/** The devices on one channel: their open rows, their power states, and when each may take a command. */
export class Dram {
  readonly timer: CommandTimer;
  /** By bank, counted across the ranks. */
  readonly openRow: Int32Array;
  /** The first clock at which the command bus is free. */
  busFree = 0;
  log: ((command: LoggedCommand) => void) | undefined = undefined;
  private readonly banksPerRank: number;
  /** By rank: a bit for each open bank, the power state, and the clock up to which that has been counted. */
  private readonly openBanks: Uint8Array;
  private readonly states: Uint8Array;
  private readonly counted: Float64Array;

  constructor(
    private settings: DdrSettings,
    private readonly counts: DdrCounts,
  ) {
    const { ranks, banks } = settings;
    this.banksPerRank = banks;
    this.timer = new CommandTimer(ranks, ranks * banks);
    this.openRow = new Int32Array(ranks * banks).fill(Row.Closed);
    this.openBanks = new Uint8Array(ranks);
    this.states = new Uint8Array(ranks).fill(RankState.Precharged);
    this.counted = new Float64Array(ranks);
    this.configure(settings);
  }

  configure(settings: DdrSettings): void {
    this.settings = settings;
    this.timer.follow(constraintsOf(settings));
  }

  stateOf(rank: number): RankState {
    return this.states[rank];
  }

  /** When a command may go. One to a whole rank needs no bank. */
  earliest(command: Command, rank: number, bank = 0): number {
    return Math.max(this.busFree, this.timer.earliest(command, rank, rank * this.banksPerRank + bank));
  }

  /** `bank` counts within the rank. */
  issue(command: Command, clock: number, rank: number, bank: number, row: number, column: number): void {
    const index = rank * this.banksPerRank + bank;
    this.timer.record(command, rank, index, clock);
    this.busFree = clock + this.settings.timingClocks.command;
    this.counts.commands[command]++;
    if (command > Command.Write) this.change(command, clock, rank, bank, row);
    this.log?.({ clock, name: COMMAND_NAMES[command], rank, bank, row, column });
  }

  /** Counts each rank's time in its present state. */
  countUpTo(clock: number): void {
    for (let rank = 0; rank < this.states.length; rank++) this.enter(this.states[rank], rank, clock);
  }

  shift(clocks: number): void {
    this.timer.shift(clocks);
    this.busFree += clocks;
    for (let rank = 0; rank < this.counted.length; rank++) this.counted[rank] += clocks;
  }

  private change(command: Command, clock: number, rank: number, bank: number, row: number): void {
    const firstBank = rank * this.banksPerRank;
    if (command === Command.Activate) {
      this.openRow[firstBank + bank] = row;
      this.openBanks[rank] |= 1 << bank;
    } else if (command <= Command.WriteClose) {
      this.openRow[firstBank + bank] = Row.Closed;
      this.openBanks[rank] &= ~(1 << bank);
    } else if (command === Command.PrechargeAll) {
      this.openRow.fill(Row.Closed, firstBank, firstBank + this.banksPerRank);
      this.openBanks[rank] = 0;
    }
    const state = this.stateAfter(command, this.openBanks[rank] !== 0);
    if (state !== this.states[rank]) this.enter(state, rank, clock);
  }

  private stateAfter(command: Command, open: boolean): RankState {
    if (command === Command.SelfRefresh) return RankState.SelfRefresh;
    if (command !== Command.PowerDown) return open ? RankState.Active : RankState.Precharged;
    if (open) return RankState.ActivePowerDown;
    return this.settings.powerDown === "slow" ? RankState.SlowPowerDown : RankState.FastPowerDown;
  }

  private enter(state: RankState, rank: number, clock: number): void {
    if (clock > this.counted[rank]) {
      this.counts.rankClocks[this.states[rank]] += clock - this.counted[rank];
      this.counted[rank] = clock;
    }
    this.states[rank] = state;
  }
}
