import { Command } from "./commands.ts";
import type { DdrRequest } from "./port.ts";
import type { QueuedRequest } from "./schedulers.ts";
import type { Upkeep } from "./upkeep.ts";

export const enum Started {
  NotYet = -1,
}

/** A request that the controller holds. Entries are reused. */
export class Entry implements QueuedRequest {
  write = false;
  line = 0;
  row = 0;
  arrival = 0;
  /** `arrival`, in picoseconds. */
  arrivalTime = Number.NaN;
  /** For a write, the drain that releases it. */
  drain = 0;
  /** Set on entering the bank's queue: its place in line among all banks, and when the scheduler first sees it. */
  serial = 0;
  visible = 0;
  /** The first command issued for it, and its clock. */
  firstCommand = Command.Read;
  started: number = Started.NotYet;

  constructor(public request: DdrRequest) {}
}

/** The requests to one bank, and the command that it wants next. */
export class Bank {
  /** Oldest first. The scheduler chooses among `queue`; the others wait for room in it. */
  readonly queue: Entry[] = [];
  readonly reads: Entry[] = [];
  readonly writes: Entry[] = [];

  /** The rest holds while `queue` is not empty. */
  chosen = 0;
  command = Command.Activate;

  constructor(
    /** Counted across the ranks. */
    readonly index: number,
    readonly inRank: number,
    readonly upkeep: Upkeep,
  ) {}
}

/** Where the oldest request to `line` stands, or -1. */
export function indexOfLine(entries: readonly Entry[], line: number): number {
  for (let index = 0; index < entries.length; index++) if (entries[index].line === line) return index;
  return -1;
}

/** Like `splice`, with nothing allocated. */
export function takeOut(entries: Entry[], index: number): Entry {
  const entry = entries[index];
  for (let next = index + 1; next < entries.length; next++) entries[next - 1] = entries[next];
  entries.pop();
  return entry;
}
