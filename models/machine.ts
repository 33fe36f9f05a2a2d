import type { Config } from "../configs/schema.ts";
import type { Clock } from "../sim/clock.ts";
import type { Scheduler } from "../sim/scheduler.ts";
import type { Statistics } from "../sim/statistics.ts";
import type { Passage } from "./core/pipeline.ts";
import type { PrivateCaches } from "./core/private-caches.ts";
import type { Profile } from "./core/profile.ts";
import type { CoreCounts } from "./core/statistics.ts";
import type { CoreSwitches } from "./core/switches.ts";
import type { Hart, InstructionSource, Storage } from "./isa/hart.ts";

/** `warming` keeps caches, TLBs and predictors up to date. It and `functional` take one cycle an instruction. */
export type Mode = "detailed" | "warming" | "functional";

/** A stretch of the guest's address space with one name: a function, or the gap between two. */
export interface CodeRange {
  name: string;
  /** Virtual addresses as signed numbers, so that kernel addresses are exact. */
  start: number;
  end: number;
}

/** Whatever runs on a core: the Linux process environment, CP0, or a trace. */
export interface Software {
  /** Called between batches after `Processor.requestPoll`: the place for interrupts, signals and thread switches. */
  poll(): void;
  /** For the profile. */
  functionAt(pc: number): CodeRange;
}

/** A core, as the software on it sees it. Calls made within `Hart.step` and `Software.poll` happen at the present. */
export interface Processor {
  /** Counted across the board. */
  readonly id: number;
  readonly node: number;
  readonly clock: Clock;
  readonly hart: Hart;
  /** What it executes: its hart, unless a trace takes that place. */
  source: InstructionSource;
  software: Software;
  /** Called when the source stops at a breakpoint. The core then steps over it, unless it is halted. */
  onBreakpoint: () => void;
  /** A core starts halted, and costs nothing while it is. */
  readonly halted: boolean;
  halt(): void;
  resume(): void;
  requestPoll(): void;
  /** Charges cycles for work that is not simulated, such as the kernel's part of a system call. */
  stall(cycles: number): void;
  /** Empties the TLBs of the timing model, as a change of address space does. */
  flushTlbs(): void;
  /** Whether a miss in the VTLB and FTLB is charged a fixed refill cost. Cleared at the start where the guest's own handler runs. */
  chargeRefills: boolean;
  readonly switches: CoreSwitches;
  /** For the CACHE instruction. */
  readonly caches: PrivateCaches;
  /** For the performance counters. */
  readonly counts: CoreCounts;
  /** Reports each instruction that is timed from now on, as it commits. */
  observe(observer: ((passage: Passage) => void) | undefined): void;
}

/** How the cores execute, which an experiment may change while they run. */
export interface Pace {
  /** Each core takes a new mode when it has finished timing what it has executed. */
  mode: Mode;
  /** Instructions executed by all cores. */
  readonly instructions: number;
  /** Time with every core halted, up to when one last resumed. */
  readonly idlePicoseconds: number;
  /** Calls `action` once, when exactly `instructions` have been executed and the core that got there has timed them. */
  at(instructions: number, action: () => void): void;
  /** Calls `action` once, at the end of the batch that passes `instructions`. Unlike `at`, it changes no result. */
  near(instructions: number, action: () => void): void;
}

export interface AddressRange {
  start: number;
  bytes: number;
}

/** A board, as workloads and experiments see it. */
export interface Machine {
  readonly config: Config;
  readonly scheduler: Scheduler;
  readonly statistics: Statistics;
  readonly pace: Pace;
  readonly profile: Profile;
  readonly cores: readonly Processor[];
  readonly storage: Storage;
  /** The physical memory of a node under the firmware's windows, without aliases. */
  memoryOf(node: number): AddressRange[];
}
