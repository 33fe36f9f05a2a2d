import type { Config } from "../../configs/schema.ts";
import type { Scheduler } from "../../sim/scheduler.ts";
import { LINE_BYTES, lineOf } from "../address.ts";
import { ABSENT } from "../cache/tag-array.ts";
import { ANY_SLICE, leadsToOwnSCache, Route, type Router, Target } from "../crossbar/router.ts";
import { Mmap } from "../crossbar/windows.ts";
import type { Node } from "../node.ts";
import type { Directory } from "./directory.ts";
import { LineOrder } from "./line-order.ts";
import { Is, NO_CORE, Plan } from "./plan.ts";
import { PostedWrites } from "./posted-write.ts";
import { linesLeftInPage } from "./prefetcher.ts";
import { Probes } from "./probe.ts";
import { Level, Request } from "./transaction.ts";
import { type Fabric, Master, type Observer, Transfer } from "./transfer.ts";

/** Turns each request into transfers: routes it, has its home directory act on it at once, and keeps the plans. */
export class Planner implements Fabric {
  readonly route = new Route();
  readonly order = new LineOrder<Transfer>();
  readonly probes: Probes;
  readonly postedWrites = new PostedWrites();
  readonly observers: Observer[] = [];
  private readonly prefetchLines: number;
  /** By node: the master of its slices' own work. */
  private readonly slices: Master[];
  /** The directory writes what a miss puts out here. It gets a transfer only if that takes any work. */
  private readonly victim = new Plan();
  private readonly candidate = new Plan();

  constructor(
    config: Config,
    readonly scheduler: Scheduler,
    readonly router: Router,
    private readonly nodes: readonly Node[],
  ) {
    this.probes = new Probes(scheduler, nodes, config.core.count);
    this.prefetchLines = config.core.prefetcher === "none" ? 0 : config.scache.prefetchLines;
    this.slices = nodes.map((node) => new Master(node, 0, router.nodes[node.id].cpu, NO_CORE, null));
  }

  /** A core's request for a line. */
  cached(master: Master, kind: Request, line: number): Transfer {
    const transfer = this.serve(master, kind, line, true);
    transfer.enqueue();
    return transfer;
  }

  /** The same change of state, with nothing to time. */
  warm(master: Master, kind: Request, line: number): void {
    master.spare.push(this.serve(master, kind, line, false));
  }

  /** An access that passes through a slice without looking in it. */
  uncached(master: Master, write: boolean, address: number, bytes: number): Transfer {
    const transfer = this.routed(master, write ? Request.UncachedWrite : Request.UncachedRead, address, bytes);
    transfer.plan.flags |= write ? Is.WritingMemory : Is.ReadingMemory;
    transfer.enqueue();
    return transfer;
  }

  /** A coherent access by a master that has no cache. With `allocate`, the line stays in the SCache. */
  dma(master: Master, write: boolean, address: number, bytes: number, allocate: boolean): Transfer {
    const transfer = this.routed(master, write ? Request.DmaWrite : Request.DmaRead, address, bytes);
    if (transfer.target === Target.SCache) {
      const directory = directoryOf(transfer);
      if (write) directory.writeForDma(transfer.plan, allocate, bytes === LINE_BYTES, this.victim);
      else directory.readForDma(transfer.plan, allocate, this.victim);
      this.planned(transfer);
    }
    transfer.enqueue();
    return transfer;
  }

  /** An access by the PCI master, which joins at X2 and so meets no cache. */
  pci(master: Master, write: boolean, address: number, bytes: number): Transfer {
    const transfer = this.take(master, write ? Request.DmaWrite : Request.DmaRead, lineOf(address));
    transfer.address = address;
    transfer.bytes = bytes;
    transfer.level = Level.Uncached;
    if (write) transfer.plan.flags |= Is.WritingMemory;
    return transfer;
  }

  /** Lets `operate` act on the directory that is home to `address`, and times in the background what that leaves to do. */
  maintain(master: Master, address: number, operate: Operation): void {
    const { route } = this;
    this.router.acrossX1(master.node.id, master.port, address, 0, route);
    const transfer = this.take(this.slices[route.node], Request.Prefetch, lineOf(address));
    this.aimByRoute(transfer, LINE_BYTES, 0);
    if (transfer.target === Target.SCache) operate(directoryOf(transfer), transfer.plan, this.victim);
    this.planned(transfer);
    if (transfer.plan.is(Is.Work)) {
      transfer.enqueue();
      transfer.launch(transfer.home.cycle);
    } else {
      transfer.follower?.launch(transfer.home.cycle);
      transfer.master.spare.push(transfer);
    }
  }

  private take(master: Master, kind: Request, line: number): Transfer {
    const transfer = master.spare.pop() ?? new Transfer(this, master);
    transfer.reset(line);
    transfer.plan.begin(kind, line);
    return transfer;
  }

  private routed(master: Master, kind: Request, address: number, bytes: number): Transfer {
    const transfer = this.take(master, kind, lineOf(address));
    const needs = needsOf(kind);
    this.router.acrossX1(master.node.id, master.port, address, needs, this.route);
    this.aimByRoute(transfer, bytes, needs);
    return transfer;
  }

