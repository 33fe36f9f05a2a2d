import { BANK_COMMANDS, Command } from "./commands.ts";
import { type Constraint, Scope } from "./constraints.ts";

const COMMANDS = Command.Calibrate + 1;
const SLOTS = BANK_COMMANDS.length;
const WINDOW = 4;
const LONG_AGO = -(1 << 20);

/** Pairs of a slot of `ready` and a number of clocks. */
type Effects = number[];

/**
 * Runs a table of constraints: it is told each command, and knows when any other may follow. It knows no standard.
 * The four commands that banks ask for are wanted all the time, so each command posts its deadlines for those.
 * For the rare ones it looks back through the table.
 */
export class CommandTimer {
  /** The first clock at which each of `BANK_COMMANDS` may go: for each rank, then for each bank. */
  readonly ready: number[];
  private constraints: Constraint[] = [];
  /** By the command, and relative to the bank's first slot. */
  private bankEffects: Effects[] = [];
  /** The rest are by rank, then by command. */
  private rankEffects: Effects[] = [];
  private windowEffects: Effects[] = [];
  private readonly last: number[];
  private readonly recent: number[];
  private readonly oldestRecent: number[];

  /** `banks` are counted, and later numbered, across all ranks. */
  constructor(
    private readonly ranks: number,
    banks: number,
  ) {
    const filled = (length: number, value: number): number[] => Array.from({ length }, () => value);
    this.ready = filled((ranks + banks) * SLOTS, 0);
    this.last = filled(ranks * COMMANDS, LONG_AGO);
    this.recent = filled(ranks * COMMANDS * WINDOW, LONG_AGO);
    this.oldestRecent = filled(ranks * COMMANDS, 0);
  }

  follow(constraints: Constraint[]): void {
    this.constraints = constraints;
    const commands = Array.from({ length: COMMANDS }, (_, command): Command => command);
    const ranks = Array.from({ length: this.ranks }, (_, rank) => rank);
    const [inBank, inRank, inOthers, inWindow] = [Scope.Bank, Scope.Rank, Scope.OtherRanks, Scope.FourInRank].map(
      (scope) => commands.map((from) => BANK_COMMANDS.map((to) => this.delay(scope, from, to))),
    );
    const effects = (delays: number[], firstSlot: number): Effects =>
      delays.flatMap((clocks, to) => (clocks > 0 ? [firstSlot + to, clocks] : []));

    this.bankEffects = inBank.map((delays) => effects(delays, 0));
    this.windowEffects = ranks.flatMap((rank) => inWindow.map((delays) => effects(delays, rank * SLOTS)));
    this.rankEffects = ranks.flatMap((rank) =>
      commands.map((from) => ranks.flatMap((held) => effects((held === rank ? inRank : inOthers)[from], held * SLOTS))),
    );
  }

  rankSlot(rank: number, command: Command): number {
    return rank * SLOTS + command;
  }

  bankSlot(bank: number, command: Command): number {
    return (this.ranks + bank) * SLOTS + command;
  }

  earliest(command: Command, rank: number, bank: number): number {
    if (command <= Command.WriteClose) {
      const plain = command < SLOTS ? command : command - Command.ReadClose;
      return Math.max(this.ready[this.rankSlot(rank, plain)], this.ready[this.bankSlot(bank, plain)]);
    }
    let clock = 0;
    for (const [scope, from, to, clocks] of this.constraints) {
      if (scope !== Scope.Rank || !to.includes(command)) continue;
      for (const earlier of from) clock = Math.max(clock, this.last[rank * COMMANDS + earlier] + clocks);
    }
    return clock;
  }

  record(command: Command, rank: number, bank: number, clock: number): void {
    const row = rank * COMMANDS + command;
    this.last[row] = clock;
    this.holdUp(this.bankEffects[command], this.bankSlot(bank, 0), clock);
    this.holdUp(this.rankEffects[row], 0, clock);
    const windowed = this.windowEffects[row];
    if (windowed.length === 0) return;
    this.recent[row * WINDOW + this.oldestRecent[row]] = clock;
    const oldest = (this.oldestRecent[row] + 1) % WINDOW;
    this.oldestRecent[row] = oldest;
    this.holdUp(windowed, 0, this.recent[row * WINDOW + oldest]);
  }

  /** Moves every deadline later, as though each command had gone that much later. */
  shift(clocks: number): void {
    for (const times of [this.ready, this.last, this.recent]) {
      for (let slot = 0; slot < times.length; slot++) times[slot] += clocks;
    }
  }

  private delay(scope: Scope, from: Command, to: Command): number {
    let longest = 0;
    for (const row of this.constraints) {
      if (row[0] === scope && row[1].includes(from) && row[2].includes(to)) longest = Math.max(longest, row[3]);
    }
    return longest;
  }

  private holdUp(effects: Effects, base: number, clock: number): void {
    const { ready } = this;
    for (let i = 0; i < effects.length; i += 2) {
      const slot = base + effects[i];
      ready[slot] = Math.max(ready[slot], clock + effects[i + 1]);
    }
  }
}
