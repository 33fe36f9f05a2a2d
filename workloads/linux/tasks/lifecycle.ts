// How threads and processes begin and end.

import { attempt, fail } from "../abi/errno.ts";
import { ActionFlag, Handler, Signal } from "../abi/signals.ts";
import type { Kernel } from "../kernel.ts";
import { OutOfMemory } from "../memory/frames.ts";
import { UserMemory } from "../memory/user-memory.ts";
import { futexKey, LockWord } from "./futexes.ts";
import { actionFor, childInfo } from "./signals.ts";
import { type Inheritance, Process, Thread } from "./task.ts";

/** ROBUST_LIST_LIMIT, against a list that is a loop. */
const MAX_ROBUST_LOCKS = 2048;

/** A last access to a dying thread's memory, which may be unmapped, or be why it dies. */
function ifPossible(access: () => void): void {
  try {
    attempt(access);
  } catch (error) {
    if (!(error instanceof OutOfMemory)) throw error;
  }
}

/** Fails as clone does when there may be no more threads. */
export function checkRoomForThread(kernel: Kernel): void {
  const { maxThreads } = kernel.machine.config.linux;
  const unreaped = [...kernel.processes.values()].filter(({ status }) => status !== undefined);
  if (kernel.threads.size + unreaped.length < maxThreads) return;
  kernel.warnOnce(`the program was refused more than ${maxThreads} threads and processes: raise linux.maxThreads`);
  fail("EAGAIN");
}

export function createProcess(kernel: Kernel, parent: Process | undefined, inheritance: Inheritance): Process {
  const process = new Process(kernel.newId(), parent, inheritance);
  kernel.processes.set(process.id, process);
  kernel.counts.processes++;
  return process;
}

export function createThread(kernel: Kernel, process: Process, name: string, affinity: bigint): Thread {
  const thread = new Thread(process.threads.size === 0 ? process.id : kernel.newId(), process, name, affinity);
  kernel.threads.set(thread.id, thread);
  kernel.counts.threads++;
  return thread;
}

/** Tells those who wait for the thread itself, or for a robust lock that it holds, that it is gone. */
export function releaseFutexes(kernel: Kernel, thread: Thread): void {
  const { space } = thread.process;
  const memory = new UserMemory(space);
  const store = (address: number, value: number): void => {
    memory.writeInts(address, value);
    kernel.futexes.wake(futexKey(space, address), 1);
  };
  const { robustList, clearIdAt } = thread;
  thread.robustList = thread.clearIdAt = 0;
  ifPossible(() => {
    if (robustList === 0) return;
    const [first, offset, pending] = memory.readWords(robustList, 3);
    const entries = pending === 0 ? [] : [pending];
    // The low bit of a link only marks a priority-inheriting lock.
    for (let link = first; link !== robustList && entries.length < MAX_ROBUST_LOCKS; ) {
      entries.push(link);
      [link] = memory.readWords(link - (link % 2), 1);
    }
    for (const entry of entries) {
      const address = entry - (entry % 2) + offset;
      const word = memory.readInt(address);
      if ((word & LockWord.Owner) === thread.id) store(address, (word & LockWord.Waiters) | LockWord.OwnerDied);
    }
  });
  if (clearIdAt !== 0) ifPossible(() => store(clearIdAt, 0));
}

/** Takes a thread out of the system. Its process goes on. */
function removeThread(kernel: Kernel, thread: Thread): void {
  const { process } = thread;
  kernel.dispatcher.remove(thread);
  ifPossible(() => thread.wait?.finish?.());
  thread.wait = undefined;
  process.pastCpuTime += thread.pastCpuTime;
  process.threads.delete(thread);
  kernel.threads.delete(thread.id);
}

export function endThread(kernel: Kernel, thread: Thread, status: number): void {
  if (thread.process.threads.size === 1) {
    endProcess(kernel, thread.process, status);
    return;
  }
  releaseFutexes(kernel, thread);
  removeThread(kernel, thread);
  kernel.signals.findTakers(thread.process);
}

/** Takes out every thread of `process` but `survivor`. All stop first, so that none is woken by another's end. */
export function removeThreads(kernel: Kernel, process: Process, survivor?: Thread): void {
  const doomed = [...process.threads].filter((thread) => thread !== survivor);
  for (const thread of doomed) removeThread(kernel, thread);
  for (const thread of doomed) releaseFutexes(kernel, thread);
}

/** Lets go of the process's memory, and lets a parent that lent it go on. */
export function leaveSpace(process: Process): void {
  process.space.release();
  if (process.borrowsMemory) process.parent?.childEvents.wakeAll();
  process.borrowsMemory = false;
}

/** Forgets a process that has ended. */
export function reap(kernel: Kernel, process: Process): void {
  kernel.processes.delete(process.id);
  process.parent?.children.delete(process);
}

/** `status` is as `wait` gives it. */
export function endProcess(kernel: Kernel, process: Process, status: number, report?: string): void {
  removeThreads(kernel, process);
  for (const timer of process.timers.values()) timer.set(undefined);
  process.status = status;
  leaveSpace(process);
  process.descriptors.release();
  for (const child of process.children) {
    child.parent = undefined;
    if (child.status !== undefined) reap(kernel, child);
  }
  const { parent, exitSignal } = process;
  const action = parent && actionFor(parent, Signal.Child);
  if (!action || action.handler === Handler.Ignore || action.flags & ActionFlag.NoChildWait) reap(kernel, process);
  if (parent && exitSignal !== 0) attempt(() => kernel.signals.send(parent, childInfo(process, status, exitSignal)));
  parent?.childEvents.wakeAll();
  kernel.observer.onProcessEnd(process, report);
}
