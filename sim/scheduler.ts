import { Calendar, Slot } from "./calendar.ts";

export { TIME_LIMIT } from "./calendar.ts";

/** Something to do at a time. */
export interface Action {
  fire(): void;
}

/** What the scheduler keeps for an event. Events are of many classes and bookings of one, which V8 handles faster. */
class Booking implements Action {
  slot: number = Slot.None;
  time = Number.NaN;

  constructor(private readonly event: Event) {}

  fire(): void {
    this.slot = Slot.None;
    this.event.fire();
  }
}

/** An action that can be moved and cancelled. It is in the queue at most once, and is reused after it fires. */
export abstract class Event implements Action {
  /** The scheduler's own. */
  readonly booking: Booking = new Booking(this);

  /** When it fires, or last did, in picoseconds. */
  get time(): number {
    return this.booking.time;
  }

  get scheduled(): boolean {
    return this.booking.slot !== Slot.None;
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

/** The one timeline of a simulation. Time is whole picoseconds, and ties go in the order scheduled. */
export class Scheduler extends Calendar<Action> {
  private stopping = false;

  /** Fires `event` at `time`. One that is already queued moves. */
  schedule({ booking }: Event, time: number): void {
    if (booking.slot !== Slot.None) this.remove(booking.slot);
    booking.time = time;
    booking.slot = this.add(booking, time);
  }

  /** Fires `action` at `time`. This is quicker than `schedule`, but cannot be taken back. */
  post(action: Action, time: number): void {
    this.add(action, time);
  }

  cancel({ booking }: Event): void {
    if (booking.slot !== Slot.None) this.remove(booking.slot);
    booking.slot = Slot.None;
  }

  /** Makes `run` return after the event that is firing. */
  stop(): void {
    this.stopping = true;
  }

  /** Fires events until `stop`, or until `maxEvents` have fired. Returns false once none is left. */
  run(maxEvents: number = Number.POSITIVE_INFINITY): boolean {
    this.stopping = false;
    for (let fired = 0; fired < maxEvents && !this.stopping && !this.isEmpty; fired++) this.take().fire();
    return !this.isEmpty;
  }
}
