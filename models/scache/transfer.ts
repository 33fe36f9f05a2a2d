import type { CrossbarConfig } from "../../configs/crossbar.ts";
import { PICOSECONDS_PER_NANOSECOND } from "../../sim/clock.ts";
import type { Scheduler } from "../../sim/scheduler.ts";
import { lowestBit } from "../address.ts";
import { Journey, Message } from "../crossbar/message.ts";
import { HT_SPACE_BYTES, Route, type Router, Target, X2Slave } from "../crossbar/router.ts";
import type { DdrRequest } from "../ddr/port.ts";
import type { Node } from "../node.ts";
import type { LineOrder, Ordered } from "./line-order.ts";
import { Plan } from "./plan.ts";
import type { Prober, Probes } from "./probe.ts";
import type { Slice } from "./slice.ts";
import { PARTS, Part } from "./statistics.ts";
import { Level, Request, type Transaction } from "./transaction.ts";

export const enum Stage {
  Unsent,
  ToSlice,
  /** At the slice, holding nothing, until the transaction before it on the line has finished. */
  Parked,
  Queued,
  Probing,
  ToMemory,
  AtMemory,
  AtDevice,
  /** On the way back over X2, with nothing to cross after that. */
  Returning,
  Responding,
}

/** Whoever made a transfer. */
export interface Owner {
  unblocked(transfer: Transfer): void;
  completed(transfer: Transfer): void;
}

/** What all the transfers of a board share. */
export interface Fabric {
  readonly scheduler: Scheduler;
  readonly crossbar: CrossbarConfig;
  readonly router: Router;
  readonly probes: Probes;
  readonly order: LineOrder<Transfer>;
  readonly observers: readonly unknown[];
  /** The transfer is over, and can be reused. */
  retire(transfer: Transfer): void;
}

function ignore(): void {}

/** Carries out a plan in time: over X1 to a slice, through its queue, probes and memory access, and back. */
export class Transfer extends Message implements Transaction, Ordered<Transfer>, Prober, DdrRequest {
  readonly plan = new Plan();
  readonly route = new Route();
  line = 0;
  bytes = 0;
  /** The MMAP bits that its windows must have. */
  needs = 0;
  level = Level.SCache;
  tag = 0;
  stage = Stage.Unsent;
  owner: Owner | null = null;
  /** Where it comes from: a master of X1, or the PCI master of X2. */
  origin = this.node;
  master = 0;
  home = this.node;
  /** What its lookup sets off: replacements and prefetches, linked by `sibling`. */
  follower: Transfer | null = null;
  sibling: Transfer | null = null;

  earlier: Transfer | null = null;
  later: Transfer | null = null;
  neighbour: Transfer | null = null;
  /** Whether it is in the line's order, whether it has been sent, and whether all before it there have been. */
  private ordered = false;
  private sent = false;
  private clear = true;

  /** When its master first wanted it, and the picoseconds since then by `Part`. */
  since = 0;
  readonly spent = new Float64Array(PARTS.length);
  /** Whether `spent` is kept: for a core's demand, and for any transfer while there is an observer. */
  accounted = false;
  private chargedTo = 0;
  /** The slice whose queue entry it holds. */
  private holding: Slice | null = null;
  private unanswered = 0;

  constructor(
    private readonly fabric: Fabric,
    node: Node,
  ) {
    super(fabric.scheduler, node);
  }

  get sendable(): boolean {
    return this.clear || this.plan.isEviction;
  }

  get ddrAddress(): number {
    return this.route.slaveAddress;
  }

  get x2Master(): number {
    return this.from;
  }

  get write(): boolean {
    return this.plan.writesMemory;
  }

  /** Makes it ready for a new plan. */
  reset(): void {
    this.stage = Stage.Unsent;
    this.owner = this.follower = this.sibling = this.earlier = this.later = null;
    this.ordered = this.sent = false;
    this.clear = true;
  }

  /** Takes the last place in its line's order. */
  enqueue(): void {
    this.fabric.order.add(this);
    this.ordered = true;
    this.clear = this.earlier === null || (this.earlier.sent && this.earlier.clear);
  }

  follow(follower: Transfer): void {
    follower.sibling = this.follower;
    this.follower = follower;
  }

  /** Leaves its master on X1 at `time`. */
  send(time: number, since: number): void {
    const { plan, route, home } = this;
    const write = this.carriesData || plan.isEviction;
    const port = route.target === Target.SCache ? plan.slice : home.htSlave + route.ht;
    this.depart(this.origin, time, since);
    this.stage = Stage.ToSlice;
    this.travel(write ? Journey.Write : Journey.Read, this.master, home, port, this.carriesData ? this.bytes : 0);
    this.markSent();
  }

  /** Leaves the PCI master on X2 now, having been routed. */
  sendFromPci(): void {
    this.depart(this.origin, this.scheduler.now, this.scheduler.now);
    this.toX2Slave(this.origin.pciMaster);
  }

