// Arithmetic on DDR clocks. Which of two comes first is a toss-up that the host would mispredict, so none of it branches.

export const NEVER = Number.POSITIVE_INFINITY;

/** Further than any constraint reaches. `NEVER` would do, but would make every clock a slow double. */
export const enum Far {
  Clocks = 1 << 24,
}

/** The later of two clocks. `other` may lie any way back, but less than 2^31 ahead. */
export function later(clock: number, other: number): number {
  return clock + ((other - clock) & (+(other <= clock) - 1));
}

/** The earlier of two clocks. `other` may lie any way ahead, but less than 2^31 back. */
export function earlier(clock: number, other: number): number {
  return clock + ((other - clock) & (+(other >= clock) - 1));
}

/** V8 may hold a whole setting as a double, which would spread to every clock that comes of it. This gives an integer. */
export function whole(clocks: number): number {
  return clocks | 0;
}
