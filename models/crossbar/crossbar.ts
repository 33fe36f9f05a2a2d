import type { CrossbarConfig } from "../../configs/crossbar.ts";
import { Fifo } from "../../sim/fifo.ts";
import type { Counts, Statistics } from "../../sim/statistics.ts";
import { lowestBit } from "../address.ts";
import type { x1Statistics } from "./statistics.ts";

/** The AXI channels. The first two go from masters to slaves. Write addresses travel with their data. */
export const enum Channel {
  ReadAddress,
  Write,
  ReadData,
  WriteResponse,
}

/** A port is where a device, a master or a slave, meets one end of a channel. Each device has eight port numbers. */
const enum Port {
  DeviceShift = 3,
}

/** The port at which `device` sends on `channel`. */
export function nearPort(channel: Channel, device: number): number {
  return (device << Port.DeviceShift) | (channel << 1);
}

/** The port at which it receives. */
export function farPort(channel: Channel, device: number): number {
  return (device << Port.DeviceShift) | (channel << 1) | 1;
}

/** The number of the master or slave that has `port`. */
export function deviceAt(port: number): number {
  return port >> Port.DeviceShift;
}

/** What a crossbar needs to know of a request that has crossed it. */
export interface Packet {
  /** The ports at the two ends. */
  readonly near: number;
  readonly far: number;
  /** The cycle in which its first beat reaches the far end. */
  cycle: number;
  /** Hands it to the far end in `cycle`, which is the present one. False if there is no room. */
  deliver(cycle: number): boolean;
}

/**
 * X1 or X2. Each port moves a beat a cycle, and the oldest packet goes first.
 *
 * A slave may be full, and then a few requests wait at its port. One more stalls its master, whose later requests on
 * that channel wait behind it wherever they are going. Stalled masters go on in turn.
 */
export class Crossbar {
  /** Counts that `settle` has not yet moved to the statistics. The last is by port. */
  packets = 0;
  private arbitrationCycles = 0;
  private backPressureCycles = 0;
  private readonly busyCycles: number[];

  /** By port: the cycle from which it is free. */
  private readonly freeAt: number[];
  /** By port: at a slave, how many requests wait there; at a master, 1 if it is stalled. */
  private readonly blocked: number[];
  /** By port: at a slave, those requests; at a master, the ones behind the request that stalled it. */
  private readonly queues: Fifo<Packet>[];
  /** By a slave's port: the ports of the masters that it has stalled. */
  private readonly stalling: Fifo<number>[];
  private readonly beatBits: number;
  private readonly bufferEntries: number;
  private readonly counts: Counts<typeof x1Statistics>;

  constructor(
    { widthBits, bufferEntries }: CrossbarConfig,
    readonly latencyCycles: number,
    readonly masters: number,
    readonly slaves: number,
    statistics: Statistics,
    group: typeof x1Statistics,
  ) {
    const ports = { length: Math.max(masters, slaves) << Port.DeviceShift };
    this.busyCycles = Array.from(ports, () => 0);
    this.freeAt = Array.from(ports, () => 0);
    this.blocked = Array.from(ports, () => 0);
    this.queues = Array.from(ports, () => new Fifo());
    this.stalling = Array.from(ports, () => new Fifo());
    this.beatBits = lowestBit(widthBits / 8);
    this.bufferEntries = bufferEntries;
    this.counts = statistics.add(group, {
      readBusyByMaster: masters,
      readBusyBySlave: slaves,
      writeBusyByMaster: masters,
      writeBusyBySlave: slaves,
    });
    statistics.beforeReading(() => this.settle());
  }

  /** A packet with no data is one beat. */
  beatsOf(dataBytes: number): number {
    return dataBytes === 0 ? 1 : ((dataBytes - 1) >> this.beatBits) + 1;
  }

  /** Takes a port for `beats` cycles, as soon from `cycle` as it is free. Returns the first of them. */
  claim(port: number, cycle: number, beats: number): number {
    const start = Math.max(cycle, this.freeAt[port]);
    this.freeAt[port] = start + beats;
    this.busyCycles[port] += beats;
    this.arbitrationCycles += start - cycle;
    return start;
  }

  /** Delivers a request that has crossed, now or when there is room. */
  present(packet: Packet, cycle: number): void {
    const { blocked } = this;
    if ((blocked[packet.near] | blocked[packet.far]) !== 0 || !packet.deliver(cycle)) this.hold(packet);
  }

  /** A slave has room for the requests of one channel. */
  retryChannel(slave: number, channel: Channel, cycle: number): void {
    const port = farPort(channel, slave);
    while (this.blocked[port] > 0 && this.offerAgain(port, cycle));
  }

  /** A slave whose reads and writes share a queue has room: it takes the oldest of both. */
  retry(slave: number, cycle: number): void {
    const { blocked, queues } = this;
    const reads = farPort(Channel.ReadAddress, slave);
    const writes = farPort(Channel.Write, slave);
    while (blocked[reads] + blocked[writes] > 0) {
      const writeFirst =
        blocked[writes] > 0 && (blocked[reads] === 0 || queues[writes].head.cycle < queues[reads].head.cycle);
      if (!this.offerAgain(writeFirst ? writes : reads, cycle)) return;
    }
  }

  /** How many requests wait at a port. */
  waitingAt(port: number): number {
    return this.queues[port].length;
  }

  private hold(packet: Packet): void {
    const { blocked } = this;
    const { near, far } = packet;
    const stalled = blocked[near] !== 0;
    this.queues[stalled ? near : far].push(packet);
    if (stalled || ++blocked[far] <= this.bufferEntries) return;
    blocked[near] = 1;
    this.stalling[far].push(near);
  }

  /** Offers a slave its oldest waiting request, and says whether it took it. */
  private offerAgain(port: number, cycle: number): boolean {
    const queue = this.queues[port];
    const packet = queue.head;
    const since = packet.cycle;
    if (!packet.deliver(cycle)) return false;
    queue.shift();
    this.blocked[port]--;
    this.backPressureCycles += cycle - since;
    if (this.stalling[port].length > 0) this.release(this.stalling[port].shift(), cycle);
    return true;
  }

  private release(master: number, cycle: number): void {
    const queue = this.queues[master];
    this.blocked[master] = 0;
    while (queue.length > 0 && this.blocked[master] === 0) {
      const packet = queue.shift();
      this.backPressureCycles += cycle - packet.cycle;
      packet.cycle = cycle;
      this.present(packet, cycle);
    }
  }

  private settle(): void {
    const { counts, busyCycles } = this;
    counts.packets += this.packets;
    counts.arbitrationCycles += this.arbitrationCycles;
    counts.backPressureCycles += this.backPressureCycles;
    for (let master = 0; master < this.masters; master++) {
      counts.readBusyByMaster[master] += busyCycles[farPort(Channel.ReadData, master)];
      counts.writeBusyByMaster[master] += busyCycles[nearPort(Channel.Write, master)];
    }
    for (let slave = 0; slave < this.slaves; slave++) {
      counts.readBusyBySlave[slave] += busyCycles[nearPort(Channel.ReadData, slave)];
      counts.writeBusyBySlave[slave] += busyCycles[farPort(Channel.Write, slave)];
    }
    this.packets = this.arbitrationCycles = this.backPressureCycles = 0;
    busyCycles.fill(0);
  }
}