  /** Starts the slice's own work now. */
  launch(): void {
    this.depart(this.home, this.scheduler.now, this.scheduler.now);
    this.markSent();
    if (this.earlier === null) this.join();
    else this.stage = Stage.Parked;
  }

  override fire(): void {
    if (this.stage === Stage.AtDevice) this.returnOverX2(this.time);
    else if (this.stage === Stage.Returning) this.finish();
    else super.fire();
  }

  override deliver(): boolean {
    if (this.stage === Stage.Responding) this.releaseEntry();
    return super.deliver();
  }

  answered(cycle: number): void {
    if (--this.unanswered > 0) return;
    this.charge(Part.Coherence, this.scheduler.now);
    this.cycle = cycle;
    if (this.plan.readsMemory || this.plan.writesMemory) this.toMemory();
    else if (this.owner === null) this.finish();
    else this.respondAfterRefill();
  }

  served(firstCommand: number, firstBeat: number): void {
    this.charge(Part.ControllerQueue, firstCommand);
    this.returnOverX2(firstBeat);
  }

  protected override charge(part: Part, time: number): void {
    if (!this.accounted) return;
    this.spent[part] += time - this.chargedTo;
    this.chargedTo = time;
  }

  protected arrive(): boolean {
    if (this.stage === Stage.ToMemory) return this.arriveOverX2();
    if (this.stage !== Stage.Responding) return this.arriveAtSlave();
    this.charge(Part.X1, this.scheduler.now);
    this.finish();
    return true;
  }

  private chargeUntil(part: Part, cycle: number): void {
    if (this.accounted) this.charge(part, this.home.clock.timeOf(cycle));
  }

  private get carriesData(): boolean {
    const { kind } = this.plan;
    return kind === Request.WriteBack || kind === Request.UncachedWrite || kind === Request.DmaWrite;
  }

  private depart(node: Node, time: number, since: number): void {
    this.placeAt(node);
    this.since = this.chargedTo = since;
    this.accounted = this.plan.isDemand || this.fabric.observers.length > 0;
    if (this.accounted) for (let part = 0; part < PARTS.length; part++) this.spent[part] = 0;
    this.charge(Part.Core, time);
    this.cycle = this.due = time === this.scheduler.now ? node.cycle : node.clock.cycleAt(time);
  }

  /** Tells the next unsent transaction on the line, if there is now none unsent before it. */
  private markSent(): void {
    if (this.sent) return;
    this.sent = true;
    for (let follower = this.follower; follower !== null; follower = follower.sibling) follower.markSent();
    if (!this.clear) return;
    for (let next = this.later; next !== null; next = next.later) {
      next.clear = true;
      if (next.sent) continue;
      if (!next.plan.isEviction) next.owner?.unblocked(next);
      return;
    }
  }

  private arriveAtSlave(): boolean {
    const { plan, home } = this;
    const { now } = this.scheduler;
    if (this.earlier !== null) {
      this.charge(Part.SliceQueue, now);
      this.stage = Stage.Parked;
      // If the next prefetch waited for this late one, a run would be held to `prefetchLines` lines a DRAM latency.
      if (plan.usedPrefetch) this.launchFollowers();
      return true;
    }
    if (this.route.target !== Target.SCache) {
      this.accessHt();
      return true;
    }
    const slice = home.slices[plan.slice];
    // An eviction needs the pipeline, but no entry: nothing has to wait for it.
    if (slice.full && !plan.isEviction) return false;
    const { cycle } = home;
    const start = slice.lookUp(plan, cycle);
    if (plan.isEviction) {
      this.charge(Part.SliceQueue, now);
      this.finish();
      return true;
    }
    if (plan.isAccess) {
      slice.counts.queueWaitCycles += start - this.due;
      if (cycle > this.cycle) slice.counts.queueFull++;
    }
    slice.take(cycle);
    this.holding = slice;
    this.cycle = start + slice.config.hitCycles;
    this.chargeUntil(Part.SliceQueue, start);
    this.chargeUntil(Part.Slice, this.cycle);
    if (plan.probes !== 0) this.probe(slice);
    else if (plan.readsMemory || plan.writesMemory) this.toMemory();
    else this.respond();
    this.launchFollowers();
    return true;
  }

  private launchFollowers(): void {
    for (let follower = this.follower; follower !== null; follower = follower.sibling) follower.launch();
    this.follower = null;
  }

  /** Asks for an entry from within the slice. */
  private join(): void {
    this.stage = Stage.Queued;
    if (!this.arriveAtSlave()) this.home.slices[this.plan.slice].internal.push(this);
  }

  /** A hit that has waited for its line was served by whatever served the transfer before it. */
  private unpark(behindPrefetch: boolean, behind: Level): void {
    if (behindPrefetch && this.plan.usedPrefetch) this.home.slices[this.plan.slice].counts.latePrefetches++;
    if (this.level === Level.SCache && behind !== Level.Uncached) this.level = behind;
    this.charge(behind === Level.Dram ? Part.Dram : Part.Coherence, this.scheduler.now);
    this.cycle = this.due = this.home.cycle;
    this.join();
  }

