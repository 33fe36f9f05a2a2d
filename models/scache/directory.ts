import type { SCacheConfig } from "../../configs/scache.ts";
import type { Random } from "../../sim/random.ts";
import { LINE_BYTES, lowestBit } from "../address.ts";
import { ABSENT, Layout, TagArray } from "../cache/tag-array.ts";
import type { LockWindows } from "./lock-windows.ts";
import { Is, NO_CORE, type Plan, ProbeKind } from "./plan.ts";
import { type DirectoryEntry, type Probed, Request, Side } from "./transaction.ts";

/** The words of a line's entry. The first two are by `Side`, with a bit for each core that has a copy. */
const enum Word {
  Fetchers,
  Readers,
  State,
  Count,
}

const enum State {
  /** The one reader has it in EXC. */
  Exclusive = 1,
  /** Newer than memory. */
  Dirty = 2,
  /** By the CACHE instruction. */
  Locked = 4,
  /** By the slice, and not asked for yet. */
  Prefetched = 8,
}

/**
 * The tags and directory of one slice, and the coherence protocol on them. Each method changes all state at once,
 * the cores' too, and notes in a plan what hardware would have had to do.
 */
export class Directory {
  readonly tags: TagArray;
  /** Its words are bytes if the cores are few enough, so that more of it stays in the host's caches. */
  private readonly entries: Uint8Array | Int32Array;
  private hasLockedLines = false;

  /** `caches` is by core, across the board. */
  constructor(
    { sliceBytes, ways, replacement }: SCacheConfig,
    cores: number,
    random: Random,
    private readonly caches: readonly Probed[],
    private readonly lockWindows: LockWindows,
  ) {
    this.tags = new TagArray(sliceBytes / ways / LINE_BYTES, ways, replacement, random, Layout.ByWay);
    this.entries = new (cores <= 8 ? Uint8Array : Int32Array)(this.tags.slots * Word.Count);
  }

  /** The slot of the plan's line, or ABSENT. */
  find(plan: Plan): number {
    return this.tags.find(plan.set, plan.line);
  }

  isPrefetched(slot: number): boolean {
    return (this.entries[slot * Word.Count + Word.State] & State.Prefetched) !== 0;
  }

  /** Gives a core its copy. `slot` is what `find` said, and `victim` gets what a miss must put out. */
  serveCore(plan: Plan, slot: number, victim: Plan): void {
    const { entries } = this;
    const { flags, core } = plan;
    const entry = this.use(plan, slot, victim, (flags & Is.StoreFill) === 0) * Word.Count;
    if (flags & (Is.Fetch | Is.Read)) {
      if (entries[entry + Word.State] & State.Exclusive) this.share(plan, entry);
      entries[entry + (flags & Is.Fetch ? Word.Fetchers : Word.Readers)] |= 1 << core;
      return;
    }
    entries[entry + Word.Readers] &= ~(1 << core);
    this.invalidate(plan, entry);
    entries[entry + Word.Readers] = 1 << core;
    entries[entry + Word.State] |= State.Exclusive;
  }

  /** A core reports that it has given up its copy. */
  release(plan: Plan, slot: number): void {
    if (slot === ABSENT) return;
    const { entries } = this;
    const { flags } = plan;
    const entry = slot * Word.Count;
    let state = entries[entry + Word.State];
    plan.flags = flags | Is.Hit;
    entries[entry + (flags & Is.EvictInstruction ? Word.Fetchers : Word.Readers)] &= ~(1 << plan.core);
    if (entries[entry + Word.Readers] === 0) state &= ~State.Exclusive;
    entries[entry + Word.State] = flags & Is.WriteBack ? state | State.Dirty : state;
  }

  /** Brings in a line that is absent, for nobody yet. */
  prefetch(plan: Plan, victim: Plan): void {
    const slot = this.allocate(plan, victim);
    this.entries[slot * Word.Count + Word.State] = State.Prefetched;
    plan.flags |= Is.ReadingMemory;
  }

  /** Fetch and Lock. */
  lock(plan: Plan, victim: Plan): void {
    this.entries[this.use(plan, this.find(plan), victim, true) * Word.Count + Word.State] |= State.Locked;
    this.hasLockedLines = true;
  }

  /** DMA reads the newest data. A miss leaves no line behind unless `allocate`. */
  readForDma(plan: Plan, allocate: boolean, victim: Plan): void {
    const slot = this.find(plan);
    if (slot === ABSENT && !allocate) plan.flags |= Is.ReadingMemory;
    else {
      const entry = this.use(plan, slot, victim, true) * Word.Count;
      if (this.entries[entry + Word.State] & State.Exclusive) this.share(plan, entry);
    }
  }