  /** Takes up what the router has just found. */
  private aimByRoute(transfer: Transfer, bytes: number, needs: number): void {
    const { route } = this;
    const { plan } = transfer;
    const home = this.nodes[route.node];
    home.scache.locate(plan, route.slice);
    if (route.slice !== ANY_SLICE) plan.flags |= Is.Pinned;
    transfer.home = home;
    transfer.target = route.target;
    transfer.port = route.target === Target.SCache ? plan.slice : home.htSlave + route.ht;
    transfer.address = route.address;
    transfer.bytes = bytes;
    transfer.needs = needs;
    transfer.level = Level.Uncached;
  }

  private serve(master: Master, kind: Request, line: number, timed: boolean): Transfer {
    const { node } = master;
    let transfer: Transfer;
    if (leadsToOwnSCache(master.windows, node.id, line)) {
      transfer = this.take(master, kind, line);
      node.scache.locate(transfer.plan, ANY_SLICE);
      aimAtOwnSlice(transfer, needsOf(kind));
    } else {
      transfer = this.routed(master, kind, line * LINE_BYTES, LINE_BYTES);
      if (transfer.target !== Target.SCache) return transfer;
    }
    const { plan } = transfer;
    const directory = directoryOf(transfer);
    let slot = directory.find(plan);
    if (plan.flags & Is.Eviction) {
      directory.release(plan, slot);
      transfer.level = Level.SCache;
      return transfer;
    }
    const mayRun = timed && this.prefetchLines > 0 && kind <= Request.ReadExclusive;
    // Prefetches go first, or one of them could put out the very line that the core is about to hold.
    if (mayRun && (slot === ABSENT || directory.isPrefetched(slot))) {
      this.prefetch(transfer, slot === ABSENT);
      if (slot !== ABSENT && directory.tags.tagAt(slot) !== line) slot = ABSENT;
    }
    directory.serveCore(plan, slot, this.victim);
    if (timed) this.planned(transfer);
    else this.victim.flags = 0;
    return transfer;
  }

  /** Follows a run of misses. After a miss it fetches all the lines ahead, and then one for each that is used. */
  private prefetch(trigger: Transfer, missed: boolean): void {
    const { home, line } = trigger;
    const { scache } = home;
    const step = scache.runs.observe(line);
    if (step === 0 || trigger.plan.flags & Is.Pinned) return;
    const { candidate } = this;
    const furthest = Math.min(this.prefetchLines, linesLeftInPage(line, step));
    for (let ahead = furthest; ahead >= (missed ? 1 : this.prefetchLines); ahead--) {
      candidate.begin(Request.Prefetch, line + ahead * step);
      scache.locate(candidate, ANY_SLICE);
      const directory = scache.directories[candidate.slice];
      if (directory.find(candidate) !== ABSENT) continue;
      directory.prefetch(candidate, this.victim);
      const transfer = this.ownWork(home, candidate);
      this.planned(transfer);
      transfer.enqueue();
      trigger.follow(transfer);
    }
  }

  /** Takes up what the directory has just decided. */
  private planned(transfer: Transfer): void {
    const { victim } = this;
    const { flags } = transfer.plan;
    if (flags & Is.ReadingMemory) transfer.level = Level.Dram;
    else transfer.level = flags & Is.Probing ? Level.Coherence : Level.SCache;
    if (flags & Is.OverflowingLocks) transfer.home.slices[transfer.port].counts.lockOverflows++;
    if (victim.flags & Is.Work) {
      transfer.follow(this.ownWork(transfer.home, victim));
      victim.flags = 0;
    }
  }

  /** A transfer for what a slice of `home` does unasked. */
  private ownWork(home: Node, plan: Plan): Transfer {
    const master = this.slices[home.id];
    const transfer = master.spare.pop() ?? new Transfer(this, master);
    transfer.reset(plan.line);
    transfer.plan.copy(plan);
    transfer.level = Level.Dram;
    aimAtOwnSlice(transfer, Mmap.BlockRead);
    return transfer;
  }
}

/** Acts on a line's directory. It may ask for a memory read in `plan`, and leave a line to put out in `victim`. */
export type Operation = (directory: Directory, plan: Plan, victim: Plan) => void;

function directoryOf({ home, port }: Transfer): Directory {
  return home.scache.directories[port];
}

/** Aims a whole line, untranslated, at the plan's slice on its master's node. */
function aimAtOwnSlice(transfer: Transfer, needs: number): void {
  const { node } = transfer.master;
  if (transfer.home !== node) transfer.home = node;
  transfer.target = Target.SCache;
  transfer.port = transfer.plan.slice;
  transfer.address = transfer.line * LINE_BYTES;
  transfer.bytes = LINE_BYTES;
  transfer.needs = needs;
}

/** An eviction must go the way that its line came. */
function needsOf(kind: Request): number {
  if (kind === Request.Fetch || kind === Request.EvictInstruction) return Mmap.Fetch | Mmap.BlockRead;
  return kind <= Request.WriteBack ? Mmap.BlockRead : 0;
}
