import type { CoreConfig } from "../../configs/core.ts";
import { Random } from "../../sim/random.ts";
import type { Arena } from "../../sim/wasm/arena.ts";
import { ABSENT, TagArray } from "../cache/tag-array.ts";
import { Frame } from "../isa/record.ts";
import { Recency } from "./recency.ts";

const HINTS = 1024;

/** A small fully associative TLB with LRU replacement. */
class MicroTlb {
  readonly keys: Int32Array;
  readonly recency: Recency;
  /** Where each key was last seen, which saves searching for it. */
  readonly hints: Int32Array;

  constructor(entries: number, arena: Arena) {
    this.keys = arena.int32s(entries).fill(ABSENT);
    this.recency = new Recency(1, entries, arena);
    this.hints = arena.int32s(HINTS);
  }

  hit(key: number): boolean {
    let entry = this.hints[key & (HINTS - 1)];
    if (this.keys[entry] !== key) {
      entry = this.search(key);
      if (entry === ABSENT) return false;
    }
    this.recency.hit(0, entry);
    return true;
  }

  fill(key: number): void {
    const victim = this.recency.victim(0);
    this.keys[victim] = key;
    this.hints[key & (HINTS - 1)] = victim;
    this.recency.fill(0, victim);
  }

  flush(): void {
    this.keys.fill(ABSENT);
    this.recency.lastUse.fill(0);
  }

  private search(key: number): number {
    const { keys } = this;
    for (let entry = 0; entry < keys.length; entry++) {
      if (keys[entry] !== key) continue;
      this.hints[key & (HINTS - 1)] = entry;
      return entry;
    }
    return ABSENT;
  }
}

export const enum Translation {
  Hit,
  /** Served by the VTLB or FTLB. */
  Miss,
  Refill,
}

/** Records number 4 KiB frames. A page has four, and a TLB entry maps two pages. */
export const FRAMES_PER_PAGE_BITS = 2;
export const FRAMES_PER_PAIR_BITS = 3;
/** Physical address [28:12], which every unmapped segment takes straight from the virtual address. */
export const UNMAPPED_FRAME_MASK = 0x1ffff;

/** The TLBs as timing sees them: which translations are at hand, not what they are. */
export class Tlbs {
  /** False where the guest's own handler refills the VTLB and FTLB, and so pays for itself. */
  chargeRefills = true;
  readonly itlb: MicroTlb;
  readonly dtlb: MicroTlb;
  /** Linux writes ordinary pages to the FTLB when there is one, and keeps the VTLB for huge ones. */
  private readonly ftlb: TagArray | undefined;
  private readonly vtlb: MicroTlb;

  constructor(config: CoreConfig["tlb"], seed: number, core: number, arena: Arena) {
    const { itlbEntries, dtlbEntries, vtlbEntries, ftlbEntries, ftlbWays } = config;
    this.itlb = new MicroTlb(itlbEntries, arena);
    this.dtlb = new MicroTlb(dtlbEntries, arena);
    this.vtlb = new MicroTlb(vtlbEntries, arena);
    const random = new Random(seed, `ftlb ${core}`);
    this.ftlb = ftlbEntries > 0 ? new TagArray(ftlbEntries / ftlbWays, ftlbWays, "random", random) : undefined;
  }

  /** `frame` is virtual address [43:12], and `physical` the low word of the physical address. */
  instruction(frame: number, physical: number): Translation {
    const page = frame >>> FRAMES_PER_PAGE_BITS;
    return this.unmapped(frame, physical) || this.itlb.hit(page) ? Translation.Hit : this.miss(this.itlb, page, frame);
  }

  data(frame: number, physical: number): Translation {
    const pair = frame >>> FRAMES_PER_PAIR_BITS;
    return this.unmapped(frame, physical) || this.dtlb.hit(pair) ? Translation.Hit : this.miss(this.dtlb, pair, frame);
  }

  flush(): void {
    this.itlb.flush();
    this.dtlb.flush();
    this.vtlb.flush();
    this.ftlb?.clear();
  }

  /** A record does not name its segment, but hardly any mapped page has the same low bits as its frame. */
  private unmapped(frame: number, physical: number): boolean {
    return !this.chargeRefills && ((frame ^ (physical >>> Frame.Bits)) & UNMAPPED_FRAME_MASK) === 0;
  }

  private miss(micro: MicroTlb, key: number, frame: number): Translation {
    micro.fill(key);
    return !this.chargeRefills || this.holds(frame >>> FRAMES_PER_PAIR_BITS) ? Translation.Miss : Translation.Refill;
  }

  /** Whether the second level has the pair. It does afterwards. */
  private holds(pair: number): boolean {
    const { ftlb, vtlb } = this;
    if (ftlb === undefined) {
      if (vtlb.hit(pair)) return true;
      vtlb.fill(pair);
      return false;
    }
    const set = pair & (ftlb.sets - 1);
    if (ftlb.find(set, pair) !== ABSENT) return true;
    ftlb.fill(set, ftlb.victim(set), pair);
    return false;
  }
}
