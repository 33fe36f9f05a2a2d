import { sliceBitsOf } from "../../configs/scache.ts";
import type { Config } from "../../configs/schema.ts";
import { SimulationError } from "../../sim/errors.ts";
import { Random } from "../../sim/random.ts";
import { LINE_BITS, LINE_BYTES } from "../address.ts";
import { ABSENT } from "../cache/tag-array.ts";
import { ANY_SLICE } from "../crossbar/router.ts";
import { Directory } from "./directory.ts";
import { LockWindows } from "./lock-windows.ts";
import { NO_CORE, Plan } from "./plan.ts";
import { RunDetector } from "./prefetcher.ts";
import { type SliceHash, sliceHashes } from "./slice-hash.ts";
import { type Probed, Request } from "./transaction.ts";

/** The state of one chip's SCache: which slice and set a line belongs to, and the slices' directories. */
export class SCache {
  readonly lockWindows = new LockWindows();
  readonly runs: RunDetector;
  readonly sets: number;
  /** Built on first use: a functional run needs none. */
  private built: Directory[] | undefined;
  private scidSel = 0;
  /** How many bits of a line number choose the slice, and a mask of those below them. */
  private width = 0;
  private below = 0;
  private hash: SliceHash;

  constructor(
    private readonly config: Config,
    private readonly node: number,
    private readonly caches: readonly Probed[],
  ) {
    const { sliceBytes, ways, prefetchPages } = config.scache;
    this.sets = (sliceBytes / ways / LINE_BYTES) | 0;
    this.runs = new RunDetector(prefetchPages);
    this.hash = this.chooseBits();
  }

  get directories(): Directory[] {
    this.built ??= this.build();
    return this.built;
  }

  /** A new setting would leave lines in the wrong slices, so it empties the SCache. */
  select(scidSel: number): void {
    if (scidSel === this.scidSel) return;
    this.empty();
    this.scidSel = scidSel;
    this.hash = this.chooseBits();
  }

  /** Fills in the slice and set of the plan's line. `slice` is a window's choice, or ANY_SLICE. */
  locate(plan: Plan, slice: number): void {
    const { width, below } = this;
    const { line } = plan;
    const last = (1 << width) - 1;
    const chosen = slice === ANY_SLICE ? this.hash(line) : slice & last;
    if ((chosen & last) !== chosen) this.refuse(chosen);
    plan.slice = chosen;
    plan.set = ((line & below) | ((line >> width) & ~below)) & (this.sets - 1);
  }

  holds(line: number): boolean {
    if (this.built === undefined) return false;
    const plan = new Plan();
    plan.begin(Request.Read, NO_CORE, line);
    this.locate(plan, ANY_SLICE);
    // A window may have put it in any slice.
    return this.built.some((directory) => directory.find(plan) !== ABSENT);
  }

  /** Writes back and invalidates every line, and the cores' copies, in no time. */
  empty(): void {
    const victim = new Plan();
    this.built?.forEach((directory, slice) => {
      const { tags } = directory;
      for (let set = 0; set < tags.sets; set++) {
        for (let way = 0; way < tags.ways; way++) directory.replace(slice, set, tags.slotOf(set, way), victim);
      }
    });
  }

  private build(): Directory[] {
    const { chips, core, scache, seed } = this.config;
    return Array.from({ length: scache.slices }, (_, slice) => {
      const random = new Random(seed, `slice ${this.node} ${slice}`);
      return new Directory(scache, chips * core.count, random, this.caches, this.lockWindows);
    });
  }

  private refuse(chosen: number): never {
    const { slices, sliceHash } = this.config.scache;
    throw new SimulationError(`the slice hash "${sliceHash}" chose slice ${chosen}: return 0 to ${slices - 1}`);
  }

  private chooseBits(): SliceHash {
    const { low, width } = sliceBitsOf(this.config.scache, this.scidSel);
    this.below = (2 ** (low - LINE_BITS) - 1) | 0;
    this.width = width | 0;
    return sliceHashes.get(this.config.scache.sliceHash)(low - LINE_BITS, width);
  }
}
