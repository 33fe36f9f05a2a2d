import type { CoreConfig } from "../../configs/core.ts";
import type { Arena } from "../../sim/wasm/arena.ts";
import { inSamePage } from "../address.ts";
import { ABSENT } from "../cache/tag-array.ts";
import { type CorePort, Level, Request, Side } from "../scache/transaction.ts";
import { State } from "./cache.ts";
import type { MissQueue } from "./miss-queue.ts";
import { Miss, type Misses, No } from "./misses.ts";
import { type Prefetcher, prefetchers } from "./prefetchers.ts";
import type { PrivateCaches } from "./private-caches.ts";
import { type CoreCounts, Stream } from "./statistics.ts";
import { StoreFill } from "./store-fill.ts";
import type { CoreSwitches } from "./switches.ts";

/** What an access wants of its line. */
export const enum Intent {
  Fetch,
  Read,
  /** LL: read now, and write soon. */
  Own,
  Write,
}

/** By intent. */
const REQUESTS = [Request.Fetch, Request.Read, Request.ReadExclusive, Request.ReadExclusive];
/** By stream. */
const PREFETCH_REQUESTS = [Request.Fetch, Request.Read, Request.ReadExclusive];

/** Serves accesses from the private caches, and makes the requests, prefetches and evictions that they lead to. */
export class CacheController {
  /** Of the last access: the miss that it must wait for, its own or an earlier one. */
  miss: number = No.Miss;
  /** Of the last access: whether that miss is its own. */
  requested = false;
  /** Of the last access: the list of prefetches that it set off. */
  prefetches: number = No.Miss;
  readonly storeFill: StoreFill;

  private readonly prefetchers: Prefetcher[];
  private readonly misses: Misses;
  private warming = false;
  /** The miss whose line is being installed. */
  private installing: number = No.Miss;
  private triggerLine = 0;
  private triggerStream = Stream.Load;
  private lastPrefetch: number = No.Miss;

  constructor(
    config: CoreConfig,
    readonly caches: PrivateCaches,
    private readonly missQueue: MissQueue,
    private readonly port: CorePort,
    private readonly switches: CoreSwitches,
    private readonly counts: CoreCounts,
    arena: Arena,
  ) {
    this.misses = caches.misses;
    const factory = prefetchers.get(config.prefetcher);
    this.prefetchers = (["instruction", "load", "store"] as const).map((kind) => factory(kind, config.prefetch));
    this.storeFill = new StoreFill(config.storeFillBuffers, config.storeFillLines, arena);
    caches.onEviction = (line, side, dirty) => this.evicted(line, side, dirty);
    port.connect(caches, missQueue);
  }

  /** Changes the caches as the access does, and returns the level that had its line. */
  access(intent: Intent, line: number, offset: number, bytes: number, pc: number): Level {
    const { caches, counts } = this;
    const side = intent === Intent.Fetch ? Side.Instruction : Side.Data;
    const stream = intent === Intent.Write ? Stream.Store : intent === Intent.Fetch ? Stream.Instruction : Stream.Load;
    const l1 = caches.l1[side];
    const set = line & l1.setMask;
    let level = Level.L1;
    let slot = l1.tags.find(set, line);
    this.prefetches = No.Miss;
    this.requested = false;

    if (slot !== ABSENT) l1.tags.touch(set, slot);
    else {
      if (side === Side.Data) counts.l1dMisses++;
      else counts.l1iMisses++;
      counts.vcacheAccesses++;
      const victimSlot = caches.findVictim(line, side);
      if (victimSlot === ABSENT) return this.fetchLine(intent, stream, line, offset, bytes, pc);
      slot = caches.swap(line, side, victimSlot);
      level = Level.VCache;
    }

    let state = l1.states[slot];
    let trigger = false;
    this.miss = l1.arriving[slot];
    if (state & State.AnyPrefetched) {
      counts.usefulPrefetches[Math.clz32(State.Prefetched) - Math.clz32(state)]++;
      state &= ~State.AnyPrefetched;
      trigger = true;
      if (intent === Intent.Write && this.switches.storeFill) {
        trigger = !this.storeFill.open(line);
        state |= State.Gathering;
      }
    }
    if (intent >= Intent.Own && (state & State.Exclusive) === 0) {
      counts.upgrades++;
      this.miss = this.request(Request.Upgrade, line, stream, false);
      this.requested = true;
      state |= State.Exclusive;
    }
    if (intent === Intent.Write) {
      state |= State.Dirty;
      if (state & State.Gathering && !this.storeFill.gather(line, offset, bytes)) state &= ~State.Gathering;
    }
    l1.states[slot] = state;
    caches.indexes[side].disturb(set);
    if (trigger) this.prefetchAfter(stream, line, pc);
    return level;
  }

