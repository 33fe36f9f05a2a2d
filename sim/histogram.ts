/** A histogram as stored: its non-empty buckets in rising order, each as [lowest value, count]. */
export interface HistogramRecord {
  count: number;
  sum: number;
  buckets: [number, number][];
}

/** Values below 2^EXACT_BITS have a bucket each. Larger ones keep that many leading bits, so within 1.6%. */
const EXACT_BITS = 7;
const BUCKETS_PER_OCTAVE = 1 << (EXACT_BITS - 1);
const LARGEST = 2 ** 31 - 1;

function bucketOf(value: number): number {
  const dropped = Math.max(0, 32 - EXACT_BITS - Math.clz32(value));
  return dropped * BUCKETS_PER_OCTAVE + (value >> dropped);
}

function lowestIn(bucket: number): number {
  const dropped = Math.max(0, Math.floor(bucket / BUCKETS_PER_OCTAVE) - 1);
  return (bucket - dropped * BUCKETS_PER_OCTAVE) * 2 ** dropped;
}

/** Counts values that are not negative, in constant memory. The sum, and so the mean, is exact. */
export class Histogram {
  private sum = 0;
  private readonly counts = new Float64Array(bucketOf(LARGEST) + 1);

  add(value: number, times = 1): void {
    this.sum += value * times;
    this.counts[bucketOf(value < LARGEST ? value | 0 : LARGEST)] += times;
  }

  reset(): void {
    this.sum = 0;
    this.counts.fill(0);
  }

  /** Returns a function that puts the present counts back. */
  snapshot(): () => void {
    const [sum, counts] = [this.sum, this.counts.slice()];
    return () => {
      this.sum = sum;
      this.counts.set(counts);
    };
  }

  record(): HistogramRecord {
    const record: HistogramRecord = { count: 0, sum: this.sum, buckets: [] };
    this.counts.forEach((count, bucket) => {
      if (count === 0) return;
      record.count += count;
      record.buckets.push([lowestIn(bucket), count]);
    });
    return record;
  }
}
