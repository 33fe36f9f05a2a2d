import type { CrossbarConfig } from "../../configs/crossbar.ts";
import type { Counts, Statistics } from "../../sim/statistics.ts";
import { lowestBit } from "../address.ts";
import { Fifo } from "./fifo.ts";
import type { x1Statistics } from "./statistics.ts";

type CrossbarCounts = Counts<typeof x1Statistics>;

/**
 * The kinds of journey over a crossbar. Only the first two can be refused. The others share HyperTransport's response
 * channel and are always taken, so a slice that waits for them cannot deadlock.
 */
export const enum Journey {
  /** From a master to a slave. Write addresses travel with their data. */
  Read,
  Write,
  ProbeAnswer,
  /** From a slave to a master. Probes go this way too. */
  ReadResponse,
  WriteResponse,
}

/** What a crossbar needs to know of a request that has crossed it. */
export interface Packet {
  readonly path: Path;
  /** The cycle in which its first beat reaches the far end. */
  cycle: number;
  /** Hands it to the far end in `cycle`, which is the present one. False if there is no room. */
  deliver(cycle: number): boolean;
}

/** Where a master or a slave meets one AXI channel. It moves a beat a cycle, and the oldest packet goes first. */
export class Port {
  private freeAt = 0;
  /** Since they were last added to the statistics. */
  busyCycles = 0;
  /** At a slave, the requests that wait for room in it. At a master, those behind the one that stalled it. */
  readonly queue = new Fifo<Packet>();
  /** Of a master. */
  stalled = false;
  /** Of a slave: the masters that it has stalled. */
  readonly stalling = new Fifo<Port>();

  constructor(
    readonly number: number,
    private readonly counts: CrossbarCounts,
  ) {}

  /** Takes the port for `beats` cycles, as soon from `cycle` as it is free. Returns the first of them. */
  claim(cycle: number, beats: number): number {
    const { freeAt } = this;
    this.busyCycles += beats;
    if (freeAt <= cycle) {
      this.freeAt = cycle + beats;
      return cycle;
    }
    this.counts.arbitrationCycles += freeAt - cycle;
    this.freeAt = freeAt + beats;
    return freeAt;
  }
}

/** One way over a crossbar, on one channel. */
export class Path {
  constructor(
    readonly crossbar: Crossbar,
    readonly near: Port,
    readonly far: Port,
  ) {}
}

/** One AXI channel: a path from each port at its near end to each at its far end. */
class Channel {
  readonly near: Port[];
  readonly far: Port[];
  private readonly paths: Path[];
  private readonly farPorts: number;

  constructor(crossbar: Crossbar, nearPorts: number, farPorts: number) {
    const ports = (length: number): Port[] => Array.from({ length }, (_, number) => new Port(number, crossbar.counts));
    this.near = ports(nearPorts);
    this.far = ports(farPorts);
    this.paths = this.near.flatMap((near) => this.far.map((far) => new Path(crossbar, near, far)));
    this.farPorts = farPorts;
  }

  path(from: number, to: number): Path {
    return this.paths[from * this.farPorts + to];
  }
}

function moveBusyCycles(ports: readonly Port[], totals: Float64Array): void {
  for (const port of ports) {
    totals[port.number] += port.busyCycles;
    port.busyCycles = 0;
  }
}

/**
 * X1 or X2. A slave may be full, and then a few requests wait at its port. One more stalls its master, whose later
 * requests on that channel wait behind it wherever they are going. Stalled masters go on in turn.
 */
export class Crossbar {
  readonly counts: CrossbarCounts;
  readonly readAddress: Channel;
  readonly write: Channel;
  /** By `Journey`. */
  private readonly channels: Channel[];
  private readonly beatBits: number;
  private readonly bufferEntries: number;

  constructor(
    { widthBits, bufferEntries }: CrossbarConfig,
    readonly latencyCycles: number,
    masters: number,
    slaves: number,
    statistics: Statistics,
    group: typeof x1Statistics,
  ) {
    const counts = statistics.add(group, {
      readBusyByMaster: masters,
      readBusyBySlave: slaves,
      writeBusyByMaster: masters,
      writeBusyBySlave: slaves,
    });
    this.counts = counts;
    this.readAddress = new Channel(this, masters, slaves);
    this.write = new Channel(this, masters, slaves);
    const readData = new Channel(this, slaves, masters);
    const writeResponse = new Channel(this, slaves, masters);
    this.channels = [this.readAddress, this.write, this.write, readData, writeResponse];
    this.beatBits = lowestBit(widthBits / 8);
    this.bufferEntries = bufferEntries;
    statistics.beforeReading(() => {
      moveBusyCycles(readData.near, counts.readBusyBySlave);
      moveBusyCycles(readData.far, counts.readBusyByMaster);
      moveBusyCycles(this.write.near, counts.writeBusyByMaster);
      moveBusyCycles(this.write.far, counts.writeBusyBySlave);
    });
  }

  path(journey: Journey, from: number, to: number): Path {
    return this.channels[journey].path(from, to);
  }

  /** A packet with no data is one beat. */
  beatsOf(dataBytes: number): number {
    return dataBytes === 0 ? 1 : ((dataBytes - 1) >> this.beatBits) + 1;
  }

  /** Delivers a request that has crossed, now or when there is room. */
  present(packet: Packet, cycle: number): void {
    const { near, far } = packet.path;
    if (near.stalled) near.queue.push(packet);
    else if (far.queue.length > 0 || !packet.deliver(cycle)) {
      far.queue.push(packet);
      if (far.queue.length <= this.bufferEntries) return;
      near.stalled = true;
      far.stalling.push(near);
    }
  }

  /** A slave has room for reads, or for writes. */
  retryChannel(slave: number, write: boolean, cycle: number): void {
    const port = (write ? this.write : this.readAddress).far[slave];
    while (port.queue.length > 0 && this.offerAgain(port, cycle));
  }

  /** A slave whose reads and writes share a queue has room: it takes the oldest of both. */
  retry(slave: number, cycle: number): void {
    const reads = this.readAddress.far[slave];
    const writes = this.write.far[slave];
    while (reads.queue.length + writes.queue.length > 0) {
      const writeFirst =
        writes.queue.length > 0 && (reads.queue.length === 0 || writes.queue.head.cycle < reads.queue.head.cycle);
      if (!this.offerAgain(writeFirst ? writes : reads, cycle)) return;
    }
  }

  /** Offers a slave its oldest waiting request, and says whether it took it. */
  private offerAgain({ queue, stalling }: Port, cycle: number): boolean {
    const packet = queue.head;
    const since = packet.cycle;
    if (!packet.deliver(cycle)) return false;
    queue.shift();
    this.counts.backPressureCycles += cycle - since;
    if (stalling.length > 0) this.release(stalling.shift(), cycle);
    return true;
  }

  private release(master: Port, cycle: number): void {
    master.stalled = false;
    while (master.queue.length > 0 && !master.stalled) {
      const packet = master.queue.shift();
      this.counts.backPressureCycles += cycle - packet.cycle;
      packet.cycle = cycle;
      this.present(packet, cycle);
    }
  }
}
