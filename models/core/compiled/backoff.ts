/** Entering a compiled loop costs about as much as doing this many steps without it. */
const WORTHWHILE_STEPS = 3;
const LONGEST_REST = 64;

/** Rests a compiled loop while it keeps stopping at once, as it does amid misses. */
export class Backoff {
  private rest = 0;
  private nextRest = 0;

  get resting(): boolean {
    return this.rest > 0 && this.rest-- > 0;
  }

  ran(steps: number): void {
    this.rest = steps < WORTHWHILE_STEPS ? this.nextRest : 0;
    this.nextRest = steps < WORTHWHILE_STEPS ? Math.min(LONGEST_REST, 2 * this.nextRest + 1) : this.nextRest >> 2;
  }
}
