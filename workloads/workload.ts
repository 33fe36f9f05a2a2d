import type { Machine } from "../models/machine.ts";

/** The guest's link to the outside. */
export interface Terminal {
  /** Whether a person types the input. */
  readonly interactive?: boolean;
  /**
   * Says that a later event will `read` this much. Stop the scheduler after it: the host then waits for the input
   * between events, where a signal can reach it.
   */
  expect?(bytes: number): void;
  /** Blocks until there is input, and returns the bytes read: 0 at its end. */
  read(into: Uint8Array): number;
  /** For consoles, which must not block: like `read`, but undefined while nothing has been typed. */
  poll(into: Uint8Array): number | undefined;
  write(stream: "stdout" | "stderr", bytes: Uint8Array): void;
  /** A word from the simulator to the user. */
  warn(message: string): void;
}

export interface Exit {
  /** The guest's own, or 128 + N if signal N killed it. */
  status: number;
  /** What to tell the user about a crash. */
  report?: string;
}

/** A workload that has been put on a machine. */
export interface Guest {
  /** Set, together with a call of `Scheduler.stop`, when the guest ends. */
  readonly exit: Exit | undefined;
  /** No event is left, yet the guest has not ended. Says who waits for what. */
  explainStall(): string;
  /** The host's files that it has read, which a saved result depends on. */
  inputs?(): string[];
  /** What lives in the line at a physical address, such as `counters+0x40`. It may be asked after the guest ends. */
  describeLine?(physical: number): string | undefined;
  /** Frees what it holds on the host. */
  close(): void;
}

/** Something to run, already read and checked. Each `start` is independent of the others. */
export interface Workload {
  start(machine: Machine, terminal: Terminal): Guest;
}
