import FastPriorityQueue from "fastpriorityqueue";
import { Calendar, Entry, Place, Span } from "./calendar.ts";
import { SimulationError } from "./errors.ts";

/** Picoseconds are exact up to 2^53. This leaves a margin, and is 2.4 hours. */
export const TIME_LIMIT = 8.9e15;
const OUT_OF_TIME = "the guest has run or slept for the 2.4 hours that can be simulated";

/** Something that happens at a time. An event is in the queue at most once, and is reused after it fires. */
export abstract class Event {
  /** The scheduler's own. */
  readonly entry: Entry<Event> = new Entry(this);

  /** When it fires, or last did, in picoseconds. */
  get time(): number {
    return this.entry.time;
  }

  get scheduled(): boolean {
    return this.entry.place !== Place.Nowhere;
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

function firesFirst(a: Entry<Event>, b: Entry<Event>): boolean {
  return a.time < b.time || (a.time === b.time && a.ticket < b.ticket);
}

/**
 * The one timeline of a simulation. Time is whole picoseconds, and ties go in the order scheduled.
 * Events wait in a priority queue, but for those that are due within a few hundred cycles, which a calendar sorts sooner.
 */
export class Scheduler {
  /** It starts as a double for the reason that an entry's time does. */
  now = Number.NaN;
  private tickets = 0;
  private stopping = false;
  private readonly queue = new FastPriorityQueue<Entry<Event>>(firesFirst);
  /** The time of the queue's first. */
  private queueTime = Number.POSITIVE_INFINITY;
  private readonly calendar = new Calendar<Event>();

  constructor() {
    this.now = 0;
  }

  /** When the next event fires, or Infinity if there is none. */
  get nextTime(): number {
    return Math.min(this.calendar.first(this.now)?.time ?? Number.POSITIVE_INFINITY, this.queueTime);
  }

  /** Fires `event` at `time`. One that is already queued moves, which may cost a search of the queue. */
  schedule(event: Event, time: number): void {
    const { entry } = event;
    if (entry.place !== Place.Nowhere) this.remove(entry);
    entry.time = time;
    this.add(entry);
  }

  cancel({ entry }: Event): void {
    if (entry.place !== Place.Nowhere) this.remove(entry);
  }

  /** Makes `run` return after the event that is firing. */
  stop(): void {
    this.stopping = true;
  }

  /** Fires events until `stop`, or until `maxEvents` have fired. Returns false once none is left. */
  run(maxEvents: number = Number.POSITIVE_INFINITY): boolean {
    const { calendar } = this;
    this.stopping = false;
    for (let fired = 0; fired < maxEvents && !this.stopping; fired++) {
      let entry = calendar.first(this.now);
      // The queue wins a tie: its event was scheduled from further away, and so earlier.
      if (entry !== null && entry.time < this.queueTime) calendar.remove(entry);
      else if (this.queue.isEmpty()) return false;
      else entry = this.poll();
      if (entry.time > TIME_LIMIT) throw new SimulationError(OUT_OF_TIME);
      this.now = entry.time;
      entry.place = Place.Nowhere;
      entry.item.fire();
    }
    return calendar.first(this.now) !== null || !this.queue.isEmpty();
  }

  private add(entry: Entry<Event>): void {
    const ahead = entry.time - this.now;
    if (ahead >= 0 && ahead < Span.Reach) this.calendar.add(entry);
    else this.enqueue(entry);
  }

  private enqueue(entry: Entry<Event>): void {
    const { time } = entry;
    if (!(time >= this.now)) throw new RangeError(`an event was scheduled for ${time} ps at ${this.now} ps`);
    entry.place = Place.Heap;
    entry.ticket = this.tickets++;
    this.queue.add(entry);
    this.queueTime = Math.min(this.queueTime, time);
  }

  private poll(): Entry<Event> {
    const entry = this.queue.poll() as Entry<Event>;
    this.noteQueueTime();
    return entry;
  }

  private remove(entry: Entry<Event>): void {
    if (entry.place !== Place.Heap) this.calendar.remove(entry);
    else {
      this.queue.remove(entry);
      this.noteQueueTime();
    }
    entry.place = Place.Nowhere;
  }

  private noteQueueTime(): void {
    this.queueTime = this.queue.peek()?.time ?? Number.POSITIVE_INFINITY;
  }
}
