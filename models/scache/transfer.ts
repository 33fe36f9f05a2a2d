import type { Scheduler } from "../../sim/scheduler.ts";
import { lowestBit } from "../address.ts";
import { Journey } from "../crossbar/crossbar.ts";
import { Message } from "../crossbar/message.ts";
import { HT_SPACE_BYTES, type Route, type Router, Target, X2Slave } from "../crossbar/router.ts";
import type { Windows } from "../crossbar/windows.ts";
import type { DdrRequest } from "../ddr/port.ts";
import type { Node } from "../node.ts";
import { Account } from "./account.ts";
import type { LineOrder, Ordered } from "./line-order.ts";
import { Is, Plan } from "./plan.ts";
import type { PostedWrites } from "./posted-write.ts";
import type { Prober, Probes } from "./probe.ts";
import type { Slice } from "./slice.ts";
import { Part } from "./statistics.ts";
import { Level, type Transaction } from "./transaction.ts";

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

const enum State {
  /** It is in its line's order. */
  Ordered = 1,
  Sent = 2,
  /** All that are before it in that order have been sent. */
  Clear = 4,
  /** It has an entry of its slice's queue. */
  Holding = 8,
}

/** Whoever waits for a transfer. */
export interface Owner {
  unblocked(transfer: Transfer): void;
  completed(transfer: Transfer): void;
}

/** Where transfers come from: a master of X1, the PCI master of X2, or a node's slices. */
export class Master {
  /** Its transfers that are over, and can be reused. */
  readonly spare: Transfer[] = [];

  /** `core` is counted across the board, or NO_CORE. A slice's own work has no `owner`. */
  constructor(
    readonly node: Node,
    readonly port: number,
    readonly windows: Windows,
    readonly core: number,
    readonly owner: Owner | null,
  ) {}
}

/** Hears of traffic, for traces. It must not keep the transfer, which is reused. */
export interface Observer {
  /** A core has said that it sends `transfer` at `time`, which may be a little ahead. */
  sent?(transfer: Transfer, time: number): void;
  /** Any transfer has finished, at the scheduler's time. Its `spent` then sums to the time from its `since`. */
  finished?(transfer: Transfer): void;
}

/** What all the transfers of a board share. */
export interface Fabric {
  readonly scheduler: Scheduler;
  readonly router: Router;
  /** For the router to fill in. */
  readonly route: Route;
  readonly probes: Probes;
  readonly postedWrites: PostedWrites;
  readonly order: LineOrder<Transfer>;
  readonly observers: readonly Observer[];
}

/** Carries out a plan in time: over X1 to a slice, through its queue, probes and memory access, and back. */
export class Transfer extends Message implements Transaction, Ordered<Transfer>, Prober, DdrRequest {
  readonly plan: Plan;
  stage = Stage.Unsent;
  private state = 0;
  line = 0;
  level = Level.SCache;
  tag = 0;
  earlier: Transfer | null = null;
  later: Transfer | null = null;
  neighbour: Transfer | null = null;
  /** What its lookup sets off: replacements and prefetches, linked by `sibling`. */
  follower: Transfer | null = null;
  private sibling: Transfer | null = null;

  /** Where X1 takes it: the node, the kind of slave, and that slave's port. */
  home = this.node;
  target = Target.SCache;
  port = 0;
  bytes = 0;
  /** The MMAP bits that its windows must have. */
  needs = 0;
  /** As the last crossbar translated it. */
  address = Number.NaN;
  /** When its master first wanted it. */
  since = Number.NaN;
  private readonly ownAccount = new Account();
  private unanswered = 0;

  constructor(
    private readonly fabric: Fabric,
    readonly master: Master,
  ) {
    super(fabric.scheduler, master.node);
    this.plan = new Plan(master.core);
  }

  get sendable(): boolean {
    return (this.state & State.Clear) !== 0 || (this.plan.flags & Is.Eviction) !== 0;
  }

