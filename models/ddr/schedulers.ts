import { Registry } from "../../sim/registry.ts";

/** A request in a bank's queue, as a scheduler sees it. */
export interface QueuedRequest {
  readonly write: boolean;
  readonly row: number;
  /** The DDR clock at which the controller accepted it. */
  readonly arrival: number;
}

/**
 * Says which request each bank works on. Between banks the controller then issues whichever command is ready first,
 * a read or write before the others, and the oldest on a tie. It also keeps the age limit, and the order of requests
 * to one line.
 */
export interface DdrScheduler {
  /**
   * An index into `queue`, which is oldest first and never empty. Called whenever the queue changes.
   * `openRow` is -1 for a closed bank, and `writing` is the direction of the last transfer on the data bus.
   */
  choose(queue: readonly QueuedRequest[], openRow: number, writing: boolean): number;
  /** Whether data must also move in order between banks. */
  readonly inOrder?: boolean;
}

/** The oldest row hit, in the bus's present direction if there is one; without a hit, the oldest. */
function firstReady(queue: readonly QueuedRequest[], openRow: number, writing: boolean): number {
  let choice = 0;
  for (let index = 0; openRow >= 0 && index < queue.length; index++) {
    if (queue[index].row !== openRow) continue;
    if (queue[index].write ? writing : !writing) return index;
    if (queue[choice].row !== openRow) choice = index;
  }
  return choice;
}

export const ddrSchedulers = new Registry<() => DdrScheduler>("DDR scheduler", {
  "fr-fcfs": () => ({ choose: firstReady }),
  "bank-fcfs": () => ({ choose: () => 0 }),
  fcfs: () => ({ choose: () => 0, inOrder: true }),
});
