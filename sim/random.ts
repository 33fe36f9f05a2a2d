/** The finaliser of MurmurHash3: every input bit reaches every output bit. */
function mix(value: number): number {
  let x = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  return x ^ (x >>> 16);
}

const GOLDEN_RATIO = 0x9e3779b9;

/** Seeded randomness. Each user names its own stream, so that a draw in one part never shifts another's. */
export class Random {
  private state: number;

  constructor(seed: number, stream: string) {
    this.state = mix(seed);
    for (let i = 0; i < stream.length; i++) this.state = mix(this.state + stream.charCodeAt(i));
  }

  /** Uniform in [0, 1). */
  fraction(): number {
    this.state = (this.state + GOLDEN_RATIO) | 0;
    return (mix(this.state) >>> 0) / 2 ** 32;
  }

  /** A whole number, uniform in [0, limit). */
  below(limit: number): number {
    return Math.floor(this.fraction() * limit);
  }
}
