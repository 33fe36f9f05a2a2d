import type { Config } from "../../configs/schema.ts";
import type { Scheduler } from "../../sim/scheduler.ts";
import { LINE_BYTES, lineOf } from "../address.ts";
import { ABSENT } from "../cache/tag-array.ts";
import { ANY_SLICE, type Router, Target } from "../crossbar/router.ts";
import { Mmap } from "../crossbar/windows.ts";
import type { Node } from "../node.ts";
import type { Directory } from "./directory.ts";
import { LineOrder } from "./line-order.ts";
import { NO_CORE, Plan } from "./plan.ts";
import { linesLeftInPage } from "./prefetcher.ts";
import { Probes } from "./probe.ts";
import { Level, Request } from "./transaction.ts";
import { type Fabric, Transfer } from "./transfer.ts";

/** Hears of traffic, for traces. It must not keep the transfer, which is reused. */
export interface Observer {
  /** A core has said that it sends `transfer` at `time`, which may be a little ahead. */
  sent?(transfer: Transfer, time: number): void;
  /** Any transfer has finished, at the scheduler's time. Its `spent` then sums to the time from its `since`. */
  finished?(transfer: Transfer): void;
}

/** Turns each request into transfers: routes it, has its home directory act on it at once, and keeps the plans. */
export class Planner implements Fabric {
  readonly order = new LineOrder<Transfer>();
  readonly probes: Probes;
  readonly crossbar: Config["crossbar"];
  readonly observers: Observer[] = [];
  private readonly prefetchLines: number;
  private readonly pool: Transfer[] = [];
  /** The directory writes what a miss puts out into this one's plan. It is used only if that takes any work. */
  private spare: Transfer;
  private readonly candidate = new Plan();

  constructor(
    config: Config,
    readonly scheduler: Scheduler,
    readonly router: Router,
    private readonly nodes: readonly Node[],
  ) {
    this.crossbar = config.crossbar;
    this.probes = new Probes(scheduler, nodes, config.core.count);
    this.prefetchLines = config.core.prefetcher === "none" ? 0 : config.scache.prefetchLines;
    this.spare = this.takeSpare();
  }

  retire(transfer: Transfer): void {
    for (let i = 0; transfer.accounted && i < this.observers.length; i++) this.observers[i].finished?.(transfer);
    this.pool.push(transfer);
  }

  /** A core's request for a line. */
  cached(kind: Request, core: number, origin: Node, master: number, line: number): Transfer {
    const transfer = this.route(kind, core, origin, master, line * LINE_BYTES, LINE_BYTES);
    this.serve(transfer, true);
    transfer.enqueue();
    return transfer;
  }

  /** The same change of state, with nothing to time. */
  warm(kind: Request, core: number, origin: Node, master: number, line: number): void {
    const transfer = this.route(kind, core, origin, master, line * LINE_BYTES, LINE_BYTES);
    this.serve(transfer, false);
    this.pool.push(transfer);
  }

  /** An access that passes through a slice without looking in it. */
  uncached(write: boolean, core: number, origin: Node, master: number, address: number, bytes: number): Transfer {
    const kind = write ? Request.UncachedWrite : Request.UncachedRead;
    const transfer = this.route(kind, core, origin, master, address, bytes);
    transfer.plan.writesMemory = write;
    transfer.plan.readsMemory = !write;
    transfer.enqueue();
    return transfer;
  }

  /** A coherent access by a master that has no cache. With `allocate`, the line stays in the SCache. */
  dma(write: boolean, origin: Node, master: number, address: number, bytes: number, allocate: boolean): Transfer {
    const transfer = this.route(write ? Request.DmaWrite : Request.DmaRead, NO_CORE, origin, master, address, bytes);
    if (transfer.route.target === Target.SCache) {
      const directory = directoryOf(transfer);
      if (write) directory.writeForDma(transfer.plan, allocate, bytes === LINE_BYTES, this.spare.plan);
      else directory.readForDma(transfer.plan, allocate, this.spare.plan);
      this.planned(transfer, true);
    }
    transfer.enqueue();
    return transfer;
  }

  /** An access by the PCI master, which joins at X2 and so meets no cache. */
  pci(write: boolean, node: Node, address: number, bytes: number): Transfer {
    const transfer = this.take(write ? Request.DmaWrite : Request.DmaRead, NO_CORE, lineOf(address), node);
    this.router.fromPci(node.id, address, transfer.route);
    transfer.bytes = bytes;
    transfer.level = Level.Uncached;
    transfer.plan.writesMemory = write;
    return transfer;
  }

  /** Lets `operate` act on the directory that is home to `address`, and times in the background what that leaves to do. */
  maintain(origin: Node, master: number, address: number, operate: Operation): void {
    const transfer = this.route(Request.Prefetch, NO_CORE, origin, master, address, LINE_BYTES);
    if (transfer.route.target === Target.SCache) operate(directoryOf(transfer), transfer.plan, this.spare.plan);
    this.planned(transfer, true);
    if (transfer.plan.hasWork) {
      transfer.enqueue();
      transfer.launch();
    } else {
      transfer.follower?.launch();
      this.pool.push(transfer);
    }
  }

