import type { Config } from "../../configs/schema.ts";
import type { Scheduler } from "../../sim/scheduler.ts";
import { LINE_BYTES, lineOf } from "../address.ts";
import { ABSENT } from "../cache/tag-array.ts";
import { ANY_SLICE, leadsToOwnSCache, Route, type Router, Target } from "../crossbar/router.ts";
import type { Node } from "../node.ts";
import type { Directory } from "./directory.ts";
import { LineOrder } from "./line-order.ts";
import { Master } from "./master.ts";
import { Is, NO_CORE, Plan } from "./plan.ts";
import { needsOf } from "./planned-message.ts";
import { PostedWrites } from "./posted-write.ts";
import { linesLeftInPage } from "./prefetcher.ts";
import { Level, Request } from "./transaction.ts";
import { type Fabric, type Observer, Transfer } from "./transfer.ts";

/** Turns each request into transfers: routes it, has its home directory act on it at once, and keeps the plans. */
export class Planner implements Fabric {
  readonly order = new LineOrder<Transfer>();
  readonly cores: Master<Transfer>[] = [];
  readonly postedWrites = new PostedWrites();
  readonly observers: Observer[] = [];
  private readonly route = new Route();
  private readonly prefetchLines: number;
  /** By node: the master of its slices' own work. */
  private readonly slices: Master<Transfer>[];
  /** The request in hand, a prefetch for it, and the line that either puts out. */
  private readonly request = new Plan();
  private readonly candidate = new Plan();
  private readonly victim = new Plan();

  constructor(
    config: Config,
    readonly scheduler: Scheduler,
    readonly router: Router,
    private readonly nodes: readonly Node[],
  ) {
    this.prefetchLines = config.core.prefetcher === "none" ? 0 : config.scache.prefetchLines;
    this.slices = nodes.map((node) => new Master(node, 0, router.nodes[node.id].cpu, NO_CORE, null));
  }

  /** A core's request for a line. `flags` say why it asks. */
  cached(master: Master<Transfer>, kind: Request, line: number, flags: number): Transfer {
    const { request } = this;
    const { node } = master;
    request.begin(kind, master.core, line);
    request.flags |= flags;
    let transfer: Transfer;
    if (leadsToOwnSCache(master.windows, node.id, line)) {
      node.scache.locate(request, ANY_SLICE);
      transfer = this.carry(master, request, this.serve(node, true));
    } else {
      const home = this.findHome(master, line * LINE_BYTES, needsOf(request.flags));
      transfer = this.carry(master, request, this.route.target === Target.SCache ? this.serve(home, true) : null);
      transfer.redirect(home, this.route, LINE_BYTES, needsOf(request.flags));
    }
    transfer.enqueue();
    return transfer;
  }

  /** The same change of state, with nothing to time. */
  warm(master: Master<Transfer>, kind: Request, line: number): void {
    this.request.begin(kind, master.core, line);
    const home = this.findHome(master, line * LINE_BYTES, needsOf(this.request.flags));
    if (this.route.target === Target.SCache) this.serve(home, false);
  }

  /** An access that passes through a slice without looking in it. */
  uncached(master: Master<Transfer>, write: boolean, address: number, bytes: number): Transfer {
    const { request } = this;
    request.begin(write ? Request.UncachedWrite : Request.UncachedRead, master.core, lineOf(address));
    request.flags |= write ? Is.WritingMemory : Is.ReadingMemory;
    return this.enqueueRouted(master, this.findHome(master, address, 0), bytes, null);
  }

  /** A coherent access by a master that has no cache. With `allocate`, the line stays in the SCache. */
  dma(master: Master<Transfer>, write: boolean, address: number, bytes: number, allocate: boolean): Transfer {
    const { request, victim } = this;
    request.begin(write ? Request.DmaWrite : Request.DmaRead, NO_CORE, lineOf(address));
    const home = this.findHome(master, address, 0);
    if (this.route.target === Target.SCache) {
      const directory = home.scache.directories[request.slice];
      if (write) directory.writeForDma(request, allocate, bytes === LINE_BYTES, victim);
      else directory.readForDma(request, allocate, victim);
    }
    return this.enqueueRouted(master, home, bytes, this.replacement(home, request, null));
  }

  /** An access by the PCI master, which joins at X2 and so meets no cache. */
  pci(master: Master<Transfer>, write: boolean, address: number, bytes: number): Transfer {
    const { request, route } = this;
    request.begin(write ? Request.DmaWrite : Request.DmaRead, NO_CORE, lineOf(address));
    request.slice = 0;
    if (write) request.flags |= Is.WritingMemory;
    route.target = Target.SCache;
    route.address = address;
    const transfer = this.carry(master, request, null);
    transfer.redirect(master.node, route, bytes, 0);
    transfer.level = Level.Uncached;
    return transfer;
  }

