import { Part } from "./statistics.ts";

/** Divides a request's latency among the parts of the chip. */
export class Account {
  /** Picoseconds, by `Part`. */
  readonly spent = new Float64Array(Part.Count);
  private chargedTo = Number.NaN;

  /** Starts afresh at `time`. */
  open(time: number): void {
    const { spent } = this;
    for (let part = 0; part < Part.Count; part++) spent[part] = 0;
    this.chargedTo = time;
  }

  /** Puts the time since the last charge down to `part`. */
  charge(part: Part, time: number): void {
    this.spent[part] += time - this.chargedTo;
    this.chargedTo = time;
  }
}
