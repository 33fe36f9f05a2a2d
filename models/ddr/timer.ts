import { Far, later } from "./clocks.ts";
import { BANK_COMMANDS, Command } from "./commands.ts";
import { type Constraint, Scope } from "./constraints.ts";

const COMMANDS = Command.Calibrate + 1;

/** The first clock at which a bank takes each of `BANK_COMMANDS`, if its rank does. */
export class Deadlines {
  read = 0;
  write = 0;
  activate = 0;
  precharge = 0;

  get all(): number[] {
    return [this.read, this.write, this.activate, this.precharge];
  }

  set all(clocks: number[]) {
    [this.read, this.write, this.activate, this.precharge] = clocks;
  }
}

/** The first clock at which a rank takes one of `BANK_COMMANDS`, in any of its banks. */
export class Gate {
  opens = 0;
}

/** A list of gates, and for how long a command keeps each shut. */
interface Hold {
  readonly gate: Gate;
  readonly clocks: number;
  readonly next: Hold | null;
}

function holdUp(holds: Hold | null, from: number): void {
  for (let hold = holds; hold !== null; hold = hold.next) hold.gate.opens = later(from + hold.clocks, hold.gate.opens);
}

/** What one command to one rank holds up, and when it went. */
class Rule {
  last = -Far.Clocks;
  /** The three before the next, for a window of four. */
  first = -Far.Clocks;
  second = -Far.Clocks;
  third = -Far.Clocks;
  holds: Hold | null = null;
  windowHolds: Hold | null = null;
  /** Counted from the command. */
  readonly inBank = new Deadlines();
  /** By the command that follows. */
  inRank: number[] = [];
}

/** The longest spacing that a table asks for: by scope, then by the first command, then by the second. */
export type Spacings = number[][][];

export function spacingsOf(constraints: Constraint[]): Spacings {
  const square = (): number[][] => Array.from({ length: COMMANDS }, () => new Array(COMMANDS).fill(0));
  const spacings = Array.from({ length: Scope.FourInRank + 1 }, square);
  for (const [scope, from, to, clocks] of constraints) {
    for (const first of from) {
      const row = spacings[scope][first];
      for (const second of to) row[second] = Math.max(row[second], clocks);
    }
  }
  return spacings;
}

/**
 * Runs a table of constraints for one rank: it is told each command, and knows when any other may follow. It knows no
 * standard. The four commands that banks ask for are wanted all the time, so each command posts its deadlines for
 * those. For the rare ones it looks back through the table.
 */
export class CommandTimer {
  /** By `BANK_COMMANDS`. */
  readonly gates = BANK_COMMANDS.map(() => new Gate());
  private readonly rules = Array.from({ length: COMMANDS }, () => new Rule());
  /** The longest that any command holds up another in the rank. */
  reach = 0;

  follow(spacings: Spacings, ranks: readonly CommandTimer[]): void {
    this.rules.forEach((rule, command) => {
      const holding = (scope: Scope, { gates }: CommandTimer, rest: Hold | null): Hold | null =>
        gates.reduce((next, gate, to) => {
          const clocks = spacings[scope][command][to];
          return clocks > 0 ? { gate, clocks, next } : next;
        }, rest);
      rule.holds = null;
      for (const rank of ranks) rule.holds = holding(rank === this ? Scope.Rank : Scope.OtherRanks, rank, rule.holds);
      rule.windowHolds = holding(Scope.FourInRank, this, null);
      rule.inBank.all = spacings[Scope.Bank][command];
      rule.inRank = spacings[Scope.Rank][command];
    });
    this.reach = Math.max(...spacings[Scope.Rank].flat());
  }

  earliest(command: Command, bank: Deadlines): number {
    if (command <= Command.WriteClose) {
      const plain = command <= Command.Precharge ? command : command - Command.ReadClose;
      return Math.max(this.gates[plain].opens, bank.all[plain]);
    }
    let clock = 0;
    for (const { last, inRank } of this.rules) clock = Math.max(clock, last + inRank[command]);
    return clock;
  }

  record(command: Command, bank: Deadlines, clock: number): void {
    const rule = this.rules[command];
    const { inBank } = rule;
    rule.last = clock;
    bank.read = later(clock + inBank.read, bank.read);
    bank.write = later(clock + inBank.write, bank.write);
    bank.activate = later(clock + inBank.activate, bank.activate);
    bank.precharge = later(clock + inBank.precharge, bank.precharge);
    holdUp(rule.holds, clock);
    if (rule.windowHolds === null) return;
    holdUp(rule.windowHolds, later(clock - Far.Clocks, rule.first));
    rule.first = rule.second;
    rule.second = rule.third;
    rule.third = clock;
  }

  /** Moves every deadline later, as though each command had gone that much later. */
  shift(clocks: number, banks: readonly Deadlines[]): void {
    for (const bank of banks) bank.all = bank.all.map((clock) => clock + clocks);
    for (const gate of this.gates) gate.opens += clocks;
    for (const rule of this.rules) {
      rule.last += clocks;
      rule.first += clocks;
      rule.second += clocks;
      rule.third += clocks;
    }
  }
}