  /** Picoseconds by `Part`. They are kept for a core's demand, and for any transfer while there is an observer. */
  get spent(): Float64Array {
    return this.ownAccount.spent;
  }

  get ddrAddress(): number {
    return this.address;
  }

  get x2Master(): number {
    return this.path.near.number;
  }

  get write(): boolean {
    return (this.plan.flags & Is.WritingMemory) !== 0;
  }

  /** Makes it ready for a new plan. */
  reset(line: number): void {
    this.line = line;
    this.stage = Stage.Unsent;
    this.state = State.Clear;
    this.follower = this.earlier = this.later = null;
  }

  /** Takes the last place in its line's order. */
  enqueue(): void {
    this.fabric.order.add(this);
    const { earlier } = this;
    const clear = earlier === null || (~earlier.state & (State.Sent | State.Clear)) === 0;
    this.state = clear ? State.Ordered | State.Clear : State.Ordered;
  }

  follow(follower: Transfer): void {
    follower.sibling = this.follower;
    this.follower = follower;
  }

  /** Leaves its master on X1 at `time`. */
  send(time: number, since: number): void {
    const { node, port } = this.master;
    const { flags } = this.plan;
    const journey = flags & (Is.CarryingData | Is.Eviction) ? Journey.Write : Journey.Read;
    this.depart(node, time === this.scheduler.now ? node.cycle : node.clock.cycleAt(time), since);
    this.account?.charge(Part.Core, time);
    this.stage = Stage.ToSlice;
    this.travel(journey, port, this.home, this.port, flags & Is.CarryingData ? this.bytes : 0);
    this.markSent();
  }

  /** Leaves the PCI master on X2 now. */
  sendFromPci(): void {
    const { node, port, windows } = this.master;
    this.depart(node, node.cycle, this.scheduler.now);
    this.crossX2(port, windows);
  }

  /** Starts the slice's own work in `cycle`, the present one. */
  launch(cycle: number): void {
    this.depart(this.home, cycle, this.scheduler.now);
    this.markSent();
    if (this.earlier === null) this.join();
    else this.stage = Stage.Parked;
  }

  fire(): void {
    const { stage } = this;
    if (stage === Stage.AtDevice) this.returnOverX2(this.time);
    else if (stage === Stage.Returning) this.finish();
    else if (this.claimPorts()) {
      if (stage !== Stage.Responding) this.path.crossbar.present(this, this.cycle);
      else {
        if (this.state & State.Holding) this.releaseEntry(this.cycle);
        this.deliver(this.cycle);
      }
    }
  }

  answered(cycle: number): void {
    if (--this.unanswered > 0) return;
    this.account?.charge(Part.Coherence, this.scheduler.now);
    this.cycle = cycle;
    if (this.plan.flags & Is.UsingMemory) this.toMemory();
    else if (this.master.owner === null) this.finish();
    else this.respondAfterRefill();
  }

  served(firstCommand: number, firstBeat: number): void {
    this.account?.charge(Part.ControllerQueue, firstCommand);
    this.returnOverX2(firstBeat);
  }

  protected arrive(cycle: number): boolean {
    if (this.stage === Stage.ToMemory) return this.arriveOverX2();
    if (this.stage !== Stage.Responding) return this.arriveAtSlave(cycle);
    this.account?.charge(Part.X1, this.scheduler.now);
    this.finish();
    return true;
  }

  private depart(node: Node, cycle: number, since: number): void {
    if (this.node !== node) this.node = node;
    this.cycle = this.due = cycle;
    this.since = since;
    if (this.plan.flags & Is.Demand || this.fabric.observers.length > 0) {
      this.account = this.ownAccount;
      this.account.open(since);
    } else this.account = null;
  }

