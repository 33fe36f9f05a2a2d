import type { Action } from "../../sim/scheduler.ts";
import { type Buffers, Header, type LinkPacket, VirtualChannel } from "../ht/link.ts";
import type { Node } from "../node.ts";
import { Account } from "../scache/ledger.ts";
import { Part } from "../scache/statistics.ts";
import { type Channel, type Crossbar, farPort, nearPort, type Packet } from "./crossbar.ts";

/**
 * The kinds of journey over X1. Only the first two can be refused. The others share HyperTransport's response channel
 * and are always taken, so a slice that waits for them cannot deadlock.
 */
export const enum Journey {
  /** From a master to a slave. */
  Read,
  Write,
  ProbeAnswer,
  /** From a slave to a master. Probes go this way too. */
  ReadResponse,
  WriteResponse,
}

/** Journeys are in the order of their channels. A probe's answer has none of its own, and shares that of writes. */
function channelOf(journey: Journey): Channel {
  return journey > Journey.Write ? journey - 1 : (journey as number);
}

/** The ports that a message has waited for. */
const enum Claimed {
  Nothing,
  Near,
  Both,
}

/** In place of a clock's epoch, for a time that may lie between its edges. */
const OFF_EDGE = -1;

/** A message's journey to another node, as the links see it. */
class Passage implements LinkPacket {
  /** The receive buffer that it holds, having come over a link. */
  buffer: Buffers | null = null;

  constructor(
    private readonly message: Message,
    readonly journey: Journey,
    readonly destination: Node,
    readonly to: number,
    readonly dataBytes: number,
  ) {}

  get virtualChannel(): VirtualChannel {
    if (this.journey === Journey.Read) return VirtualChannel.NonPosted;
    return this.journey === Journey.Write ? VirtualChannel.Posted : VirtualChannel.Response;
  }

  get headerBytes(): number {
    return this.journey <= Journey.Write ? Header.ExtendedRequest : Header.Response;
  }

  transmitted(buffer: Buffers, arrival: number): void {
    this.buffer?.free();
    this.buffer = buffer;
    this.message.relay(this, arrival);
  }
}

/**
 * Something that crosses a crossbar, or travels from one X1 to another over the links between.
 * It claims its ports when it would arrive if they were idle, so claims come in time order, and a crossing is one
 * event unless a port is busy. While it waits for the far port it is buffered, and leaves the near one free.
 */
export abstract class Message implements Action, Packet {
  /** The ports of its last crossing. */
  near = 0;
  far = 0;
  cycle = 0;
  /** The cycle in which it would have ended that crossing, had nothing been in its way. */
  protected due = 0;
  /** Where the ledger counts its time, if it does. */
  account: number = Account.None;
  private beats = 1;
  private claimed = Claimed.Nothing;
  /** The epoch of the node's clock in which it was scheduled for `cycle`. */
  private epoch = OFF_EDGE;
  private passage: Passage | null = null;

  /** `node` is where it is, and the node whose clock `cycle` counts. */
  constructor(protected node: Node) {}

  abstract fire(): void;

  deliver(cycle: number): boolean {
    return this.passage === null ? this.arrive(cycle) : this.goOn(this.passage, cycle);
  }

  /** A link is carrying it, and it leaves the far controller at `arrival`. */
  relay(passage: Passage, arrival: number): void {
    const { node } = this.node.hops[passage.destination.id];
    this.charge(Part.Ht, arrival);
    this.node = node;
    this.cycle = node.clock.cycleAt(arrival);
    this.crossOnPassage(passage, passage.journey < Journey.ReadResponse ? node.htMaster : node.htSlave);
  }

  /** It has reached its port in `cycle`, the present one. False if there is no room: it will be offered again. */
  protected abstract arrive(cycle: number): boolean;

  /** Accounts for the time from the last charge up to `time`. */
  protected charge(part: Part, time: number): void {
    if (this.account !== Account.None) this.node.ledger.charge(this.account, part, time);
  }

  /** The same up to now. */
  protected chargeNow(part: Part): void {
    if (this.account !== Account.None) this.charge(part, this.node.scheduler.now);
  }

  /** The same up to a cycle of the present node. */
  protected chargeUntil(part: Part, cycle: number): void {
    if (this.account !== Account.None) this.charge(part, this.node.clock.timeOf(cycle));
  }

  /** Leaves master or slave `from` of the present node's X1 in `cycle`, for `to` of the destination's. */
  protected travel(journey: Journey, from: number, destination: Node, to: number, dataBytes: number): void {
    if (destination === this.node) this.cross(destination.x1, channelOf(journey), from, to, dataBytes, Part.X1);
    else {
      this.passage = new Passage(this, journey, destination, to, dataBytes);
      this.crossOnPassage(this.passage, from);
    }
  }

  /** Sets off over a crossbar of the present node in `cycle`. */
  protected cross(crossbar: Crossbar, channel: Channel, from: number, to: number, dataBytes: number, part: Part): void {
    const { clock, scheduler } = this.node;
    const cycle = this.cycle + crossbar.latencyCycles;
    const time = clock.timeOf(cycle);
    this.near = nearPort(channel, from);
    this.far = farPort(channel, to);
    this.beats = crossbar.beatsOf(dataBytes);
    this.cycle = cycle;
    this.epoch = clock.epoch;
    this.charge(part, time);
    scheduler.post(this, time);
  }

  /** For when it fires: claims its ports, and says whether it is across. If not, it will fire again. */
  protected claimPorts(crossbar: Crossbar): boolean {
    const { node, claimed } = this;
    const cycle = this.epoch === node.clock.epoch ? this.cycle : node.cycle;
    let start = cycle;
    if (claimed === Claimed.Nothing) {
      this.due = cycle;
      crossbar.packets++;
      start = crossbar.claim(this.near, cycle, this.beats);
    }
    if (start > cycle) this.claimed = Claimed.Near;
    else {
      if (claimed !== Claimed.Both) start = crossbar.claim(this.far, cycle, this.beats);
      if (start === cycle) {
        this.claimed = Claimed.Nothing;
        this.cycle = cycle;
        return true;
      }
      this.claimed = Claimed.Both;
    }
    this.awaitCycle(start);
    return false;
  }

  protected awaitCycle(cycle: number): void {
    const { clock, scheduler } = this.node;
    this.cycle = cycle;
    this.epoch = clock.epoch;
    scheduler.post(this, clock.timeOf(cycle));
  }

  /** Crosses the present node's X1: to where it is going if that is here, and otherwise to the next link's controller. */
  private crossOnPassage({ journey, destination, to, dataBytes }: Passage, from: number): void {
    const { node } = this;
    const { x1 } = node;
    const channel = channelOf(journey);
    if (node === destination) {
      this.cross(x1, channel, from, to, dataBytes, Part.X1);
      return;
    }
    const time = node.clock.timeOf(this.cycle + x1.latencyCycles);
    this.near = nearPort(channel, from);
    this.far = farPort(channel, journey < Journey.ReadResponse ? node.htSlave : node.htMaster);
    this.beats = x1.beatsOf(dataBytes);
    this.epoch = OFF_EDGE;
    this.charge(Part.X1, time);
    node.scheduler.post(this, time + node.hops[destination.id].link.controllerTime);
  }

  private goOn(passage: Passage, cycle: number): boolean {
    const { destination } = passage;
    if (this.node !== destination) {
      this.node.hops[destination.id].link.send(passage);
      return true;
    }
    // On arriving it may set off again, or be reused.
    this.passage = null;
    const taken = this.arrive(cycle);
    if (taken) passage.buffer?.free();
    else this.passage = passage;
    return taken;
  }
}
