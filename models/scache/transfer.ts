import { LINE_BYTES, lowestBit } from "../address.ts";
import { deviceAt } from "../crossbar/crossbar.ts";
import { Journey } from "../crossbar/message.ts";
import { type Router, X2Slave } from "../crossbar/router.ts";
import type { DdrRequest } from "../ddr/port.ts";
import type { Node } from "../node.ts";
import { Account } from "./ledger.ts";
import type { LineOrder, Ordered } from "./line-order.ts";
import type { Master } from "./master.ts";
import { Is, type Plan } from "./plan.ts";
import { PlannedMessage } from "./planned-message.ts";
import type { PostedWrites } from "./posted-write.ts";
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
  /** A transfer that carries another's probe has these two alone. */
  ToCore,
  Answering,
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

/** Hears of traffic, for traces. It must not keep the transfer, which is reused. */
export interface Observer {
  /** A core has said that it sends `transfer` at `time`, which may be a little ahead. */
  sent?(transfer: Transfer, time: number): void;
  /** Any transfer has finished, at the scheduler's time. Its `spent` then sums to the time from its `since`. */
  finished?(transfer: Transfer): void;
}

/** What all the transfers of a board share. */
export interface Fabric {
  readonly router: Router;
  /** By core, across the board. */
  readonly cores: readonly Master<Transfer>[];
  readonly postedWrites: PostedWrites;
  readonly order: LineOrder<Transfer>;
  readonly observers: readonly Observer[];
  /** An idle transfer of the slices of `node`. */
  spareOf(node: Node): Transfer;
}

/** Carries out a plan in time: over X1 to a slice, through its queue, probes and memory access, and back. */
export class Transfer extends PlannedMessage implements Transaction, Ordered<Transfer>, DdrRequest {
  stage = Stage.Unsent;
  private state = 0;
  tag = 0;
  earlier: Transfer | null = null;
  later: Transfer | null = null;
  neighbour: Transfer | null = null;
  /** What its lookup sets off: replacements and prefetches, linked by `sibling`. */
  private follower: Transfer | null = null;
  private sibling: Transfer | null = null;
  /** When its master first wanted it. */
  since = Number.NaN;
  private unanswered = 0;
  /** Whose probe it carries. */
  private prober: Transfer = this;

  constructor(
    private readonly fabric: Fabric,
    readonly master: Master<Transfer>,
  ) {
    super(master.node);
  }

  get core(): number {
    return this.master.core;
  }

  get sendable(): boolean {
    return (this.state & State.Clear) !== 0 || (this.flags & Is.Eviction) !== 0;
  }

  /** Makes it ready to carry out `plan`. */
  prepare(plan: Plan, followers: Transfer | null): void {
    this.adopt(plan, this.master.node);
    this.stage = Stage.Unsent;
    this.state = State.Clear;
    this.earlier = this.later = null;
    this.follower = followers;
  }

  /** Takes the last place in its line's order. */
  enqueue(): void {
    this.fabric.order.add(this);
    const { earlier } = this;
    const clear = earlier === null || (~earlier.state & (State.Sent | State.Clear)) === 0;
    this.state = clear ? State.Ordered | State.Clear : State.Ordered;
  }

  /** Puts it first in a list of followers, and returns the list. */
  lead(followers: Transfer | null): Transfer {
    this.sibling = followers;
    return this;
  }

  /** Leaves its master on X1 at `time`. */
  send(time: number, since: number): void {
    const { node, number } = this.master;
    const { flags } = this;
    const journey = flags & (Is.CarryingData | Is.Eviction) ? Journey.Write : Journey.Read;
    this.depart(node, time === node.scheduler.now ? node.cycle : node.clock.cycleAt(time), since);
    this.charge(Part.Core, time);
    this.stage = Stage.ToSlice;
    this.travel(journey, number, this.home, this.slave, flags & Is.CarryingData ? this.bytes : 0);
    this.markSent();
  }

  /** Leaves the PCI master on X2 now. */
  sendFromPci(): void {
    const { node, number, windows } = this.master;
    this.depart(node, node.cycle, node.scheduler.now);
    this.stage = Stage.ToMemory;
    this.crossX2(this.fabric.router, windows, number);
  }

  /** Starts the slice's own work in `cycle`, the present one. */
  launch(cycle: number): void {
    this.depart(this.home, cycle, this.home.scheduler.now);
    this.markSent();
    if (this.earlier === null) this.join();
    else this.stage = Stage.Parked;
  }