  /** DMA takes away every core's copy. Its data goes to memory, unless `allocate` or the line is here and locked. */
  writeForDma(plan: Plan, allocate: boolean, wholeLine: boolean, victim: Plan): void {
    const slot = this.find(plan);
    if (allocate || (slot !== ABSENT && this.isLocked(slot))) {
      const entry = this.use(plan, slot, victim, !wholeLine) * Word.Count;
      this.invalidate(plan, entry);
      this.entries[entry + Word.State] |= State.Dirty;
      return;
    }
    plan.flags |= slot === ABSENT ? Is.WritingMemory : Is.WritingMemory | Is.Hit;
    if (slot !== ABSENT) this.remove(plan, slot);
  }

  /** Empties a slot. `victim` becomes the work that this takes. */
  replace(slice: number, set: number, slot: number, victim: Plan): void {
    const line = this.tags.tagAt(slot);
    if (line === ABSENT) return;
    victim.begin(Request.Replace, NO_CORE, line);
    victim.slice = slice;
    victim.set = set;
    this.remove(victim, slot);
  }

  entryAt(slot: number): DirectoryEntry | undefined {
    const line = this.tags.tagAt(slot);
    if (line === ABSENT) return undefined;
    const [fetchers, readers, state] = this.entries.subarray(slot * Word.Count, (slot + 1) * Word.Count);
    return {
      line,
      sharers: [fetchers, readers],
      exclusive: (state & State.Exclusive) !== 0,
      dirty: (state & State.Dirty) !== 0,
    };
  }

  /** Counts a hit as a use, or makes room for a miss. Returns the line's slot. */
  private use(plan: Plan, slot: number, victim: Plan, needsData: boolean): number {
    if (slot === ABSENT) {
      if (needsData) plan.flags |= Is.ReadingMemory;
      return this.allocate(plan, victim);
    }
    const state = this.entries[slot * Word.Count + Word.State];
    this.entries[slot * Word.Count + Word.State] = state & ~State.Prefetched;
    plan.flags |= state & State.Prefetched ? Is.Hit | Is.UsingPrefetch : Is.Hit;
    this.tags.touch(plan.set, slot);
    return slot;
  }

  /** Gives the plan's line a slot, and returns it. */
  private allocate(plan: Plan, victim: Plan): number {
    const { tags } = this;
    const { set } = plan;
    const locked = this.hasLockedLines || this.lockWindows.open.length > 0 ? this.lockedWays(set) : 0;
    const slot = tags.victim(set, locked);
    if (locked !== 0 && (locked >>> tags.wayOf(set, slot)) & 1) plan.flags |= Is.OverflowingLocks;
    this.replace(plan.slice, set, slot, victim);
    tags.fill(set, slot, plan.line);
    return slot;
  }

  private remove(plan: Plan, slot: number): void {
    const { entries } = this;
    const entry = slot * Word.Count;
    this.invalidate(plan, entry);
    if (entries[entry + Word.State] & State.Dirty) plan.flags |= Is.WritingMemory;
    entries[entry + Word.State] = 0;
    this.tags.remove(plan.set, slot);
  }

  /** Turns the owner's EXC into SHD. */
  private share(plan: Plan, entry: number): void {
    const owner = this.entries[entry + Word.Readers];
    this.probed(plan, entry, owner, ProbeKind.WriteBack, this.caches[lowestBit(owner)].writeBack(plan.line));
  }

  /** Takes away every copy. */
  private invalidate(plan: Plan, entry: number): void {
    const holders = this.entries[entry + Word.Fetchers] | this.entries[entry + Word.Readers];
    if (holders !== 0) this.invalidateHolders(plan, entry, holders);
  }

  private invalidateHolders(plan: Plan, entry: number, holders: number): void {
    const { entries } = this;
    let dirty = false;
    for (let side = Side.Instruction; side <= Side.Data; side++) {
      for (let cores = entries[entry + side]; cores !== 0; cores &= cores - 1) {
        const core = lowestBit(cores);
        if (this.caches[core].invalidate(plan.line, side, !plan.is(Is.Replace) && core !== plan.core)) {
          dirty = true;
        }
      }
      entries[entry + side] = 0;
    }
    const kind = entries[entry + Word.State] & State.Exclusive ? ProbeKind.InvalidateWriteBack : ProbeKind.Invalidate;
    this.probed(plan, entry, holders, kind, dirty);
  }

  private probed(plan: Plan, entry: number, cores: number, kind: ProbeKind, dirty: boolean): void {
    const state = this.entries[entry + Word.State] & ~State.Exclusive;
    this.entries[entry + Word.State] = dirty ? state | State.Dirty : state;
    plan.probes = cores;
    plan.probeKind = kind;
    plan.flags |= dirty ? Is.Probing | Is.AnsweredDirty : Is.Probing;
  }

  private isLocked(slot: number): boolean {
    if (this.entries[slot * Word.Count + Word.State] & State.Locked) return true;
    const line = this.tags.tagAt(slot);
    return line !== ABSENT && this.lockWindows.covers(line);
  }

  private lockedWays(set: number): number {
    const { tags } = this;
    let locked = 0;
    for (let way = 0; way < tags.ways; way++) {
      if (this.isLocked(tags.slotOf(set, way))) locked |= 1 << way;
    }
    return locked;
  }
}