  /** Tells the next unsent transaction on the line, if there is now none unsent before it. */
  private markSent(): void {
    if (this.state & State.Sent) return;
    this.state |= State.Sent;
    for (let follower = this.follower; follower !== null; follower = follower.sibling) follower.markSent();
    if ((this.state & State.Clear) === 0) return;
    for (let next = this.later; next !== null; next = next.later) {
      next.state |= State.Clear;
      if (next.state & State.Sent) continue;
      if ((next.plan.flags & Is.Eviction) === 0) next.master.owner?.unblocked(next);
      return;
    }
  }

  private arriveAtSlave(cycle: number): boolean {
    if (this.earlier !== null) this.park(cycle);
    else if (this.target !== Target.SCache) this.accessHt();
    else {
      const slice = this.home.slices[this.port];
      if (this.plan.flags & Is.Eviction) {
        // It needs the pipeline, but no entry: nothing has to wait for it.
        slice.lookUp(this.plan, cycle);
        this.account?.charge(Part.SliceQueue, this.scheduler.now);
        this.finish();
      } else if (slice.free === 0) return false;
      else this.enter(slice, cycle);
    }
    return true;
  }

  private enter(slice: Slice, cycle: number): void {
    const { plan, account } = this;
    const start = slice.lookUp(plan, cycle);
    if (plan.flags & Is.Access) {
      slice.counts.queueWaitCycles += start - this.due;
      if (cycle > this.cycle) slice.counts.queueFull++;
    }
    slice.take(cycle);
    this.state |= State.Holding;
    this.cycle = start + slice.hitCycles;
    if (account !== null) {
      account.charge(Part.SliceQueue, this.home.clock.timeOf(start));
      account.charge(Part.Slice, this.home.clock.timeOf(this.cycle));
    }
    if (plan.flags & Is.Probing) this.probe(slice);
    else if (plan.flags & Is.UsingMemory) this.toMemory();
    else this.respond();
    if (this.follower !== null) this.launchFollowers(cycle);
  }

  private launchFollowers(cycle: number): void {
    for (let follower = this.follower; follower !== null; follower = follower.sibling) follower.launch(cycle);
    this.follower = null;
  }

  /** Asks for an entry from within the slice, in `cycle`. */
  private join(): void {
    this.stage = Stage.Queued;
    if (!this.arriveAtSlave(this.cycle)) this.home.slices[this.port].internal.push(this);
  }

  private park(cycle: number): void {
    this.account?.charge(Part.SliceQueue, this.scheduler.now);
    this.stage = Stage.Parked;
    // If the next prefetch waited for this late one, a run would be held to `prefetchLines` lines a DRAM latency.
    if (this.plan.flags & Is.UsingPrefetch) this.launchFollowers(cycle);
  }

  /** A hit that has waited for its line was served by whatever served the transfer before it. */
  private unpark(behindPrefetch: boolean, behind: Level): void {
    if (behindPrefetch && this.plan.flags & Is.UsingPrefetch) this.home.slices[this.port].counts.latePrefetches++;
    if (this.level === Level.SCache && behind !== Level.Uncached) this.level = behind;
    this.account?.charge(behind === Level.Dram ? Part.Dram : Part.Coherence, this.scheduler.now);
    this.cycle = this.due = this.home.cycle;
    this.join();
  }

  private probe({ counts }: Slice): void {
    const { plan } = this;
    this.stage = Stage.Probing;
    for (let cores = plan.probes; cores !== 0; cores &= cores - 1) {
      if (plan.flags & Is.Replace) counts.backInvalidations++;
      else counts.probes[plan.probeKind]++;
      this.unanswered++;
      this.fabric.probes.send(this, this.home, this.port, this.cycle, lowestBit(cores), plan.is(Is.AnsweredDirty));
    }
  }

  private toMemory(): void {
    this.crossX2(this.port, this.fabric.router.nodes[this.home.id].cpu);
  }

  private crossX2(from: number, windows: Windows): void {
    const { router, route } = this.fabric;
    const { write } = this;
    route.address = this.address;
    router.acrossX2(windows, this.needs, route);
    this.address = route.slaveAddress;
    this.stage = Stage.ToMemory;
    const path = this.home.x2.path(write ? Journey.Write : Journey.Read, from, route.slave);
    this.cross(path, write ? this.bytes : 0, Part.X2);
  }

