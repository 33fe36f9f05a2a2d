import type { CoreConfig } from "../../configs/core.ts";
import { Op } from "../isa/record.ts";

/** Where each queue's count lies in a word that holds all three, so that one subtraction serves them all. */
const enum Queue {
  Integer = 0,
  Fp = 10,
  Memory = 20,
}

const FIELD = (1 << Queue.Fp) - 1;

const QUEUES = new Uint8Array(256)
  .fill(Queue.Fp, Op.FpArithmetic, Op.MediaMultiply + 1)
  .fill(Queue.Memory, Op.Transfer, Op.Transfer + 1)
  .fill(Queue.Memory, Op.Load);

export function queueOf(op: Op): number {
  return QUEUES[op];
}

/** Whether a queue's count has reached its limit, where both words have a field for each queue. */
export function atLimit(counts: number, limits: number, queue: Queue): boolean {
  return (((counts ^ limits) >> queue) & FIELD) === 0;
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
  cycles[Op.Store] = cycles[Op.Prefetch] = 1;
  return cycles;
}

const DIVIDES = (1 << Op.Divide) | (1 << Op.Divide64) | (1 << Op.FpDivideSingle) | (1 << Op.FpDivideDouble);

export function isDivide(op: Op): boolean {
  return ((DIVIDES >> op) & 1) === 1;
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

  /** `longestAccess` bounds a load or store that does not wait for a miss. */
  constructor(config: CoreConfig, longestAccess: number) {
    const { queues, units } = config;
    this.latencies = latenciesOf(config);
    this.entries = queues.integerEntries | (queues.fpEntries << Queue.Fp) | (queues.memoryEntries << Queue.Memory);
    this.units = units.integer | (units.fp << Queue.Fp) | (units.memory << Queue.Memory);
    this.integerDividers = new Int32Array(units.integer);
    this.fpDividers = new Int32Array(units.fp);
    const horizon = queues.reorderEntries * (Math.max(longestAccess, ...this.latencies) + 1);
    this.calendar = new Int32Array(2 ** Math.ceil(Math.log2(2 * horizon)));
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
    const last = Math.min(cycle, this.cycle + calendar.length);
    let { occupied } = this;
    for (let day = this.cycle + 1; day <= last; day++) {
      occupied -= calendar[day & dayMask];
      calendar[(day + half) & dayMask] = 0;
    }
    this.occupied = occupied;
    this.cycle = cycle;
  }

  isFull(op: Op): boolean {
    return atLimit(this.occupied, this.entries, queueOf(op));
  }

  /** Whether some occupant of this op's queue waits for a miss, and whether all do. */
  hasUndated(op: Op): boolean {
    return ((this.undated >> queueOf(op)) & FIELD) !== 0;
  }

  isFullOfUndated(op: Op): boolean {
    return atLimit(this.undated, this.entries, queueOf(op));
  }

  /** Takes in an instruction whose operands are ready at a known cycle, after `cycle`. Returns when it issues. */
  issue(op: Op, ready: number): number {
    this.occupied += 1 << queueOf(op);
    return isDivide(op) ? this.bookDivider(op, ready) : this.book(op, ready);
  }

  /** Takes in an instruction that waits, through its operands, for a miss. */
  hold(op: Op): void {
    this.occupied += 1 << queueOf(op);
    this.undated += 1 << queueOf(op);
  }

  /** The operands of a held instruction have come. Returns when it issues. */
  release(op: Op, ready: number): number {
    const one = 1 << queueOf(op);
    this.occupied -= one;
    this.undated -= one;
    const issue = this.issue(op, Math.max(ready, this.cycle - (this.dayMask >> 1)));
    if (issue <= this.cycle) this.occupied -= one;
    return issue;
  }

  private book(op: Op, ready: number): number {
    const { calendar, dayMask, units } = this;
    const queue = queueOf(op);
    let day = ready;
    while (atLimit(calendar[day & dayMask], units, queue)) day++;
    calendar[day & dayMask] += 1 << queue;
    return day;
  }

  private bookDivider(op: Op, ready: number): number {
    const dividers = queueOf(op) === Queue.Fp ? this.fpDividers : this.integerDividers;
    let first = 0;
    for (let divider = 1; divider < dividers.length; divider++)
      if (dividers[divider] < dividers[first]) first = divider;
    const issue = this.book(op, Math.max(ready, dividers[first]));
    dividers[first] = issue + this.latencies[op];
    return issue;
  }
}
