import FastPriorityQueue from "fastpriorityqueue";
import { SimulationError } from "./errors.ts";

/** Picoseconds are exact up to 2^53. This leaves a margin, and is 2.4 hours. */
export const TIME_LIMIT = 8.9e15;
const OUT_OF_TIME = "the guest has run or slept for the 2.4 hours that can be simulated";

const IDLE = -1;
/** Times outgrow V8's small integers after 2 ms. A field that starts as a double spares recompiling its users then. */
const UNSET = Number.NaN;

/** Something that happens at a time. An event is in the queue at most once, and is reused after it fires. */
export abstract class Event {
  /** When it fires, in picoseconds. Only the scheduler writes this and `ticket`. */
  time = UNSET;
  ticket = IDLE;

  get scheduled(): boolean {
    return this.ticket !== IDLE;
  }

  abstract fire(): void;
}

/** An event that calls a function. */
export class Callback extends Event {
  constructor(private readonly action: () => void) {
    super();
  }

  fire(): void {
    this.action();
  }
}

function firesFirst(a: Event, b: Event): boolean {
  return a.time < b.time || (a.time === b.time && a.ticket < b.ticket);
}

/** The one timeline of a simulation. Time is whole picoseconds, and ties go in the order scheduled. */
export class Scheduler {
  now = UNSET;
  private tickets = 0;
  private stopping = false;
  private readonly queue = new FastPriorityQueue<Event>(firesFirst);

  constructor() {
    this.now = 0;
  }

  /** When the next event fires, or Infinity if there is none. */
  get nextTime(): number {
    return this.queue.peek()?.time ?? Number.POSITIVE_INFINITY;
  }

  /** Fires `event` at `time`. One that is already queued moves, which costs a search of the queue. */
  schedule(event: Event, time: number): void {
    if (!(time >= this.now)) throw new RangeError(`an event was scheduled for ${time} ps at ${this.now} ps`);
    this.cancel(event);
    event.time = time;
    event.ticket = this.tickets++;
    this.queue.add(event);
  }

  cancel(event: Event): void {
    if (event.ticket === IDLE) return;
    this.queue.remove(event);
    event.ticket = IDLE;
  }

  /** Makes `run` return after the event that is firing. */
  stop(): void {
    this.stopping = true;
  }

  /** Fires events until `stop`, or until `maxEvents` have fired. Returns false once none is left. */
  run(maxEvents: number = Number.POSITIVE_INFINITY): boolean {
    this.stopping = false;
    for (let fired = 0; fired < maxEvents && !this.stopping; fired++) {
      const event = this.queue.poll();
      if (event === undefined) break;
      if (event.time > TIME_LIMIT) throw new SimulationError(OUT_OF_TIME);
      this.now = event.time;
      event.ticket = IDLE;
      event.fire();
    }
    return !this.queue.isEmpty();
  }
}
