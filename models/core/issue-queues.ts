import type { CoreConfig } from "../../configs/core.ts";
import type { Arena } from "../../sim/wasm/arena.ts";
import { Op } from "../isa/record.ts";

/** Where each queue's count lies in a word that holds all three, so that one subtraction serves them all. */
export const enum Queue {
  Integer = 0,
  Fp = 10,
  Memory = 20,
  Field = (1 << Fp) - 1,
  /** Added to the queue of an op that needs a divider. A shift ignores it. */
  Divides = 32,
}

/** With nothing booked, a wait this long is not passed a cycle at a time. */
const LONG_WAIT_CYCLES = 64;

/** Whether a queue's count has reached its limit, where both words have a field for each queue. */
function atLimit(counts: number, limits: number, queue: Queue): boolean {
  return (((counts ^ limits) >> queue) & Queue.Field) === 0;
}

function latenciesOf({ latency }: CoreConfig): Int32Array {
  const cycles = new Int32Array(Op.CodePage).fill(latency.aluCycles);
  cycles[Op.Multiply] = latency.multiplyCycles;
  cycles[Op.MultiplyHiLo] = latency.multiplyHiLoCycles;
  cycles[Op.Divide] = latency.divideCycles;
  cycles[Op.Divide64] = latency.divide64Cycles;
  cycles[Op.Transfer] = latency.transferCycles;
  cycles[Op.FpArithmetic] = latency.fpCycles;
  cycles[Op.FpMove] = latency.fpMoveCycles;
  cycles[Op.FpDivideSingle] = latency.fpDivideSingleCycles;
  cycles[Op.FpDivideDouble] = latency.fpDivideDoubleCycles;
  cycles[Op.MediaAlu] = latency.mediaCycles;
  cycles[Op.MediaMultiply] = latency.mediaMultiplyCycles;
  cycles[Op.Load] = cycles[Op.LoadLinked] = cycles[Op.StoreConditional] = latency.loadCycles;
  cycles[Op.Store] = cycles[Op.Prefetch] = cycles[Op.PrefetchForStore] = 1;
  return cycles;
}

/** A calendar reaches as far either way as a full reorder queue of the slowest instructions that need no miss. */
function calendarDays(config: CoreConfig): number {
  const { loadCycles, storeForwardCycles } = config.latency;
  const access = Math.max(loadCycles, storeForwardCycles) + config.vcache.hitCycles + config.tlb.missCycles;
  const horizon = config.queues.reorderEntries * (Math.max(access, ...latenciesOf(config)) + 1);
  return 2 ** Math.ceil(Math.log2(2 * horizon));
}

/**
 * The three issue queues and their units. A calendar counts what issues in each cycle; that limits the units, and
 * frees queue entries as dispatch passes the cycle. Older instructions book first, and result buses are not modelled.
 */
export class IssueQueues {
  /** The cycle of the latest dispatch. */
  cycle = 0;
  /** By op. */
  readonly latencies: Int32Array;
  readonly queues: Int32Array;
  /** These, and the calendar's days, have a field for each queue. */
  readonly entries: number;
  readonly units: number;
  occupied = 0;
  /** Occupants whose issue cycle is not known yet. */
  undated = 0;
  /** Half of it is the past, where an instruction that a miss held back may still land. */
  readonly calendar: Int32Array;
  readonly dayMask: number;
  /** When each divider is free. */
  private readonly integerDividers: Int32Array;
  private readonly fpDividers: Int32Array;

