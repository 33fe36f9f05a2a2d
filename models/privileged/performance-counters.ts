import { Event, type Scheduler } from "../../sim/scheduler.ts";
import { type CoreCounts, Stream } from "../core/statistics.ts";
import type { Processor } from "../machine.ts";
import type { Cp0Counts } from "./statistics.ts";

interface Totals {
  cycles: number;
  core: CoreCounts;
  cp0: Cp0Counts;
}

const CYCLES = 128;

function sum(counts: Float64Array): number {
  return counts.reduce((total, count) => total + count, 0);
}

/** The events of volume 2's table 8-2 that the model has. Any other counts nothing. */
const EVENTS: Partial<Record<number, (totals: Totals) => number>> = {
  24: ({ core }) => core.l1iMisses,
  26: ({ core }) => core.itlbMisses,
  [CYCLES]: ({ cycles }) => cycles,
  129: ({ core }) => core.instructions,
  133: ({ core }) => core.loads,
  134: ({ core }) => core.stores,
  139: ({ cp0 }) => cp0.exceptions,
  140: ({ cp0 }) => cp0.interrupts,
  144: ({ cp0 }) => cp0.addressErrors,
  145: ({ cp0 }) => cp0.tlbExceptions,
  146: ({ cp0 }) => cp0.tlbRefills,
  148: ({ core }) => core.branches,
  156: ({ core }) => core.mispredicts,
  324: ({ core }) => core.loads,
  325: ({ core }) => core.stores,
  332: ({ core }) => core.softwarePrefetches,
  347: ({ core }) => core.orderingReplays,
  340: ({ core }) => core.upgrades,
  350: ({ core }) => core.uncachedAccesses,
  386: ({ core }) => core.l1dMisses,
  387: ({ core }) => core.l1iMisses,
  388: ({ core }) => core.vcacheAccesses,
  394: ({ core }) => core.vcacheAccesses - core.vcacheMisses,
  400: ({ core }) => core.vcacheMisses,
  428: ({ core }) => core.evictions,
  431: ({ core }) => core.writeBacks,
  437: ({ core }) => sum(core.demandRequests) + sum(core.prefetches),
  442: ({ core }) => sum(core.demandRequests),
  443: ({ core }) => core.demandRequests[Stream.Load],
  444: ({ core }) => core.demandRequests[Stream.Store],
  446: ({ core }) => core.demandRequests[Stream.Instruction],
  447: ({ core }) => sum(core.prefetches),
  448: ({ core }) => core.prefetches[Stream.Load],
  449: ({ core }) => core.prefetches[Stream.Store],
  451: ({ core }) => core.prefetches[Stream.Instruction],
};

/** The bits of a control register. One of the first four is the mode that the core is in. */
export const enum Control {
  Exl = 1,
  Kernel = 2,
  InterruptEnable = 0x10,
  Writable = 0x0180_7fff,
  Wide = 1 << 30,
  More = 1 << 31,
}

const COUNTERS = 4;
const COUNTER_BITS = 48;
const OVERFLOW = 2 ** (COUNTER_BITS - 1);
/** No event happens more often, so an overflow can be awaited without looking every cycle. */
const MOST_EVENTS_PER_CYCLE = 16;
const SHORTEST_WAIT_CYCLES = 32;
const LONGEST_WAIT_CYCLES = 2 ** 30;

interface Counter {
  control: number;
  value: number;
  /** Its event's total when `value` was last brought up to date. */
  seen: number;
}

function eventOf({ control }: Counter): number {
  return (control >> 5) & 0x3ff;
}

/** The four PerfCnt pairs, each with a counter of its own. They read the core's statistics when they must. */
export class PerformanceCounters extends Event {
  private readonly counters: Counter[] = Array.from({ length: COUNTERS }, () => ({ control: 0, value: 0, seen: 0 }));
  /** The `Control` bit of the core's mode, and those that some counter has. */
  private mode = 0;
  private wanted = 0;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly core: Processor,
    private readonly counts: Cp0Counts,
    private readonly onOverflow: (pending: boolean) => void,
  ) {
    super();
  }

  reset(): void {
    for (let select = 0; select < 2 * COUNTERS; select++) this.write(select, 0n);
  }

  read(select: number): bigint {
    this.settle();
    const { control, value } = this.counters[select >> 1];
    if (select & 1) return BigInt.asIntN(COUNTER_BITS, BigInt(value));
    return BigInt(control | Control.Wide | (select >> 1 < COUNTERS - 1 ? Control.More : 0));
  }

  write(select: number, value: bigint): void {
    const counter = this.counters[select >> 1];
    this.settle();
    if (select & 1) counter.value = Number(BigInt.asUintN(COUNTER_BITS, value));
    else counter.control = Number(value & BigInt(Control.Writable));
    this.wanted = this.counters.reduce((all, { control }) => all | control, 0);
    this.rebase();
    this.fire();
  }

  enter(mode: number): void {
    if (this.wanted !== 0) this.settle();
    this.mode = mode;
    this.awaitOverflow();
  }

  /** Called when counting may have begun. */
  awaitOverflow(): void {
    if (this.wanted & Control.InterruptEnable) this.fire();
  }

  /** Adds what has happened since the last time. */
  settle(): void {
    for (const counter of this.counters) {
      if (counter.control & this.mode)
        counter.value = (counter.value + this.total(counter) - counter.seen) % (2 * OVERFLOW);
    }
    this.rebase();
  }

  /** Counts on from the present totals. */
  rebase(): void {
    for (const counter of this.counters) counter.seen = this.total(counter);
  }

  fire(): void {
    const { scheduler, core } = this;
    this.settle();
    const armed = this.counters.filter(({ control }) => control & Control.InterruptEnable);
    const pending = armed.some(({ value }) => value >= OVERFLOW);
    const counting = armed.filter((one) => one.control & this.mode && (!core.halted || eventOf(one) === CYCLES));
    if (pending || counting.length === 0) scheduler.cancel(this);
    else {
      const soonest = Math.min(...counting.map(({ value }) => OVERFLOW - value)) / MOST_EVENTS_PER_CYCLE;
      const cycles = Math.min(Math.max(Math.floor(soonest), SHORTEST_WAIT_CYCLES), LONGEST_WAIT_CYCLES);
      scheduler.schedule(this, core.clock.after(scheduler.now, cycles));
    }
    this.onOverflow(pending);
  }

  private total(counter: Counter): number {
    const { core } = this;
    const totals = { cycles: core.clock.cycleAt(this.scheduler.now), core: core.counts, cp0: this.counts };
    return EVENTS[eventOf(counter)]?.(totals) ?? 0;
  }
}