  private probe({ counts }: Slice): void {
    const { plan } = this;
    this.stage = Stage.Probing;
    for (let cores = plan.probes; cores !== 0; cores &= cores - 1) {
      if (plan.kind === Request.Replace) counts.backInvalidations++;
      else counts.probes[plan.probeKind]++;
      this.unanswered++;
      this.fabric.probes.send(this, this.home, plan.slice, this.cycle, lowestBit(cores), plan.dirtyAnswer);
    }
  }

  private toMemory(): void {
    this.fabric.router.fromSlice(this.needs, this.route);
    this.toX2Slave(this.plan.slice);
  }

  private toX2Slave(master: number): void {
    this.stage = Stage.ToMemory;
    this.crossX2(this.write, master, this.route.slave, this.write ? this.bytes : 0);
    this.charge(Part.X2, this.time);
  }

  private arriveOverX2(): boolean {
    const { home, route, scheduler } = this;
    const { now } = scheduler;
    if (this.time === now) this.charge(Part.X2, now);
    if (route.slave >= X2Slave.LowSpeed) {
      const { lowSpeedNs, registerCycles } = this.fabric.crossbar;
      let time = home.clock.after(now, registerCycles);
      if (route.slave === X2Slave.LowSpeed) {
        time = Math.max(now, home.lowSpeedFreeAt) + Math.round(lowSpeedNs * PICOSECONDS_PER_NANOSECOND);
        time += home.lowSpeedDelay(route.slaveAddress, this.bytes, this.write);
        home.lowSpeedFreeAt = time;
      }
      this.stage = Stage.AtDevice;
      scheduler.schedule(this, time);
      return true;
    }
    // A write is posted: the controller keeps it long after this transfer has been acknowledged and reused.
    const request = this.write
      ? { ddrAddress: route.slaveAddress, write: true, x2Master: this.from, served: ignore }
      : this;
    if (!home.controllers[route.slave].offer(request)) return false;
    this.charge(Part.ControllerQueue, now);
    if (!this.write) this.stage = Stage.AtMemory;
    else if (this.owner === null) this.finish();
    else this.returnOverX2(now);
    return true;
  }

  /** X2's slave answers at `time`. */
  private returnOverX2(time: number): void {
    const { x2, clock } = this.home;
    this.charge(Part.Dram, time);
    const master = this.from;
    this.from = this.to;
    this.to = master;
    this.beats = x2.beatsOf(this.write ? 0 : this.bytes);
    this.cycle = clock.cycleAt(time) + x2.latencyCycles;
    const channel = this.write ? x2.writeResponse : x2.readData;
    channel.claimFrom(this);
    channel.claimTo(this);
    this.chargeUntil(Part.X2, this.cycle);
    if (this.owner !== null && this.holding !== null) this.respondAfterRefill();
    else {
      this.stage = Stage.Returning;
      this.scheduler.schedule(this, clock.timeOf(this.cycle));
    }
  }

  private accessHt(): void {
    const { home, route, plan, scheduler } = this;
    const done = (): void => {
      this.charge(Part.Ht, scheduler.now);
      this.cycle = home.cycle;
      if (plan.isEviction) this.finish();
      else this.respond();
    };
    const space = route.target === Target.Ht ? home.ht[route.ht] : undefined;
    const address = route.address % HT_SPACE_BYTES;
    const goesOut = this.needs === 0 || (space?.prefetchable(address) && (this.carriesData || !plan.isEviction));
    this.stage = Stage.AtDevice;
    if (space !== undefined && goesOut) space.time(this.carriesData, address, this.bytes, done);
    else done();
  }

  private respondAfterRefill(): void {
    this.cycle += this.home.slices[this.plan.slice].config.refillCycles;
    this.chargeUntil(Part.Slice, this.cycle);
    this.respond();
  }

  private respond(): void {
    const { plan, route, carriesData } = this;
    const port = route.target === Target.SCache ? plan.slice : this.home.htSlave + route.ht;
    const bytes = carriesData || plan.kind === Request.Upgrade || plan.kind === Request.StoreFill ? 0 : this.bytes;
    this.stage = Stage.Responding;
    this.travel(carriesData ? Journey.WriteResponse : Journey.ReadResponse, port, this.origin, this.master, bytes);
  }

  private releaseEntry(): void {
    const slice = this.holding;
    this.holding = null;
    slice?.release(this.home.cycle);
  }

  private finish(): void {
    this.releaseEntry();
    const { later, fabric, level } = this;
    const prefetch = this.plan.kind === Request.Prefetch;
    if (this.ordered) fabric.order.remove(this);
    const waking = later?.stage === Stage.Parked;
    this.owner?.completed(this);
    fabric.retire(this);
    if (waking) later.unpark(prefetch, level);
  }
}
