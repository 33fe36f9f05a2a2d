import type { Config } from "../../configs/schema.ts";
import type { Clock } from "../../sim/clock.ts";
import { Callback, Event, type Scheduler } from "../../sim/scheduler.ts";
import type { Statistics } from "../../sim/statistics.ts";
import type { Arena } from "../../sim/wasm/arena.ts";
import { type Hart, type InstructionSource, Stop } from "../isa/hart.ts";
import type { Processor, Software } from "../machine.ts";
import type { CorePort } from "../scache/transaction.ts";
import { BranchUnit } from "./branch-unit.ts";
import { CacheController } from "./cache-controller.ts";
import { FunctionTable } from "./function-table.ts";
import { Lookup } from "./lookup.ts";
import type { Memories } from "./memories.ts";
import { Progress } from "./micro-ops.ts";
import { MissQueue } from "./miss-queue.ts";
import type { Pacer } from "./pacer.ts";
import { type Passage, Pipeline } from "./pipeline.ts";
import { PrivateCaches } from "./private-caches.ts";
import type { Profile } from "./profile.ts";
import { RecentStores } from "./recent-stores.ts";
import { Cause, type CoreCounts, coreStatistics } from "./statistics.ts";
import type { CoreSwitches } from "./switches.ts";
import { Tlbs } from "./tlbs.ts";
import { Warmer } from "./warmer.ts";

export interface CoreParts {
  id: number;
  node: number;
  config: Config;
  scheduler: Scheduler;
  statistics: Statistics;
  clock: Clock;
  pace: Pacer;
  profile: Profile;
  hart: Hart;
  port: CorePort;
  /** Where it keeps the tables that its compiled loops share. */
  arena: Arena;
}

/** Compiling costs a few milliseconds, which a core that runs little would not win back. */
const INSTRUCTIONS_BEFORE_COMPILING = 20_000;

const NO_SOFTWARE: Software = { poll: () => {}, functionAt: (pc) => ({ name: "", start: pc, end: pc }) };

/** A GS464e core. Each time it fires it executes a batch of instructions, times them, and sleeps until their end. */
export class Core extends Event implements Processor {
  readonly id: number;
  readonly node: number;
  readonly clock: Clock;
  readonly hart: Hart;
  readonly switches: CoreSwitches;
  readonly caches: PrivateCaches;
  readonly counts: CoreCounts;
  source: InstructionSource;
  software = NO_SOFTWARE;
  onBreakpoint = (): void => {};
  halted = true;

  private readonly scheduler: Scheduler;
  private readonly pace: Pacer;
  private readonly missQueue: MissQueue;
  private readonly memories: Memories;
  private readonly arena: Arena;
  private readonly warmer: Warmer;
  private readonly lookup: Lookup;
  private readonly pipeline: Pipeline;

  /** Halted, with nothing left to time. */
  private asleep = true;
  /** Whether it waits for the miss queue. */
  private blocked = false;
  /** Whether the pipeline keeps its time. Otherwise `cycle` does. */
  private timed = false;
  private cycle = 0;
  private counted = 0;
  private stop = Stop.Budget;
  private pollRequested = false;
  private owedCycles = 0;
  /**
   * Another core is next in line for something that this one still awaits. The chip would serve every queued access
   * when it arrives, so this core drains before it asks again, and does not pay a miss for each.
   */
  private forestalled = false;
  private untilCompiled: number;
  /** Instructions since it last shared a line with another master, or found its miss queue full. */
  private undisturbed = Number.POSITIVE_INFINITY;

  constructor({ id, node, config, scheduler, statistics, clock, pace, profile, hart, port, arena }: CoreParts) {
    super();
    const { core, seed } = config;
    this.id = id;
    this.node = node;
    this.clock = clock;
    this.hart = hart;
    this.source = hart;
    this.scheduler = scheduler;
    this.pace = pace;
    const counts = statistics.add(coreStatistics);
    this.counts = counts;
    const prefetch = { instructionPrefetch: true, dataPrefetch: true, storePrefetch: true };
    this.switches = { ...prefetch, storeFill: core.storeFill, scDelay: true };

    this.caches = new PrivateCaches(core, seed, id, arena);
    const missQueue = new MissQueue(core.queues.missEntries, this.caches.misses, port, scheduler, clock, counts);
    this.missQueue = missQueue;
    this.memories = {
      controller: new CacheController(core, this.caches, missQueue, port, this.switches, counts, arena),
      tlbs: new Tlbs(core.tlb, seed, id, arena),
      branches: new BranchUnit(core.branch, arena),
      stores: new RecentStores(core.queues.reorderEntries, arena),
      functions: new FunctionTable(profile, this, arena),
    };
    this.pipeline = new Pipeline(config, missQueue, profile.rows, counts, arena);
    this.warmer = new Warmer(core, this.memories);
    this.arena = arena;
    this.untilCompiled = config.simulation.compiledTiming ? INSTRUCTIONS_BEFORE_COMPILING : Number.POSITIVE_INFINITY;
    const { ops } = this.pipeline;
    this.lookup = new Lookup(config, id, this.memories, ops, profile.rows, this.switches, counts);

    this.caches.onForestalled = () => {
      this.forestalled = true;
    };
    this.caches.onSharing = () => {
      this.undisturbed = 0;
    };
    // While it sleeps ahead of the present, what a miss releases must still send its own requests on time.
    const newsEvent = new Callback(() => this.pipeline.takeNews());
    missQueue.onNews = () => {
      if (this.blocked) this.wake();
      else if (this.scheduled && !newsEvent.scheduled) scheduler.schedule(newsEvent, scheduler.now);
    };
    statistics.beforeReading(() => this.settle());
    statistics.include(profile);
  }