  fire(): void {
    const { stage, node } = this;
    if (stage === Stage.AtDevice) this.returnOverX2(node.scheduler.now);
    else if (stage === Stage.Returning) this.finish();
    else if (this.claimPorts(stage === Stage.ToMemory ? node.x2 : node.x1)) this.crossed();
  }

  served(firstCommand: number, firstBeat: number): void {
    this.charge(Part.ControllerQueue, firstCommand);
    this.returnOverX2(firstBeat);
  }

  protected arrive(cycle: number): boolean {
    if (this.stage === Stage.ToMemory) return this.arriveOverX2();
    if (this.stage < Stage.Responding) return this.arriveAtSlave(cycle);
    if (this.stage === Stage.Responding) {
      this.chargeNow(Part.X1);
      this.finish();
    } else this.arriveWithProbe();
    return true;
  }

  /** A request may have to wait for room at its slave. Whatever else crosses is always taken. */
  private crossed(): void {
    const { stage, node, account, cycle } = this;
    if (stage >= Stage.Responding) {
      if (this.state & State.Holding) this.releaseEntry(cycle);
      this.deliver(cycle);
      return;
    }
    if (stage === Stage.ToMemory && account !== Account.None) node.ledger.mark(account, node.scheduler.now);
    (stage === Stage.ToMemory ? node.x2 : node.x1).present(this, cycle);
  }

