import type { Clock } from "../../sim/clock.ts";
import { Event, type Scheduler } from "../../sim/scheduler.ts";
import { CYCLES_PER_COUNT } from "../isa/registers.ts";

const WRAP = 2 ** 32;

/** Count and Compare. Nothing ticks: Count is worked out from the clock, and the match is one event. */
export class Timer extends Event {
  /** Count was `base` at tick `since`, and stays so while it is stopped. */
  private base = 0n;
  private since = 0;
  private running = true;
  private compare = 0;
  /** The cycle of the next match. There is none after the first, until Compare or Count is written. */
  private due: number | undefined = undefined;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly clock: Clock,
    private readonly onMatch: () => void,
  ) {
    super();
    clock.onRateChange = () => this.wait();
  }

  get count(): bigint {
    return this.base + BigInt(this.elapsed);
  }

  set count(value: bigint) {
    this.base = value;
    this.since = this.tick;
    this.arm();
  }

  setCompare(value: number): void {
    this.compare = value;
    this.arm();
  }

  setRunning(running: boolean): void {
    if (running === this.running) return;
    const { count } = this;
    this.running = running;
    this.count = count;
  }

  fire(): void {
    this.due = undefined;
    this.onMatch();
  }

  private get tick(): number {
    return Math.floor(this.clock.cycleAt(this.scheduler.now) / CYCLES_PER_COUNT);
  }

  private get elapsed(): number {
    return this.running ? this.tick - this.since : 0;
  }

  private arm(): void {
    const ahead = (this.compare - Number(BigInt.asUintN(32, this.count))) >>> 0 || WRAP;
    this.due = this.running ? (this.tick + ahead) * CYCLES_PER_COUNT : undefined;
    this.wait();
  }

  private wait(): void {
    const { scheduler, due } = this;
    if (due === undefined) scheduler.cancel(this);
    else scheduler.schedule(this, Math.max(scheduler.now, this.clock.timeOf(due)));
  }
}
