import type { ErrorName } from "./abi/errno.ts";

/** Those who sleep until something changes. Each checks again, on waking, whether it can go on. */
export class WaitQueue {
  /** How often it has changed, for edge-triggered polling. */
  changes = 0;
  readonly sleepers = new Set<() => void>();

  wakeAll(): void {
    this.changes++;
    for (const wake of [...this.sleepers]) wake();
  }
}

/** A system call that may have to sleep. */
export interface Wait {
  /** Completes "waits for ...", should it never end. */
  reason(): string;
  queues: readonly WaitQueue[];
  /** The call's result, or undefined if it must sleep. Tried at once, and again after each waking. */
  attempt(): number | undefined;
  /** When it gives up, in picoseconds, and what it then returns: 0 unless told. */
  deadline?: number;
  timedOut?: ErrorName;
  /**
   * What it returns if a signal handler is to run. Undefined, or no such function, means that it starts again after a
   * handler with SA_RESTART, and fails with EINTR after any other.
   */
  interrupted?(): number | undefined;
  /** Whether handlers must wait until it ends. */
  uninterruptible?: boolean;
  /** Called once, however it ends. */
  finish?(): void;
}
