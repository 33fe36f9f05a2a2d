export const PICOSECONDS_PER_SECOND = 1e12;
export const PICOSECONDS_PER_MILLISECOND = 1e9;
export const PICOSECONDS_PER_MICROSECOND = 1e6;
export const PICOSECONDS_PER_NANOSECOND = 1e3;
const EXACT_PRODUCTS = 2 ** 52;
const PICOSECOND_KILOHERTZ = 1e9;

function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}

/** ceil(value * numerator / denominator), split if the product would outgrow a double. */
function scaleUp(value: number, numerator: number, denominator: number): number {
  const product = value * numerator;
  if (Math.abs(product) < EXACT_PRODUCTS) return Math.ceil(product / denominator);
  const whole = Math.floor(value / denominator);
  return whole * numerator + Math.ceil(((value - whole * denominator) * numerator) / denominator);
}

/** A clock domain. Cycles and picoseconds convert by exact ratio, since 1500 MHz has no whole period. */
export class Clock {
  /** For whoever waits for a cycle by its time. */
  onRateChange = (): void => {};
  private rate = 0;
  /** `cycles` cycles last exactly `picoseconds`. */
  private cycles = 1;
  private picoseconds = Number.NaN;
  /** The edge from which the present rate holds. */
  private baseCycle = 0;
  private baseTime = 0;

  constructor(megahertz: number) {
    // Having been NaN, it makes V8 compile the arithmetic for doubles from the start.
    this.picoseconds = 1;
    this.setRate(megahertz, 0);
  }

  get megahertz(): number {
    return this.rate;
  }

  /** Changes the rate from the first edge at or after `time`. Rates are kept to the kilohertz. */
  setRate(megahertz: number, time: number): void {
    const cycle = this.cycleAt(time);
    this.baseTime = this.timeOf(cycle);
    this.baseCycle = cycle;
    const kilohertz = Math.round(megahertz * 1000);
    const divisor = greatestCommonDivisor(PICOSECOND_KILOHERTZ, kilohertz);
    this.rate = kilohertz / 1000;
    this.cycles = kilohertz / divisor;
    this.picoseconds = PICOSECOND_KILOHERTZ / divisor;
    this.onRateChange();
  }

  /** The time of edge number `cycle`, rounded up to a picosecond. */
  timeOf(cycle: number): number {
    return this.baseTime + scaleUp(cycle - this.baseCycle, this.picoseconds, this.cycles);
  }

  /** The first edge at or after `time`. */
  cycleAt(time: number): number {
    const before = time - this.baseTime - 1;
    return this.baseCycle + 1 - scaleUp(-before, this.cycles, this.picoseconds);
  }

  /** The time of the edge `cycles` after the first one at or after `time`. */
  after(time: number, cycles: number): number {
    return this.timeOf(this.cycleAt(time) + cycles);
  }
}
