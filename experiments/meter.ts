import type { Machine } from "../models/machine.ts";

export interface Span {
  instructions: number;
  picoseconds: number;
  /** The part of that time in which every core was halted. */
  idlePicoseconds: number;
}

export function difference(later: Span, earlier: Span): Span {
  return {
    instructions: later.instructions - earlier.instructions,
    picoseconds: later.picoseconds - earlier.picoseconds,
    idlePicoseconds: later.idlePicoseconds - earlier.idlePicoseconds,
  };
}

/** Adds up the instructions and the time that pass while it runs. */
export class Stopwatch {
  /** While it runs, the moment from which it would have had to run without a pause. Else, its reading. */
  private mark: Span = { instructions: 0, picoseconds: 0, idlePicoseconds: 0 };
  private started = false;

  constructor(protected readonly machine: Machine) {}

  get running(): boolean {
    return this.started;
  }

  get elapsed(): Span {
    return this.started ? this.sinceMark() : this.mark;
  }

  setRunning(running: boolean): void {
    if (running !== this.started) this.mark = this.sinceMark();
    this.started = running;
  }

  private sinceMark(): Span {
    const { instructions, idlePicoseconds } = this.machine.pace;
    return difference({ instructions, picoseconds: this.machine.scheduler.now, idlePicoseconds }, this.mark);
  }
}

/**
 * Makes the statistics cover only the stretches in which it runs. Parts count all the time, so it saves their counts
 * when it stops, and puts them back when it starts again.
 */
export class Meter extends Stopwatch {
  private restore: (() => void) | undefined;

  override setRunning(running: boolean): void {
    if (running === this.running) return;
    const { statistics } = this.machine;
    if (!running) this.restore = statistics.snapshot();
    else if (this.restore) this.restore();
    else statistics.reset();
    super.setRunning(running);
  }
}
