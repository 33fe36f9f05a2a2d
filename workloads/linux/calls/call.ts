import { Gpr } from "../../../models/isa/registers.ts";
import { fail } from "../abi/errno.ts";
import { type OpenFile, OpenFlag } from "../files/inode.ts";
import type { Kernel } from "../kernel.ts";
import { UserMemory } from "../memory/user-memory.ts";
import { type Process, Resource, type Thread } from "../tasks/task.ts";
import type { Wait } from "../wait.ts";

/** The most that one step of a transfer moves, however much was asked for. */
export const STEP_BYTES = 1 << 20;

/** The result of a call that ends the thread or sends it elsewhere, so that nothing is returned to it. */
export const NO_RETURN = Symbol("no return");

export type Result = number | Wait | typeof NO_RETURN;

/** Arguments come as signed numbers, which is exact for addresses, sizes and flags. It fails by throwing. */
export type SystemCall = (call: Call, ...args: number[]) => Result;

/** By the names of `CALL_NAMES`. */
export type SystemCalls = Record<string, SystemCall>;

/** For a call whose work the simulation has no need of. */
export const succeed: SystemCall = () => 0;

/** One system call: who makes it, and the ways to what it names. */
export class Call {
  readonly process: Process;
  readonly memory: UserMemory;

  constructor(
    readonly kernel: Kernel,
    readonly thread: Thread,
  ) {
    this.process = thread.process;
    this.memory = new UserMemory(thread.process.space);
  }

  /** An argument with all its 64 bits. */
  exact(index: number): bigint {
    return this.thread.registers.gpr[Gpr.A0 + index];
  }

  file(descriptor: number): OpenFile {
    return this.process.descriptors.get(descriptor).file;
  }

  /** The file behind a descriptor, which must be of one class. */
  fileOf<File>(
    descriptor: number,
    kind: abstract new (...args: never[]) => File,
    wrong: "EINVAL" | "ENOTDIR" | "ENOTSOCK",
  ): File {
    const file = this.file(descriptor);
    return file instanceof kind ? file : fail(wrong);
  }

  freeDescriptor(lowest = 0): number {
    return this.process.descriptors.nextFree(this.process.limits[Resource.OpenFiles][0], lowest);
  }

  /** Gives `file` a descriptor, which O_CLOEXEC among `flags` marks. */
  install(file: OpenFile, flags: number, descriptor: number = this.freeDescriptor()): number {
    return this.process.descriptors.set(descriptor, file, (flags & OpenFlag.CloseOnExec) !== 0);
  }

  /** Zero names the caller. */
  threadWith(id: number): Thread {
    return id === 0 ? this.thread : (this.kernel.threads.get(id) ?? fail("ESRCH"));
  }

  processWith(id: number): Process {
    return id === 0 ? this.process : (this.kernel.processes.get(id) ?? this.threadWith(id).process);
  }
}

/** A wait that a signal handler ends with EINTR, whatever SA_RESTART says. */
export function neverRestarted(): never {
  return fail("EINTR");
}