  constructor(config: CoreConfig, arena: Arena) {
    const { queues, units } = config;
    this.latencies = arena.int32s(Op.CodePage);
    this.latencies.set(latenciesOf(config));
    this.queues = arena.int32s(Op.CodePage);
    this.queues.fill(Queue.Fp, Op.FpArithmetic, Op.MediaMultiply + 1).fill(Queue.Memory, Op.Load);
    this.queues[Op.Transfer] = Queue.Memory;
    for (const op of [Op.Divide, Op.Divide64, Op.FpDivideSingle, Op.FpDivideDouble]) this.queues[op] += Queue.Divides;
    this.entries = queues.integerEntries | (queues.fpEntries << Queue.Fp) | (queues.memoryEntries << Queue.Memory);
    this.units = units.integer | (units.fp << Queue.Fp) | (units.memory << Queue.Memory);
    this.integerDividers = new Int32Array(units.integer);
    this.fpDividers = new Int32Array(units.fp);
    this.calendar = arena.int32s(calendarDays(config));
    this.dayMask = this.calendar.length - 1;
  }

  /** Starts again from cycle 0. The queues must be empty. */
  restart(): void {
    this.cycle = 0;
    this.occupied = 0;
    this.calendar.fill(0);
    this.integerDividers.fill(0);
    this.fpDividers.fill(0);
  }

  /** Moves dispatch on to a later cycle. */
  advance(cycle: number): void {
    const { calendar, dayMask } = this;
    const half = calendar.length >> 1;
    let { occupied, cycle: day } = this;
    while (day < cycle && (occupied !== this.undated || cycle - day < LONG_WAIT_CYCLES)) {
      occupied -= calendar[++day & dayMask];
      calendar[(day + half) & dayMask] = 0;
    }
    if (day < cycle) this.clear((day + 1 + half) & dayMask, Math.min(cycle - day, calendar.length));
    this.occupied = occupied;
    this.cycle = cycle;
  }

  isFull(op: Op): boolean {
    return atLimit(this.occupied, this.entries, this.queues[op]);
  }

  /** Whether some occupant of this op's queue waits for a miss, and whether all do. */
  hasUndated(op: Op): boolean {
    return ((this.undated >> this.queues[op]) & Queue.Field) !== 0;
  }

  isFullOfUndated(op: Op): boolean {
    return atLimit(this.undated, this.entries, this.queues[op]);
  }

  /** Takes in an instruction whose operands are ready at a known cycle, after `cycle`. Returns when it issues. */
  issue(op: Op, ready: number): number {
    this.occupied += 1 << this.queues[op];
    return this.queues[op] & Queue.Divides ? this.bookDivider(op, ready) : this.book(op, ready);
  }

  /** Takes in an instruction that waits, through its operands, for a miss. */
  hold(op: Op): void {
    this.occupied += 1 << this.queues[op];
    this.undated += 1 << this.queues[op];
  }

  /** The operands of a held instruction have come. Returns when it issues. */
  release(op: Op, ready: number): number {
    const one = 1 << this.queues[op];
    this.occupied -= one;
    this.undated -= one;
    const issue = this.issue(op, Math.max(ready, this.cycle - (this.dayMask >> 1)));
    if (issue <= this.cycle) this.occupied -= one;
    return issue;
  }

  /** Empties some days of the calendar, round its end if need be. */
  private clear(first: number, days: number): void {
    const { calendar } = this;
    calendar.fill(0, first, first + days);
    if (first + days > calendar.length) calendar.fill(0, 0, first + days - calendar.length);
  }

  private book(op: Op, ready: number): number {
    const { calendar, dayMask, units } = this;
    const queue = this.queues[op];
    let day = ready;
    while (atLimit(calendar[day & dayMask], units, queue)) day++;
    calendar[day & dayMask] += 1 << queue;
    return day;
  }

  bookDivider(op: Op, ready: number): number {
    const dividers = this.queues[op] === Queue.Fp + Queue.Divides ? this.fpDividers : this.integerDividers;
    let first = 0;
    for (let divider = 1; divider < dividers.length; divider++)
      if (dividers[divider] < dividers[first]) first = divider;
    const issue = this.book(op, Math.max(ready, dividers[first]));
    dividers[first] = issue + this.latencies[op];
    return issue;
  }
}
