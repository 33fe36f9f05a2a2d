import { Event, type Scheduler } from "../../sim/scheduler.ts";
import { type Buffers, Header, type LinkPacket, VirtualChannel } from "../ht/link.ts";
import type { Node } from "../node.ts";
import type { Account } from "../scache/account.ts";
import { Part } from "../scache/statistics.ts";
import { Journey, type Packet, type Path } from "./crossbar.ts";

/** The ports of its path that a message has waited for. */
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
    readonly port: number,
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
 * Something that crosses a crossbar, or travels from a port of one X1 to a port of another over the links between.
 * It claims its ports when it would arrive if they were idle, so claims come in time order, and a crossing is one
 * event unless a port is busy. While it waits for the far port it is buffered, and leaves the near one free.
 */
export abstract class Message extends Event implements Packet {
  /** Of its last crossing. */
  path: Path;
  cycle = 0;
  /** The cycle in which it would have ended its last crossing, had nothing been in its way. */
  protected due = 0;
  /** Where its time is counted, if anywhere. */
  protected account: Account | null = null;
  private beats = 1;
  private claimed = Claimed.Nothing;
  /** The epoch of the node's clock in which it was scheduled for `cycle`. */
  private epoch = OFF_EDGE;
  private passage: Passage | null = null;

  /** `node` is where it is, and the node whose clock `cycle` counts. */
  constructor(
    protected readonly scheduler: Scheduler,
    protected node: Node,
  ) {
    super();
    this.path = node.x1.path(Journey.Read, 0, 0);
  }

  deliver(cycle: number): boolean {
    return this.passage === null ? this.arrive(cycle) : this.goOn(this.passage, cycle);
  }

  /** A link is carrying it, and it leaves the far controller at `arrival`. */
  relay(passage: Passage, arrival: number): void {
    const { node } = this.node.hops[passage.destination.id];
    this.account?.charge(Part.Ht, arrival);
    this.node = node;
    this.cycle = node.clock.cycleAt(arrival);
    this.crossOnPassage(passage, passage.journey < Journey.ReadResponse ? node.htMaster : node.htSlave);
  }

  /** It has reached its port in `cycle`, the present one. False if there is no room: it will be offered again. */
  protected abstract arrive(cycle: number): boolean;

  /** Leaves port `from` of the present node's X1 in `cycle`. */
  protected travel(journey: Journey, from: number, destination: Node, port: number, dataBytes: number): void {
    if (destination === this.node) this.cross(destination.x1.path(journey, from, port), dataBytes, Part.X1);
    else {
      this.passage = new Passage(this, journey, destination, port, dataBytes);
      this.crossOnPassage(this.passage, from);
    }
  }

  /** Leaves the near end of `path` in `cycle`. */
  protected cross(path: Path, dataBytes: number, part: Part): void {
    const { crossbar } = path;
    this.path = path;
    this.beats = crossbar.beatsOf(dataBytes);
    this.awaitCycle(this.cycle + crossbar.latencyCycles);
    this.account?.charge(part, this.entry.time);
  }

  /** For when it fires: claims its ports, and says whether it is across. If not, it will fire again. */
  protected claimPorts(): boolean {
    const { node, path, claimed } = this;
    const cycle = this.epoch === node.clock.epoch ? this.cycle : node.cycle;
    let start = cycle;
    if (claimed === Claimed.Nothing) {
      this.due = cycle;
      path.crossbar.counts.packets++;
      start = path.near.claim(cycle, this.beats);
    }
    if (start > cycle) this.claimed = Claimed.Near;
    else {
      if (claimed !== Claimed.Both) start = path.far.claim(cycle, this.beats);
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

  private awaitCycle(cycle: number): void {
    const { clock } = this.node;
    this.cycle = cycle;
    this.epoch = clock.epoch;
    this.scheduler.schedule(this, clock.timeOf(cycle));
  }

  /** Crosses the present node's X1: to its port if that is here, and otherwise to the next link's controller. */
  private crossOnPassage({ journey, destination, port, dataBytes }: Passage, from: number): void {
    const { node } = this;
    const { x1 } = node;
    if (node === destination) {
      this.cross(x1.path(journey, from, port), dataBytes, Part.X1);
      return;
    }
    const time = node.clock.timeOf(this.cycle + x1.latencyCycles);
    this.path = x1.path(journey, from, journey < Journey.ReadResponse ? node.htSlave : node.htMaster);
    this.beats = x1.beatsOf(dataBytes);
    this.epoch = OFF_EDGE;
    this.account?.charge(Part.X1, time);
    this.scheduler.schedule(this, time + node.hops[destination.id].link.controllerTime);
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
