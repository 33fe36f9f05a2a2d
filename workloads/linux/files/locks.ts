import { WaitQueue } from "../wait.ts";
import type { Inode } from "./inode.ts";

/** An advisory lock on the bytes from `start` up to `end`. */
export interface Lock {
  inode: Inode;
  /** A descriptor table for fcntl's locks, or an open file for flock's. */
  owner: object;
  processId: number;
  start: number;
  end: number;
  exclusive: boolean;
}

/** The advisory locks of one guest. They bind its own processes, and the host knows nothing of them. */
export class Locks {
  readonly released = new WaitQueue();
  private held: Lock[] = [];

  obstacleTo(wanted: Lock): Lock | undefined {
    return this.held.find(
      (lock) =>
        lock.inode === wanted.inode &&
        lock.owner !== wanted.owner &&
        (lock.exclusive || wanted.exclusive) &&
        lock.start < wanted.end &&
        wanted.start < lock.end,
    );
  }

  acquire(lock: Lock): boolean {
    if (this.obstacleTo(lock) !== undefined) return false;
    this.release(lock.inode, lock.owner, lock.start, lock.end);
    this.held.push(lock);
    return true;
  }

  release(inode: Inode, owner: object, start = Number.NEGATIVE_INFINITY, end = Number.POSITIVE_INFINITY): void {
    const affected = (lock: Lock): boolean => lock.inode === inode && lock.owner === owner;
    if (!this.held.some(affected)) return;
    this.held = this.held.flatMap((lock) => {
      if (!affected(lock)) return [lock];
      const below = { ...lock, end: Math.min(lock.end, start) };
      const above = { ...lock, start: Math.max(lock.start, end) };
      return [below, above].filter((part) => part.start < part.end);
    });
    this.released.wakeAll();
  }
}
