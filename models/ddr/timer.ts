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

/** A list of the gates that a command shuts, and for how long. */
class Hold {
  constructor(
    readonly gate: Gate,
    readonly clocks: number,
    readonly next: Hold | null,
  ) {}
}

function holdUp(holds: Hold | null, from: number): void {
  for (let hold = holds; hold !== null; hold = hold.next) hold.gate.opens = later(from + hold.clocks, hold.gate.opens);
}

/** One command's way into one rank: when it is open, and what a command that passes holds up. */
export class Gate {
  /** Kept only for `BANK_COMMANDS`. */
  opens = 0;
  /** When the command last went, and how often it has since the statistics took the count. */
  last = -Far.Clocks;
  passed = 0;
  /** The gates that it shuts: counted from the command, and from the start of its window of four. */
  holds: Hold | null = null;
  windowHolds: Hold | null = null;
  /** When its last three went, oldest first. The first of them opens the window of four that the next one closes. */
  first = -Far.Clocks;
  second = -Far.Clocks;
  third = -Far.Clocks;
  /** For how many clocks it holds up its own bank. */
  readonly inBank = new Deadlines();
  /** For how many it holds up its rank, by the command that follows. */
  inRank: number[] = [];

  constructor(readonly command: Command) {}

  pass(bank: Deadlines, clock: number): void {
    const { inBank } = this;
    this.last = clock;
    this.passed++;
    if (inBank.read > 0) bank.read = later(clock + inBank.read, bank.read);
    if (inBank.write > 0) bank.write = later(clock + inBank.write, bank.write);
    if (inBank.activate > 0) bank.activate = later(clock + inBank.activate, bank.activate);
    if (inBank.precharge > 0) bank.precharge = later(clock + inBank.precharge, bank.precharge);
    holdUp(this.holds, clock);
    if (this.windowHolds === null) return;
    holdUp(this.windowHolds, later(clock - Far.Clocks, this.first));
    this.first = this.second;
    this.second = this.third;
    this.third = clock;
  }

  shift(clocks: number): void {
    this.opens += clocks;
    this.last += clocks;
    this.first += clocks;
    this.second += clocks;
    this.third += clocks;
  }
}

/** The longest spacing that a table asks for: by scope, then by the first command, then by the second. */
type Spacings = number[][][];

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
 * Runs a table of constraints for one rank: each command passes its gate, and it knows when any other may follow. It
 * knows no standard. The four commands that banks ask for are wanted all the time, so each command posts its deadlines
 * for those. For the rare ones it looks back through the table.
 */
export class CommandTimer {
  /** By command. */
  readonly gates = Array.from({ length: COMMANDS }, (_, command) => new Gate(command));
  readonly read = this.gates[Command.Read];
  readonly write = this.gates[Command.Write];
  readonly activate = this.gates[Command.Activate];
  readonly precharge = this.gates[Command.Precharge];
  /** The longest that any command holds up another in the rank. */
  reach = 0;

  follow(spacings: Spacings, ranks: readonly CommandTimer[]): void {
    for (const gate of this.gates) {
      const holding = (scope: Scope, { gates }: CommandTimer, rest: Hold | null): Hold | null =>
        BANK_COMMANDS.reduce((next, to) => {
          const clocks = spacings[scope][gate.command][to];
          return clocks > 0 ? new Hold(gates[to], clocks, next) : next;
        }, rest);
      gate.holds = null;
      for (const rank of ranks) gate.holds = holding(rank === this ? Scope.Rank : Scope.OtherRanks, rank, gate.holds);
      gate.windowHolds = holding(Scope.FourInRank, this, null);
      gate.inBank.all = spacings[Scope.Bank][gate.command];
      gate.inRank = spacings[Scope.Rank][gate.command];
    }
    this.reach = Math.max(...spacings[Scope.Rank].flat());
  }

  earliest(command: Command, bank: Deadlines): number {
    if (command <= Command.WriteClose) {
      const plain = command <= Command.Precharge ? command : command - Command.ReadClose;
      return Math.max(this.gates[plain].opens, bank.all[plain]);
    }
    let clock = 0;
    for (const { last, inRank } of this.gates) clock = Math.max(clock, last + inRank[command]);
    return clock;
  }

  /** Moves every deadline later, as though each command had gone that much later. */
  shift(clocks: number, banks: readonly Deadlines[]): void {
    for (const bank of banks) bank.all = bank.all.map((clock) => clock + clocks);
    for (const gate of this.gates) gate.shift(clocks);
  }
}
