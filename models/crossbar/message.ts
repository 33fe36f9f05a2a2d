import { Event, type Scheduler } from "../../sim/scheduler.ts";
import { type Buffers, Header, type LinkPacket, VirtualChannel } from "../ht/link.ts";
import type { Node } from "../node.ts";
import { Part } from "../scache/statistics.ts";
import type { Channel, Packet, RequestChannel } from "./crossbar.ts";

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

/** The ports of its channel that a message has waited for. */
const enum Claimed {
  Nothing,
  From,
  Both,
}

/** Something that travels from a port of one X1 to a port of the same or another, over the links between. */
export abstract class Message extends Event implements Packet, LinkPacket {
  from = 0;
  to = 0;
  beats = 1;
  cycle = 0;
  dataBytes = 0;
  /** The cycle in which it would have ended its last crossing, had nothing been in its way. */
  protected due = 0;
  private journey = Journey.Read;
  private destination: Node;
  private port = 0;
  private channel: Channel;
  /** The same channel, if the far end may refuse. */
  private requests: RequestChannel | null = null;
  private claimed = Claimed.Nothing;
  /** The receive buffer that it holds, having come over a link. */
  private buffer: Buffers | null = null;

  /** `node` is where it is, and the node whose clock `cycle` counts. */
  constructor(
    protected readonly scheduler: Scheduler,
    public node: Node,
  ) {
    super();
    this.destination = node;
    this.channel = node.x1.readData;
  }

  get virtualChannel(): VirtualChannel {
    if (this.journey === Journey.Read) return VirtualChannel.NonPosted;
    return this.journey === Journey.Write ? VirtualChannel.Posted : VirtualChannel.Response;
  }

  get headerBytes(): number {
    return this.journey <= Journey.Write ? Header.ExtendedRequest : Header.Response;
  }

  /** It has reached its port. False if there is no room there: it will be offered again. */
  protected abstract arrive(): boolean;

  /** Accounts for the time from the last such call up to `time`. */
  protected charge(_part: Part, _time: number): void {}

  /** Leaves port `from` of the present node in `cycle`. */
  protected travel(journey: Journey, from: number, destination: Node, port: number, dataBytes: number): void {
    this.journey = journey;
    this.from = from;
    this.destination = destination;
    this.port = port;
    this.dataBytes = dataBytes;
    this.beats = this.node.x1.beatsOf(dataBytes);
    this.crossX1();
  }

  /** Puts it at `node` without a journey. */
  protected placeAt(node: Node): void {
    this.node = this.destination = node;
  }

  /** Leaves port `from` of the present node's X2 in `cycle`, as a request. */
  protected crossX2(write: boolean, from: number, slave: number, dataBytes: number): void {
    const { x2, clock } = this.node;
    this.from = from;
    this.to = slave;
    this.beats = x2.beatsOf(dataBytes);
    this.channel = this.requests = write ? x2.write : x2.readAddress;
    this.scheduler.schedule(this, clock.timeOf(this.cycle + x2.latencyCycles));
  }

  fire(): void {
    this.cycle = this.node.cycle;
    if (this.claimed === Claimed.Nothing) this.due = this.cycle;
    if (this.claimed === Claimed.Nothing && this.channel.claimFrom(this)) this.claimed = Claimed.From;
    else if (this.claimed !== Claimed.Both && this.channel.claimTo(this)) this.claimed = Claimed.Both;
    else {
      this.claimed = Claimed.Nothing;
      if (this.requests === null) this.deliver();
      else this.requests.present(this);
      return;
    }
    this.scheduler.schedule(this, this.node.clock.timeOf(this.cycle));
  }

  deliver(): boolean {
    const { node, destination, buffer } = this;
    if (node !== destination) {
      node.hops[destination.id].link.send(this);
      return true;
    }
    if (buffer === null) return this.arrive();
    // On arriving it may set off again, or be reused.
    this.buffer = null;
    const taken = this.arrive();
    if (taken) buffer.free();
    else this.buffer = buffer;
    return taken;
  }

  transmitted(buffer: Buffers, arrival: number): void {
    this.buffer?.free();
    this.buffer = buffer;
    this.charge(Part.Ht, arrival);
    this.node = this.node.hops[this.destination.id].node;
    this.cycle = this.node.clock.cycleAt(arrival);
    this.from = this.journey < Journey.ReadResponse ? this.node.htMaster : this.node.htSlave;
    this.crossX1();
  }

  private crossX1(): void {
    const { node, journey, destination } = this;
    const { x1 } = node;
    if (journey <= Journey.Write) this.channel = this.requests = journey === Journey.Read ? x1.readAddress : x1.write;
    else {
      this.requests = null;
      if (journey === Journey.ReadResponse) this.channel = x1.readData;
      else this.channel = journey === Journey.ProbeAnswer ? x1.write : x1.writeResponse;
    }
    const time = node.clock.timeOf(this.cycle + x1.latencyCycles);
    this.charge(Part.X1, time);
    if (node === destination) {
      this.to = this.port;
      this.scheduler.schedule(this, time);
    } else {
      this.to = journey < Journey.ReadResponse ? node.htSlave : node.htMaster;
      this.scheduler.schedule(this, time + node.hops[destination.id].link.controllerTime);
    }
  }
}