  private depart(node: Node, cycle: number, since: number): void {
    if (this.node !== node) this.node = node;
    this.cycle = this.due = cycle;
    this.since = since;
    if (this.flags & Is.Demand || this.fabric.observers.length > 0) this.account = node.ledger.open(since);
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
      if ((next.flags & Is.Eviction) === 0) next.master.owner?.unblocked(next);
      return;
    }
  }

  private arriveAtSlave(cycle: number): boolean {
    if (this.earlier !== null) this.park(cycle);
    else if (this.slave >= this.home.htSlave) this.accessHt();
    else {
      const slice = this.home.slices[this.slave];
      if (this.flags & Is.Eviction) {
        // It needs the pipeline, but no entry: nothing has to wait for it.
        slice.lookUp(this, cycle);
        this.chargeNow(Part.SliceQueue);
        this.finish();
      } else if (slice.free === 0) return false;
      else this.enter(slice, cycle);
    }
    return true;
  }

  private enter(slice: Slice, cycle: number): void {
    const { flags } = this;
    const start = slice.lookUp(this, cycle);
    if (flags & Is.Access) {
      slice.counts.queueWaitCycles += start - this.due;
      if (cycle > this.cycle) slice.counts.queueFull++;
    }
    slice.take(cycle);
    this.state |= State.Holding;
    this.cycle = start + slice.hitCycles;
    this.chargeUntil(Part.SliceQueue, start);
    this.chargeUntil(Part.Slice, this.cycle);
    if (flags & Is.Probing) this.probe(slice);
    else if (flags & Is.UsingMemory) this.toMemory();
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
    if (!this.arriveAtSlave(this.cycle)) this.home.slices[this.slave].internal.push(this);
  }

  private park(cycle: number): void {
    this.chargeNow(Part.SliceQueue);
    this.stage = Stage.Parked;
    // If the next prefetch waited for this late one, a run would be held to `prefetchLines` lines a DRAM latency.
    if (this.flags & Is.UsingPrefetch) this.launchFollowers(cycle);
  }

  /** A hit that has waited for its line was served by whatever served the transfer before it. */
  private unpark(behindPrefetch: boolean, behind: Level): void {
    if (behindPrefetch && this.flags & Is.UsingPrefetch) this.home.slices[this.slave].counts.latePrefetches++;
    if (this.level === Level.SCache && behind !== Level.Uncached) this.level = behind;
    this.chargeNow(behind === Level.Dram ? Part.Dram : Part.Coherence);
    this.cycle = this.due = this.home.cycle;
    this.join();
  }

  private probe({ counts }: Slice): void {
    this.stage = Stage.Probing;
    for (let cores = this.probes; cores !== 0; cores &= cores - 1) {
      if (this.flags & Is.Replace) counts.backInvalidations++;
      else counts.probes[this.probeKind]++;
      this.unanswered++;
      this.fabric.spareOf(this.home).carryProbe(this, this.fabric.cores[lowestBit(cores)]);
    }
  }

  private carryProbe(prober: Transfer, core: Master<Transfer>): void {
    this.prober = prober;
    this.cycle = prober.cycle;
    this.stage = Stage.ToCore;
    this.travel(Journey.ReadResponse, prober.slave, core.node, core.number, 0);
  }

  private arriveWithProbe(): void {
    const { home, slave, flags } = this.prober;
    if (this.stage === Stage.ToCore) {
      this.cycle += home.slices[slave].probeCycles;
      this.stage = Stage.Answering;
      this.travel(Journey.ProbeAnswer, deviceAt(this.far), home, slave, flags & Is.AnsweredDirty ? LINE_BYTES : 0);
    } else {
      if (--this.prober.unanswered === 0) this.prober.answered(this.cycle);
      this.master.spare.push(this);
    }
  }

  /** The last of its probes' answers has reached the slice. */
  private answered(cycle: number): void {
    this.chargeNow(Part.Coherence);
    this.cycle = cycle;
    if (this.flags & Is.UsingMemory) this.toMemory();
    else if (this.master.owner === null) this.finish();
    else this.respondAfterRefill();
  }

  private toMemory(): void {
    const { router } = this.fabric;
    this.stage = Stage.ToMemory;
    this.crossX2(router, router.nodes[this.home.id].cpu, this.slave);
  }

  private arriveOverX2(): boolean {
    const { home, account, write } = this;
    const slave = deviceAt(this.far);
    // A wait for X2's ports counts as X2's only if no wait for room follows it.
    if (account !== Account.None && home.ledger.markOf(account) === home.scheduler.now) this.chargeNow(Part.X2);
    if (slave >= X2Slave.LowSpeed) {
      this.stage = Stage.AtDevice;
      home.scheduler.post(this, home.accessDevice(slave, this.address, this.bytes, write));
      return true;
    }
    const controller = home.controllers[slave];
    if (!(write ? this.fabric.postedWrites.offer(controller, this) : controller.offer(this))) return false;
    this.chargeNow(Part.ControllerQueue);
    if (!write) this.stage = Stage.AtMemory;
    else if (this.master.owner === null) this.finish();
    else this.returnOverX2(home.scheduler.now);
    return true;
  }

  /** X2's slave answers at `time`. */
  private returnOverX2(time: number): void {
    this.crossX2Back(time);
    if (this.master.owner !== null && this.state & State.Holding) this.respondAfterRefill();
    else {
      this.stage = Stage.Returning;
      this.awaitCycle(this.cycle);
    }
  }

  private accessHt(): void {
    const { home } = this;
    const done = (): void => {
      this.chargeNow(Part.Ht);
      this.cycle = home.cycle;
      if (this.is(Is.Eviction)) this.finish();
      else this.respond();
    };
    this.stage = Stage.AtDevice;
    if (!this.goOutOnHt(done)) done();
  }

  private respondAfterRefill(): void {
    this.cycle += this.home.slices[this.slave].refillCycles;
    this.chargeUntil(Part.Slice, this.cycle);
    this.respond();
  }

  private respond(): void {
    const { node, number } = this.master;
    const { flags } = this;
    const bytes = flags & (Is.CarryingData | Is.Upgrade | Is.StoreFill) ? 0 : this.bytes;
    this.stage = Stage.Responding;
    const journey = flags & Is.CarryingData ? Journey.WriteResponse : Journey.ReadResponse;
    this.travel(journey, this.slave, node, number, bytes);
  }

  private releaseEntry(cycle: number): void {
    this.state &= ~State.Holding;
    this.home.slices[this.slave].release(cycle);
  }

  private finish(): void {
    if (this.state & State.Holding) this.releaseEntry(this.home.cycle);
    const { later, fabric, master } = this;
    if (this.state & State.Ordered) fabric.order.remove(this);
    const waking = later !== null && later.stage === Stage.Parked;
    master.owner?.completed(this);
    if (this.account !== Account.None) {
      const { observers } = fabric;
      for (let i = 0; i < observers.length; i++) observers[i].finished?.(this);
      this.node.ledger.close(this.account);
      this.account = Account.None;
    }
    master.spare.push(this);
    if (waking) later.unpark((this.flags & Is.Prefetch) !== 0, this.level);
  }
}