  get chargeRefills(): boolean {
    return this.memories.tlbs.chargeRefills;
  }

  set chargeRefills(charge: boolean) {
    this.memories.tlbs.chargeRefills = charge;
  }

  halt(): void {
    if (!this.halted) this.pace.halted(this.scheduler.now);
    this.halted = true;
  }

  resume(): void {
    if (this.halted) this.pace.resumed(this.scheduler.now);
    this.halted = false;
    if (!this.asleep) return;
    this.idleUntilNow();
    this.asleep = false;
    this.wake();
  }

  requestPoll(): void {
    this.pollRequested = true;
  }

  stall(cycles: number): void {
    this.owedCycles += cycles;
  }

  flushTlbs(): void {
    this.memories.tlbs.flush();
    this.memories.functions.forget();
  }

  observe(observer: ((passage: Passage) => void) | undefined): void {
    this.pipeline.observe(observer);
  }

  fire(): void {
    const { pace } = this;
    const now = this.clock.cycleAt(this.scheduler.now);
    while (this.catchUp(now)) {
      if (pace.mustRing(this)) {
        // The alarm may stop the scheduler, and then nothing more may execute.
        this.wake();
        pace.ring();
        return;
      }
      if (this.halted) {
        this.leavePipeline();
        this.stop = Stop.Budget;
        this.asleep = true;
        return;
      }
      if (pace.due) {
        // The core that rings may need a line that one of this core's held accesses has yet to ask for.
        pace.park(this.wake);
        this.awaitNews();
        return;
      }
      if (this.pollRequested) {
        this.pollRequested = false;
        // What stopped the last batch may no longer be next.
        this.stop = Stop.Budget;
        this.software.poll();
      } else if (this.stop === Stop.Breakpoint) {
        this.stop = Stop.Serialize;
        this.onBreakpoint();
      } else this.execute(now);
    }
  }

  /** Times what has been executed. Returns true if that leaves it at the present; if not, it will be fired again. */
  private catchUp(now: number): boolean {
    const { pipeline, pace } = this;
    if (this.timed) {
      const leaving = pace.mode !== "detailed" || pipeline.needsRestart;
      const pausing = this.stop !== Stop.Budget || this.halted || this.pollRequested || this.owedCycles > 0;
      let progress = pipeline.run(now);
      if (progress === Progress.Done && (leaving || pausing || this.forestalled || pace.mustRing(this))) {
        if (!pipeline.drain()) progress = Progress.Blocked;
        else {
          pipeline.stall(this.takeOwedCycles());
          if (leaving) this.leavePipeline();
        }
      }
      if (progress === Progress.Blocked) {
        this.awaitNews();
        return false;
      }
      if (this.timed) this.cycle = pipeline.cycle;
    } else this.pass(Cause.System, this.takeOwedCycles());

    if (this.cycle <= now) return true;
    this.scheduler.schedule(this, this.clock.timeOf(this.cycle));
    return false;
  }

  private execute(now: number): void {
    const { source, pace } = this;
    const { mode } = pace;
    if (!this.timed) {
      this.pass(Cause.Idle, now - this.cycle);
      if (mode === "detailed") {
        this.pipeline.restart(now);
        this.memories.stores.forget();
      }
      this.timed = mode === "detailed";
    }

    this.forestalled = false;
    if (this.missQueue.backedUp) this.undisturbed = 0;
    const before = source.instructions;
    const budget = this.stop === Stop.Budget ? pace.budget(this.undisturbed) : 0;
    // A step would run over it.
    if (budget <= 0 && this.stop === Stop.Budget && this.hart.breakpoints.includes(this.hart.pc)) {
      this.stop = Stop.Breakpoint;
      return;
    }
    if (budget > 0) this.stop = source.run(budget, mode !== "functional");
    else {
      this.stop = Stop.Budget;
      source.step(mode !== "functional");
    }
    const instructions = source.instructions - before;
    this.counts.instructions += instructions;
    this.undisturbed += instructions;

    if (mode !== "functional") this.lookUp(instructions);
    if (!this.timed) this.pass(Cause.Untimed, instructions);
    pace.executed(this, instructions);
  }

  private lookUp(instructions: number): void {
    const { arena, pipeline } = this;
    const pass = this.timed ? this.lookup : this.warmer;
    this.untilCompiled -= instructions;
    if (this.untilCompiled <= 0) {
      pass.compile(arena, pipeline.ops);
      pipeline.compile(arena);
    }
    pass.run(this.source.records, this.source.recordCount);
  }

  private awaitNews(): void {
    this.blocked = true;
    // Its own requests may have brought news while it ran.
    if (this.timed && this.missQueue.news) this.wake();
  }

  private readonly wake = (): void => {
    this.blocked = false;
    this.scheduler.schedule(this, this.scheduler.now);
  };

  private leavePipeline(): void {
    if (this.timed) this.cycle = this.pipeline.committed;
    this.timed = false;
  }

  private takeOwedCycles(): number {
    const cycles = this.owedCycles;
    this.owedCycles = 0;
    return cycles;
  }

  /** Lets cycles pass outside the pipeline. */
  private pass(cause: Cause, cycles: number): void {
    this.counts.cpiStack[cause] += cycles;
    this.cycle += cycles;
  }

  private idleUntilNow(): void {
    this.pass(Cause.Idle, Math.max(0, this.clock.cycleAt(this.scheduler.now) - this.cycle));
  }

  private settle(): void {
    if (this.asleep) this.idleUntilNow();
    this.pipeline.settle();
    const cycle = this.timed ? this.pipeline.committed : this.cycle;
    this.counts.cycles += cycle - this.counted;
    this.counted = cycle;
  }
}
