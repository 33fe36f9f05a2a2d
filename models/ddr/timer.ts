import { Command } from "./commands.ts";
import { type Constraint, Scope } from "./constraints.ts";

const COMMANDS = Command.Calibrate + 1;
const WINDOW = 4;

/** What one command holds up, as pairs of a slot of `ready` and a number of clocks. */
function effectsOf(constraints: Constraint[], scope: Scope, command: Command, firstSlot: number): number[] {
  const delays = new Map<Command, number>();
  for (const [, , to, clocks] of constraints.filter((row) => row[0] === scope && row[1].includes(command))) {
    for (const next of to) delays.set(next, Math.max(delays.get(next) ?? 0, clocks));
  }
  return [...delays].flatMap(([next, clocks]) => [firstSlot + next, clocks]);
}

/** Runs a table of constraints: it is told each command, and knows when any other may follow. It knows no standard. */
export class CommandTimer {
  /** The first clock at which a command may go, with a slot for each command of each rank, then of each bank. */
  readonly ready: Float64Array;
  private readonly firstBankSlot: number;
  /** By the command, and relative to the bank's first slot. */
  private bankEffects: Int32Array[] = [];
  /** The rest are by the command's slot in its rank. */
  private rankEffects: Int32Array[] = [];
  private windowEffects: Int32Array[] = [];
  private readonly recent: Float64Array;
  private readonly oldestRecent: Uint8Array;

  /** `banks` are counted, and later numbered, across all ranks. */
  constructor(ranks: number, banks: number) {
    this.firstBankSlot = ranks * COMMANDS;
    this.ready = new Float64Array((ranks + banks) * COMMANDS);
    this.recent = new Float64Array(this.firstBankSlot * WINDOW).fill(Number.NEGATIVE_INFINITY);
    this.oldestRecent = new Uint8Array(this.firstBankSlot);
  }

  /** Commands already issued keep the effects that they had. */
  follow(constraints: Constraint[]): void {
    const commands = Array.from({ length: COMMANDS }, (_, command): Command => command);
    const ranks = Array.from({ length: this.firstBankSlot / COMMANDS }, (_, rank) => rank);
    const byRank = (effects: (rank: number, command: Command) => number[]): Int32Array[] =>
      ranks.flatMap((rank) => commands.map((command) => Int32Array.from(effects(rank, command))));

    this.bankEffects = commands.map((command) => Int32Array.from(effectsOf(constraints, Scope.Bank, command, 0)));
    this.windowEffects = byRank((rank, command) =>
      effectsOf(constraints, Scope.FourInRank, command, this.rankSlot(rank, 0)),
    );
    this.rankEffects = byRank((rank, command) =>
      ranks.flatMap((other) =>
        effectsOf(constraints, other === rank ? Scope.Rank : Scope.OtherRanks, command, this.rankSlot(other, 0)),
      ),
    );
  }

  rankSlot(rank: number, command: Command): number {
    return rank * COMMANDS + command;
  }

  bankSlot(bank: number, command: Command): number {
    return this.firstBankSlot + bank * COMMANDS + command;
  }

  record(command: Command, rank: number, bank: number, clock: number): void {
    const slot = this.rankSlot(rank, command);
    this.holdUp(this.bankEffects[command], this.bankSlot(bank, 0), clock);
    this.holdUp(this.rankEffects[slot], 0, clock);
    const windowed = this.windowEffects[slot];
    if (windowed.length === 0) return;
    this.recent[slot * WINDOW + this.oldestRecent[slot]] = clock;
    const oldest = (this.oldestRecent[slot] + 1) % WINDOW;
    this.oldestRecent[slot] = oldest;
    this.holdUp(windowed, 0, this.recent[slot * WINDOW + oldest]);
  }

  /** Moves every deadline later, as though each command had gone that much later. */
  shift(clocks: number): void {
    for (const times of [this.ready, this.recent]) {
      for (let slot = 0; slot < times.length; slot++) times[slot] += clocks;
    }
  }

  private holdUp(effects: Int32Array, base: number, clock: number): void {
    const ready = this.ready;
    for (let i = 0; i < effects.length; i += 2) {
      const slot = base + effects[i];
      const until = clock + effects[i + 1];
      if (until > ready[slot]) ready[slot] = until;
    }
  }
}
