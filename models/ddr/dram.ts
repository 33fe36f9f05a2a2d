import type { DdrSettings } from "../../configs/ddr.ts";
import { whole } from "./clocks.ts";
import { COMMAND_NAMES, Command, type LoggedCommand } from "./commands.ts";
import { constraintsOf } from "./constraints.ts";
import { type DdrCounts, RankState } from "./statistics.ts";
import { CommandTimer, Deadlines, spacingsOf } from "./timer.ts";

export const enum Row {
  Closed = -1,
}

export class DramBank extends Deadlines {
  openRow: number = Row.Closed;

  constructor(
    readonly rank: Rank,
    readonly inRank: number,
  ) {
    super();
  }
}

export class Rank {
  readonly timer = new CommandTimer();
  readonly banks: DramBank[];
  /** A bit for each open bank. */
  openBanks = 0;
  /** The power state, and the clock up to which it has been counted. */
  state = RankState.Precharged;
  counted = 0;

  constructor(
    readonly number: number,
    banks: number,
  ) {
    this.banks = Array.from({ length: banks }, (_, bank) => new DramBank(this, bank));
  }
}

/** The devices on one channel: their open rows, their power states, and when each may take a command. */
export class Dram {
  readonly ranks: Rank[];
  /** The first clock at which the command bus is free. */
  busFree = 0;
  log: ((command: LoggedCommand) => void) | undefined = undefined;
  private commandClocks = 0;
  private closedPowerDown = RankState.FastPowerDown;

  constructor(
    settings: DdrSettings,
    private readonly counts: DdrCounts,
  ) {
    this.ranks = Array.from({ length: settings.ranks }, (_, rank) => new Rank(rank, settings.banks));
    this.configure(settings);
  }

  configure(settings: DdrSettings): void {
    this.commandClocks = whole(settings.timingClocks.command);
    this.closedPowerDown = settings.powerDown === "slow" ? RankState.SlowPowerDown : RankState.FastPowerDown;
    const spacings = spacingsOf(constraintsOf(settings));
    const timers = this.ranks.map(({ timer }) => timer);
    for (const timer of timers) timer.follow(spacings, timers);
  }

  /** When a command may go, from `clock` on. One to a whole rank may name any of its banks. */
  earliest(command: Command, bank: DramBank, clock = 0): number {
    const { timer } = bank.rank;
    const unhindered = command > Command.WriteClose && clock >= this.busFree + timer.reach;
    return Math.max(clock, this.busFree, unhindered ? 0 : timer.earliest(command, bank));
  }

  /** When nothing holds up any of `BANK_COMMANDS` any more. */
  get settledAt(): number {
    const deadlines = ({ timer, banks }: Rank): number[] => [
      ...timer.gates.map(({ opens }) => opens),
      ...banks.flatMap(({ all }) => all),
    ];
    return Math.max(...this.ranks.flatMap(deadlines));
  }

  issue(command: Command, clock: number, bank: DramBank, row: number, column: number): void {
    const { rank } = bank;
    rank.timer.record(command, bank, clock);
    this.busFree = clock + this.commandClocks;
    this.counts.commands[command]++;
    if (command > Command.Write) this.change(command, clock, bank, row);
    this.log?.({ clock, name: COMMAND_NAMES[command], rank: rank.number, bank: bank.inRank, row, column });
  }

  /** Counts each rank's time in its present state. */
  countUpTo(clock: number): void {
    for (const rank of this.ranks) this.enter(rank.state, rank, clock);
  }

  shift(clocks: number): void {
    this.busFree += clocks;
    for (const rank of this.ranks) {
      rank.timer.shift(clocks, rank.banks);
      rank.counted += clocks;
    }
  }

  private change(command: Command, clock: number, bank: DramBank, row: number): void {
    const { rank } = bank;
    let state = RankState.Active;
    if (command === Command.Activate) {
      bank.openRow = row;
      rank.openBanks |= 1 << bank.inRank;
    } else if (command <= Command.WriteClose) {
      bank.openRow = Row.Closed;
      rank.openBanks &= ~(1 << bank.inRank);
      if (rank.openBanks === 0) state = RankState.Precharged;
    } else state = this.changeWhole(command, rank);
    if (state !== rank.state) this.enter(state, rank, clock);
  }

  /** Returns the state that a command to a whole rank leaves it in. */
  private changeWhole(command: Command, rank: Rank): RankState {
    if (command === Command.PrechargeAll) {
      for (const bank of rank.banks) bank.openRow = Row.Closed;
      rank.openBanks = 0;
    }
    if (command === Command.SelfRefresh) return RankState.SelfRefresh;
    const open = rank.openBanks !== 0;
    if (command === Command.PowerDown) return open ? RankState.ActivePowerDown : this.closedPowerDown;
    return open ? RankState.Active : RankState.Precharged;
  }

  private enter(state: RankState, rank: Rank, clock: number): void {
    if (clock > rank.counted) {
      this.counts.rankClocks[rank.state] += clock - rank.counted;
      rank.counted = clock;
    }
    rank.state = state;
  }
}