  /** Lets `operate` act on the directory that is home to `address`, and times in the background what that leaves to do. */
  maintain(master: Master<Transfer>, address: number, operate: Operation): void {
    const { request } = this;
    request.begin(Request.Prefetch, NO_CORE, lineOf(address));
    const home = this.findHome(master, address, 0);
    if (this.route.target === Target.SCache) operate(home.scache.directories[request.slice], request, this.victim);
    const replacement = this.replacement(home, request, null);
    const first = request.is(Is.Work)
      ? this.enqueueRouted(this.slices[home.id], home, LINE_BYTES, replacement)
      : replacement;
    first?.launch(home.cycle);
  }

  spareOf(node: Node): Transfer {
    return this.take(this.slices[node.id]);
  }

  private take(master: Master<Transfer>): Transfer {
    return master.spare.pop() ?? new Transfer(this, master);
  }

  private carry(master: Master<Transfer>, plan: Plan, followers: Transfer | null): Transfer {
    const transfer = this.take(master);
    transfer.prepare(plan, followers);
    return transfer;
  }

  /** Routes the request in hand over X1, and finds its slice and set. */
  private findHome({ node, number }: Master<Transfer>, address: number, needs: number): Node {
    const { request, route } = this;
    this.router.acrossX1(node.id, number, address, needs, route);
    const home = this.nodes[route.node];
    home.scache.locate(request, route.slice);
    if (route.slice !== ANY_SLICE) request.flags |= Is.Pinned;
    return home;
  }

  /** Makes the transfer of a request that `findHome` has routed, and that any window may take. */
  private enqueueRouted(master: Master<Transfer>, home: Node, bytes: number, followers: Transfer | null): Transfer {
    const transfer = this.carry(master, this.request, followers);
    transfer.redirect(home, this.route, bytes, 0);
    transfer.enqueue();
    return transfer;
  }

  /** Has the directory act on a core's request. Returns the followers that this sets off. */
  private serve(home: Node, timed: boolean): Transfer | null {
    const { request } = this;
    const directory = home.scache.directories[request.slice];
    let slot = directory.find(request);
    if (request.flags & Is.Eviction) {
      directory.release(request, slot);
      return null;
    }
    let followers: Transfer | null = null;
    const mayRun = timed && this.prefetchLines > 0 && request.flags & (Is.Fetch | Is.Read | Is.ReadExclusive);
    // Prefetches go first, or one of them could put out the very line that the core is about to hold.
    if (mayRun && (slot === ABSENT || directory.isPrefetched(slot))) {
      followers = this.prefetch(home, slot === ABSENT);
      if (slot !== ABSENT && directory.tags.tagAt(slot) !== request.line) slot = ABSENT;
    }
    directory.serveCore(request, slot, this.victim);
    if (timed) return this.replacement(home, request, followers);
    this.victim.flags = 0;
    return null;
  }

  /** Follows a run of misses. After a miss it fetches all the lines ahead, and then one for each that is used. */
  private prefetch(home: Node, missed: boolean): Transfer | null {
    const { candidate, request } = this;
    const { scache } = home;
    const { line } = request;
    const step = scache.runs.observe(line);
    if (step === 0 || request.flags & Is.Pinned) return null;
    let prefetches: Transfer | null = null;
    const furthest = Math.min(this.prefetchLines, linesLeftInPage(line, step));
    for (let ahead = furthest; ahead >= (missed ? 1 : this.prefetchLines); ahead--) {
      candidate.begin(Request.Prefetch, NO_CORE, line + ahead * step);
      scache.locate(candidate, ANY_SLICE);
      const directory = scache.directories[candidate.slice];
      if (directory.find(candidate) !== ABSENT) continue;
      directory.prefetch(candidate, this.victim);
      const transfer = this.carry(this.slices[home.id], candidate, this.replacement(home, candidate, null));
      transfer.enqueue();
      prefetches = transfer.lead(prefetches);
    }
    return prefetches;
  }

  /** Adds to `followers` the line that the directory has just put out for `plan`, if that takes any work. */
  private replacement(home: Node, plan: Plan, followers: Transfer | null): Transfer | null {
    const { victim } = this;
    if (plan.flags & Is.OverflowingLocks) home.slices[plan.slice].counts.lockOverflows++;
    if ((victim.flags & Is.Work) === 0) return followers;
    const transfer = this.carry(this.slices[home.id], victim, null);
    victim.flags = 0;
    return transfer.lead(followers);
  }
}

/** Acts on a line's directory. It may ask for a memory read in `plan`, and leave a line to put out in `victim`. */
export type Operation = (directory: Directory, plan: Plan, victim: Plan) => void;
