import type { CrossbarConfig } from "../../configs/crossbar.ts";
import type { Counts, Statistics } from "../../sim/statistics.ts";
import { Fifo } from "./fifo.ts";
import type { x1Statistics } from "./statistics.ts";

type CrossbarCounts = Counts<typeof x1Statistics>;

/** What a channel needs to know of the thing that crosses it. */
export interface Packet {
  /** Port numbers at the two ends. */
  readonly from: number;
  readonly to: number;
  readonly beats: number;
  /** The cycle in which its first beat reaches the far end. */
  cycle: number;
  /** Hands it to the far end at the scheduler's time. False if there is no room. */
  deliver(): boolean;
}

/**
 * One AXI channel of a crossbar: each port at either end moves a beat a cycle, and the oldest packet goes first.
 * A packet claims its ports when it would arrive if they were idle, so claims come in time order, and a crossing is
 * one event unless a port is busy. Packets that wait for the far port are buffered, and leave the near one free.
 */
export class Channel {
  private readonly fromFree: Float64Array;
  private readonly toFree: Float64Array;

  /** The two vectors count the busy cycles of the ports at each end. */
  constructor(
    protected readonly counts: CrossbarCounts,
    private readonly fromBusy: Float64Array,
    private readonly toBusy: Float64Array,
  ) {
    this.fromFree = new Float64Array(fromBusy.length);
    this.toFree = new Float64Array(toBusy.length);
  }

  /** Takes the near port for the packet's beats. If that delays it, moves its cycle and returns true. */
  claimFrom(packet: Packet): boolean {
    this.counts.packets++;
    this.fromBusy[packet.from] += packet.beats;
    return this.claim(this.fromFree, packet.from, packet);
  }

  /** The same for the far port. */
  claimTo(packet: Packet): boolean {
    this.toBusy[packet.to] += packet.beats;
    return this.claim(this.toFree, packet.to, packet);
  }

  private claim(free: Float64Array, port: number, packet: Packet): boolean {
    const wait = free[port] - packet.cycle;
    if (wait > 0) {
      this.counts.arbitrationCycles += wait;
      packet.cycle += wait;
    }
    free[port] = packet.cycle + packet.beats;
    return wait > 0;
  }
}

/**
 * A channel from masters to slaves, which may be full. A few requests wait at each slave's port. One more stalls its
 * master, whose later requests wait behind it wherever they are going. Stalled masters go on in turn.
 */
export class RequestChannel extends Channel {
  /** By slave. */
  readonly waiting: Fifo<Packet>[];
  private readonly stalledAt: Fifo<number>[];
  /** By master. */
  readonly held: Fifo<Packet>[];
  private readonly stalled: Uint8Array;

  constructor(
    counts: CrossbarCounts,
    masterBusy: Float64Array,
    slaveBusy: Float64Array,
    private readonly bufferEntries: number,
  ) {
    super(counts, masterBusy, slaveBusy);
    this.waiting = Array.from(slaveBusy, () => new Fifo());
    this.stalledAt = Array.from(slaveBusy, () => new Fifo());
    this.held = Array.from(masterBusy, () => new Fifo());
    this.stalled = new Uint8Array(masterBusy.length);
  }

  /** Delivers a request that has crossed, now or when there is room. */
  present(packet: Packet): void {
    if (this.stalled[packet.from]) this.held[packet.from].push(packet);
    else this.enter(packet);
  }

  /** The cycle since which the slave's oldest request has waited, or Infinity. */
  waitingSince(slave: number): number {
    const waiting = this.waiting[slave];
    return waiting.length > 0 ? waiting.head.cycle : Number.POSITIVE_INFINITY;
  }

  /** Offers the slave its oldest waiting request again, and says whether it took one. */
  retry(slave: number, cycle: number): boolean {
    const waiting = this.waiting[slave];
    if (waiting.length === 0) return false;
    const since = waiting.head.cycle;
    if (!waiting.head.deliver()) return false;
    waiting.shift();
    this.counts.backPressureCycles += cycle - since;
    if (this.stalledAt[slave].length > 0) this.release(this.stalledAt[slave].shift(), cycle);
    return true;
  }

  private release(master: number, cycle: number): void {
    const held = this.held[master];
    this.stalled[master] = 0;
    while (held.length > 0 && !this.stalled[master]) {
      const packet = held.shift();
      this.counts.backPressureCycles += cycle - packet.cycle;
      packet.cycle = cycle;
      this.enter(packet);
    }
  }

  private enter(packet: Packet): void {
    const waiting = this.waiting[packet.to];
    if (waiting.length === 0 && packet.deliver()) return;
    waiting.push(packet);
    if (waiting.length <= this.bufferEntries) return;
    this.stalled[packet.from] = 1;
    this.stalledAt[packet.to].push(packet.from);
  }
}

/** X1 or X2. Write addresses travel with their data. */
export class Crossbar {
  readonly readAddress: RequestChannel;
  readonly readData: Channel;
  readonly write: RequestChannel;
  readonly writeResponse: Channel;
  private readonly beatBytes: number;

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
    this.beatBytes = widthBits / 8;
    this.readAddress = new RequestChannel(counts, new Float64Array(masters), new Float64Array(slaves), bufferEntries);
    this.readData = new Channel(counts, counts.readBusyBySlave, counts.readBusyByMaster);
    this.write = new RequestChannel(counts, counts.writeBusyByMaster, counts.writeBusyBySlave, bufferEntries);
    this.writeResponse = new Channel(counts, new Float64Array(slaves), new Float64Array(masters));
  }

  /** A packet with no data is one beat. */
  beatsOf(dataBytes: number): number {
    return Math.ceil(dataBytes / this.beatBytes) || 1;
  }

  /** A slave whose reads and writes share a queue has room: it takes the oldest of both. */
  retry(slave: number, cycle: number): void {
    const { readAddress, write } = this;
    if (readAddress.waiting[slave].length + write.waiting[slave].length === 0) return;
    while ((write.waitingSince(slave) < readAddress.waitingSince(slave) ? write : readAddress).retry(slave, cycle));
  }
}