  private arriveOverX2(): boolean {
    const { home, scheduler, write } = this;
    const { now } = scheduler;
    const slave = this.path.far.number;
    if (this.account !== null && this.time === now) this.account.charge(Part.X2, now);
    if (slave >= X2Slave.LowSpeed) {
      this.stage = Stage.AtDevice;
      scheduler.schedule(this, home.accessDevice(slave, this.address, this.bytes, write));
      return true;
    }
    const controller = home.controllers[slave];
    if (!(write ? this.fabric.postedWrites.offer(controller, this) : controller.offer(this))) return false;
    this.account?.charge(Part.ControllerQueue, now);
    if (!write) this.stage = Stage.AtMemory;
    else if (this.master.owner === null) this.finish();
    else this.returnOverX2(now);
    return true;
  }

  /** X2's slave answers at `time`. */
  private returnOverX2(time: number): void {
    const { x2, clock } = this.home;
    const { account, path, write } = this;
    const { near, far } = x2.path(
      write ? Journey.WriteResponse : Journey.ReadResponse,
      path.far.number,
      path.near.number,
    );
    const beats = x2.beatsOf(write ? 0 : this.bytes);
    x2.counts.packets++;
    this.cycle = far.claim(near.claim(clock.cycleAt(time) + x2.latencyCycles, beats), beats);
    if (account !== null) {
      account.charge(Part.Dram, time);
      account.charge(Part.X2, clock.timeOf(this.cycle));
    }
    if (this.master.owner !== null && this.state & State.Holding) this.respondAfterRefill();
    else {
      this.stage = Stage.Returning;
      this.scheduler.schedule(this, clock.timeOf(this.cycle));
    }
  }

  private accessHt(): void {
    const { home, plan, scheduler } = this;
    const done = (): void => {
      this.account?.charge(Part.Ht, scheduler.now);
      this.cycle = home.cycle;
      if (plan.is(Is.Eviction)) this.finish();
      else this.respond();
    };
    const space = this.target === Target.Ht ? home.ht[this.port - home.htSlave] : undefined;
    const address = this.address % HT_SPACE_BYTES;
    const goesOut = this.needs === 0 || (space?.prefetchable(address) && !plan.is(Is.Evict | Is.EvictInstruction));
    this.stage = Stage.AtDevice;
    if (space !== undefined && goesOut) space.time(plan.is(Is.CarryingData), address, this.bytes, done);
    else done();
  }

  private respondAfterRefill(): void {
    this.cycle += this.home.slices[this.port].refillCycles;
    this.account?.charge(Part.Slice, this.home.clock.timeOf(this.cycle));
    this.respond();
  }

  private respond(): void {
    const { node, port } = this.master;
    const { flags } = this.plan;
    const bytes = flags & (Is.CarryingData | Is.Upgrade | Is.StoreFill) ? 0 : this.bytes;
    this.stage = Stage.Responding;
    this.travel(flags & Is.CarryingData ? Journey.WriteResponse : Journey.ReadResponse, this.port, node, port, bytes);
  }

  private releaseEntry(cycle: number): void {
    this.state &= ~State.Holding;
    this.home.slices[this.port].release(cycle);
  }

  private finish(): void {
    if (this.state & State.Holding) this.releaseEntry(this.home.cycle);
    const { later, fabric, master } = this;
    if (this.state & State.Ordered) fabric.order.remove(this);
    const waking = later !== null && later.stage === Stage.Parked;
    master.owner?.completed(this);
    const { observers } = fabric;
    for (let i = 0; i < observers.length && this.account !== null; i++) observers[i].finished?.(this);
    master.spare.push(this);
    if (waking) later.unpark((this.plan.flags & Is.Prefetch) !== 0, this.level);
  }
}