  /** The same change of state, with no time, no prefetch and no count. */
  warm(intent: Intent, line: number): void {
    const { caches } = this;
    const side = intent === Intent.Fetch ? Side.Instruction : Side.Data;
    const l1 = caches.l1[side];
    const set = line & l1.setMask;
    const exclusive = intent >= Intent.Own;
    let slot = l1.tags.find(set, line);
    this.warming = true;
    if (slot !== ABSENT) l1.tags.touch(set, slot);
    else {
      const victimSlot = caches.findVictim(line, side);
      if (victimSlot !== ABSENT) slot = caches.swap(line, side, victimSlot);
      else {
        this.port.warm(REQUESTS[intent], line);
        slot = caches.install(line, side, exclusive ? State.Exclusive : 0, No.Miss);
      }
    }
    this.warming = false;
    let state = l1.states[slot] & ~State.AnyPrefetched;
    if (exclusive && (state & State.Exclusive) === 0) this.port.warm(Request.Upgrade, line);
    if (exclusive) state |= intent === Intent.Write ? State.Exclusive | State.Dirty : State.Exclusive;
    l1.states[slot] = state;
    caches.indexes[side].disturb(set);
  }

  /** An uncached access, whose data has already moved. */
  uncached(write: boolean, address: number, bytes: number): number {
    return this.misses.add(this.port.uncached(write, address, bytes), write ? Stream.Store : Stream.Load, false);
  }

  private fetchLine(intent: Intent, stream: Stream, line: number, offset: number, bytes: number, pc: number): Level {
    let kind = REQUESTS[intent];
    let state = intent === Intent.Own ? State.Exclusive : 0;
    if (intent === Intent.Write) {
      state = State.Exclusive | State.Dirty;
      if (this.switches.storeFill) {
        if (this.storeFill.open(line)) kind = Request.StoreFill;
        this.storeFill.gather(line, offset, bytes);
        state |= State.Gathering;
      }
    }
    this.counts.vcacheMisses++;
    if (kind === Request.StoreFill) this.counts.storeFills++;
    else this.counts.demandRequests[stream]++;
    const miss = this.request(kind, line, stream, false);
    this.install(line, stream, state, miss);
    this.miss = miss;
    this.requested = true;
    // Prefetching would read the lines that store fill is about to overwrite.
    if (kind !== Request.StoreFill && intent !== Intent.Own) this.prefetchAfter(stream, line, pc);
    return this.misses.rows[miss + Miss.Level] | 0;
  }

  private request(kind: Request, line: number, stream: Stream, prefetch: boolean): number {
    const transaction = this.port.request(kind, line, prefetch);
    if (transaction.level === Level.Coherence) this.caches.onSharing();
    return this.misses.add(transaction, stream, prefetch);
  }

  private install(line: number, stream: Stream, state: number, miss: number): void {
    this.installing = miss;
    this.caches.install(line, stream === Stream.Instruction ? Side.Instruction : Side.Data, state, miss);
    this.installing = No.Miss;
  }

  private evicted(line: number, side: Side, dirty: boolean): void {
    const clean = side === Side.Data ? Request.Evict : Request.EvictInstruction;
    const kind = dirty ? Request.WriteBack : clean;
    if (this.warming) {
      this.port.warm(kind, line);
      return;
    }
    this.counts.evictions++;
    if (dirty) this.counts.writeBacks++;
    const eviction = this.port.request(kind, line, false);
    if (this.installing === No.Miss) this.missQueue.evict(eviction);
    else this.misses.evictions[this.installing / Miss.Words] = eviction;
  }

  private prefetchAfter(stream: Stream, line: number, pc: number): void {
    const { instructionPrefetch, dataPrefetch, storePrefetch } = this.switches;
    const on = stream === Stream.Instruction ? instructionPrefetch : dataPrefetch;
    if (!on || (stream === Stream.Store && !storePrefetch)) return;
    this.triggerLine = line;
    this.triggerStream = stream;
    this.prefetchers[stream].observe(line, pc >>> 0, this.prefetch);
  }

  private readonly prefetch = (line: number): void => {
    // The next physical page is not the program's next page.
    if (!inSamePage(line, this.triggerLine)) return;
    const stream = this.triggerStream;
    const side = stream === Stream.Instruction ? Side.Instruction : Side.Data;
    const l1 = this.caches.l1[side];
    if (l1.tags.find(line & l1.setMask, line) !== ABSENT || this.caches.findVictim(line, side) !== ABSENT) return;
    const miss = this.request(PREFETCH_REQUESTS[stream], line, stream, true);
    this.install(line, stream, (State.Prefetched << stream) | (stream === Stream.Store ? State.Exclusive : 0), miss);
    this.counts.prefetches[stream]++;
    if (this.prefetches === No.Miss) this.prefetches = miss;
    else this.misses.rows[this.lastPrefetch + Miss.Next] = miss;
    this.lastPrefetch = miss;
  };
}
