import type { Processor } from "../../../models/machine.ts";
import type { SignalAction, SignalInfo } from "../abi/signals.ts";
import type { Descriptors } from "../files/descriptors.ts";
import type { Directory } from "../files/directory.ts";
import type { RegularFile } from "../files/regular-file.ts";
import type { AddressSpace } from "../memory/address-space.ts";
import { type Wait, WaitQueue } from "../wait.ts";
import { blankRegisters, type Registers } from "./registers.ts";
import type { IntervalTimer } from "./timers.ts";

export const enum Resource {
  Stack = 3,
  CoreFile = 4,
  OpenFiles = 5,
  AddressSpace = 6,
  Processes = 8,
  PendingSignals = 11,
  Count = 16,
}

export const THREAD_NAME_BYTES = 15;

/** Infinity is no limit. */
export type Limit = readonly [soft: number, hard: number];

/** The program that a process runs, as execve left it. */
export interface Image {
  space: AddressSpace;
  file: RegularFile;
  path: string;
  args: readonly string[];
  environment: readonly string[];
  auxiliaryVector: Uint8Array;
}

/** What a child takes over from its parent. */
export type Inheritance = Pick<
  Process,
  "image" | "descriptors" | "directory" | "umask" | "actions" | "limits" | "group" | "session"
>;

export class Process {
  image!: Image;
  descriptors!: Descriptors;
  directory!: Directory;
  umask!: number;
  /** Only the signals whose action has been set. */
  actions!: Map<number, SignalAction>;
  limits!: Limit[];
  group!: number;
  session!: number;
  readonly threads = new Set<Thread>();
  readonly children = new Set<Process>();
  /** Signals for whichever thread takes them first. */
  readonly pending: SignalInfo[] = [];
  readonly childEvents = new WaitQueue();
  /** timer_create's by their number, and setitimer's below zero. */
  readonly timers = new Map<number, IntervalTimer>();
  stopped = false;
  /** As `wait` gives it, once the process has ended. */
  status: number | undefined;
  /** Likewise, for a stop or a continuation that the parent has not yet seen. */
  news: number | undefined;
  /** What the parent is sent when it ends. */
  exitSignal = 0;
  /** Whether it has yet to call execve or end, which a parent waits for after vfork. */
  borrowsMemory = false;
  /** Picoseconds run by its threads that have ended, and by the children that it has waited for. */
  pastCpuTime = 0;
  childrenCpuTime = 0;

  constructor(
    readonly id: number,
    public parent: Process | undefined,
    inheritance: Inheritance,
  ) {
    Object.assign(this, inheritance);
    parent?.children.add(this);
  }

  get space(): AddressSpace {
    return this.image.space;
  }

  cpuTime(now: number): number {
    return [...this.threads].reduce((sum, thread) => sum + thread.cpuTime(now), this.pastCpuTime);
  }
}

export class Thread {
  state: "new" | "ready" | "running" | "sleeping" | "ended" = "new";
  /** Where it runs, and where it last did. */
  core: Processor | undefined;
  lastCore: Processor | undefined;
  readonly saved = blankRegisters();
  /** The system call that it is in. Its PC stays on the SYSCALL until that returns. */
  wait: Wait | undefined;
  readonly pending: SignalInfo[] = [];
  blocked = 0n;
  /** The mask to go back to after a call that waits under another. */
  savedBlocked: bigint | undefined;
  signalStack = { start: 0, bytes: 0 };
  /** Addresses that the kernel attends to when it ends. */
  clearIdAt = 0;
  robustList = 0;
  /** Picoseconds run before it was last put on a core, and when that was. */
  pastCpuTime = 0;
  runningSince = 0;

  /** `affinity` has a bit for each core that it may run on. */
  constructor(
    public id: number,
    readonly process: Process,
    public name: string,
    public affinity: bigint,
  ) {
    process.threads.add(this);
  }

  get registers(): Registers {
    return this.core?.hart ?? this.saved;
  }

  mayRunOn(core: Processor): boolean {
    return ((this.affinity >> BigInt(core.id)) & 1n) === 1n && !this.process.stopped;
  }

  cpuTime(now: number): number {
    return this.pastCpuTime + (this.core ? now - this.runningSince : 0);
  }
}