  private take(kind: Request, core: number, line: number, origin: Node): Transfer {
    const transfer = this.pool.pop() ?? new Transfer(this, origin);
    transfer.reset();
    transfer.plan.begin(kind, core, line);
    transfer.line = line;
    transfer.origin = transfer.home = origin;
    return transfer;
  }

  private takeSpare(): Transfer {
    return this.take(Request.Replace, NO_CORE, 0, this.nodes[0]);
  }

  private route(kind: Request, core: number, origin: Node, master: number, address: number, bytes: number): Transfer {
    const transfer = this.take(kind, core, lineOf(address), origin);
    const { route, plan } = transfer;
    transfer.master = master;
    transfer.bytes = bytes;
    transfer.level = Level.Uncached;
    transfer.needs = needsOf(kind);
    this.router.acrossX1(origin.id, master, address, transfer.needs, route);
    transfer.home = this.nodes[route.node];
    transfer.home.scache.locate(plan, route.slice);
    return transfer;
  }

  private serve(transfer: Transfer, timed: boolean): void {
    if (transfer.route.target !== Target.SCache) return;
    const { plan } = transfer;
    const directory = directoryOf(transfer);
    let slot = directory.find(plan);
    if (plan.isEviction) directory.release(plan, slot);
    else {
      const mayRun = timed && this.prefetchLines > 0 && plan.kind <= Request.ReadExclusive;
      // Prefetches go first, or one of them could put out the very line that the core is about to hold.
      if (mayRun && (slot === ABSENT || directory.isPrefetched(slot))) {
        this.prefetch(transfer, slot === ABSENT);
        if (slot !== ABSENT && directory.tags.tagAt(slot) !== plan.line) slot = ABSENT;
      }
      directory.serveCore(plan, slot, this.spare.plan);
    }
    this.planned(transfer, timed);
  }

  /** Follows a run of misses. After a miss it fetches all the lines ahead, and then one for each that is used. */
  private prefetch(trigger: Transfer, missed: boolean): void {
    const { home, line, route } = trigger;
    const step = home.scache.runs.observe(line);
    if (step === 0 || route.slice !== ANY_SLICE) return;
    const { candidate } = this;
    const furthest = Math.min(this.prefetchLines, linesLeftInPage(line, step));
    for (let ahead = furthest; ahead >= (missed ? 1 : this.prefetchLines); ahead--) {
      candidate.line = line + ahead * step;
      home.scache.locate(candidate, ANY_SLICE);
      const directory = home.scache.directories[candidate.slice];
      if (directory.find(candidate) !== ABSENT) continue;
      const transfer = this.take(Request.Prefetch, NO_CORE, candidate.line, home);
      transfer.plan.slice = candidate.slice;
      transfer.plan.set = candidate.set;
      directory.prefetch(transfer.plan, this.spare.plan);
      this.aimAtMemory(transfer, home);
      this.planned(transfer, true);
      transfer.enqueue();
      trigger.follow(transfer);
    }
  }

  /** Takes up what the directory has just decided. */
  private planned(transfer: Transfer, timed: boolean): void {
    const { plan, home } = transfer;
    if (plan.readsMemory) transfer.level = Level.Dram;
    else transfer.level = plan.probes === 0 ? Level.SCache : Level.Coherence;
    const victim = this.spare.plan;
    if (timed && victim.lockOverflow) home.slices[plan.slice].counts.lockOverflows++;
    if (!(timed && victim.hasWork)) {
      victim.begin(Request.Replace, NO_CORE, 0);
      return;
    }
    this.aimAtMemory(this.spare, home);
    transfer.follow(this.spare);
    this.spare = this.takeSpare();
  }

  private aimAtMemory(transfer: Transfer, home: Node): void {
    const { route } = transfer;
    transfer.line = transfer.plan.line;
    transfer.origin = transfer.home = home;
    transfer.bytes = LINE_BYTES;
    transfer.level = Level.Dram;
    transfer.needs = Mmap.BlockRead;
    route.node = home.id;
    route.target = Target.SCache;
    route.address = transfer.line * LINE_BYTES;
  }
}

/** Acts on a line's directory. It may ask for a memory read in `plan`, and leave a line to put out in `victim`. */
export type Operation = (directory: Directory, plan: Plan, victim: Plan) => void;

function directoryOf({ home, plan }: Transfer): Directory {
  return home.scache.directories[plan.slice];
}

/** An eviction must go the way that its line came. */
function needsOf(kind: Request): number {
  if (kind === Request.Fetch || kind === Request.EvictInstruction) return Mmap.Fetch | Mmap.BlockRead;
  return kind <= Request.WriteBack ? Mmap.BlockRead : 0;
}
