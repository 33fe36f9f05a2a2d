import type { Machine, Processor } from "../../models/machine.ts";
import { PICOSECONDS_PER_NANOSECOND } from "../../sim/clock.ts";
import { Random } from "../../sim/random.ts";
import type { Terminal } from "../workload.ts";
import { EPOCH_SECONDS, FIRST_PROCESS_ID } from "./abi/identity.ts";
import type { SignalInfo } from "./abi/signals.ts";
import { Descriptors } from "./files/descriptors.ts";
import { Disk } from "./files/disk.ts";
import { FileSystem } from "./files/file-system.ts";
import { Hints } from "./files/hints.ts";
import { Locks } from "./files/locks.ts";
import type { RegularFile } from "./files/regular-file.ts";
import { Frames } from "./memory/frames.ts";
import type { Setup } from "./setup.ts";
import { type LinuxCounts, linuxStatistics } from "./statistics.ts";
import { Dispatcher } from "./tasks/dispatcher.ts";
import { Futexes } from "./tasks/futexes.ts";
import { Signals } from "./tasks/signals.ts";
import type { Process, Thread } from "./tasks/task.ts";

/** What the outside hears of a guest. */
export interface Observer {
  /** `report` tells of a death by a signal. */
  onProcessEnd(process: Process, report: string | undefined): void;
  /** Whether the signal is to be delivered. */
  onSignal(thread: Thread, info: SignalInfo): boolean;
  onCodeMapped(): void;
}

/** A System V shared memory segment. */
interface SharedSegment {
  key: number;
  bytes: number;
  file: RegularFile;
}

/** The state of one guest's Linux, which system calls and faults work on. */
export class Kernel {
  readonly counts: LinuxCounts;
  readonly frames: Frames;
  readonly files: FileSystem;
  readonly dispatcher: Dispatcher;
  readonly signals: Signals;
  readonly futexes = new Futexes();
  readonly locks = new Locks();
  /** Those that have ended but not been waited for are included. */
  readonly processes = new Map<number, Process>();
  readonly threads = new Map<number, Thread>();
  readonly segments = new Map<number, SharedSegment>();
  /** The thread whose system call is being served, which /proc/self names. */
  caller: Thread | undefined;
  private nextId = FIRST_PROCESS_ID;
  private readonly random: Random;
  private readonly warned = new Set<string>();

  constructor(
    readonly machine: Machine,
    readonly terminal: Terminal,
    { grants, commands }: Setup,
    readonly observer: Observer,
  ) {
    const { config } = machine;
    this.counts = machine.statistics.add(linuxStatistics, { framesByNode: config.chips });
    this.frames = new Frames(machine, this.counts);
    this.dispatcher = new Dispatcher(machine, this.counts);
    this.signals = new Signals(this.dispatcher);
    this.random = new Random(config.seed, "guest");
    const disk = new Disk(
      () => BigInt(EPOCH_SECONDS) * 1_000_000_000n + BigInt(Math.floor(this.now / PICOSECONDS_PER_NANOSECOND)),
      config.linux.privateFileBytes,
      () => this.warnOnce("the program's private files, such as those in /tmp, have filled linux.privateFileBytes"),
    );
    this.files = new FileSystem(
      disk,
      grants,
      new Hints(
        commands.flatMap(({ args }) => args),
        (hint) => terminal.warn(hint),
      ),
    );
  }

  get now(): number {
    return this.machine.scheduler.now;
  }

  /** The affinity that allows every core. */
  get everyCore(): bigint {
    return (1n << BigInt(this.machine.cores.length)) - 1n;
  }

  coresOf(node: number): Processor[] {
    return this.machine.cores.filter((core) => core.node === node);
  }

  /** For a thread, a process or a segment. */
  newId(): number {
    return this.nextId++;
  }

  newDescriptors(): Descriptors {
    return new Descriptors((table, file) => {
      this.locks.release(file.inode, table);
      if (file.references === 0) this.locks.release(file.inode, file);
    });
  }

  /** Seeded, so that a run can be repeated. No secret made from it is safe. */
  randomBytes(count: number): Uint8Array {
    return new Uint8Array(count).map(() => this.random.below(256));
  }

  warnOnce(message: string, topic: string = message): void {
    if (!this.warned.has(topic)) this.terminal.warn(message);
    this.warned.add(topic);
  }
}
