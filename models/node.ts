import type { Config } from "../configs/schema.ts";
import { Clock, PICOSECONDS_PER_NANOSECOND } from "../sim/clock.ts";
import type { Scheduler } from "../sim/scheduler.ts";
import type { Statistics } from "../sim/statistics.ts";
import { Channel, Crossbar } from "./crossbar/crossbar.ts";
import { X2Slave } from "./crossbar/router.ts";
import { x1Statistics, x2Statistics } from "./crossbar/statistics.ts";
import type { DdrPort } from "./ddr/port.ts";
import type { Link } from "./ht/link.ts";
import type { Slave } from "./registers/address-map.ts";
import type { Ledger } from "./scache/ledger.ts";
import { SCache } from "./scache/scache.ts";
import { Slice } from "./scache/slice.ts";
import { COUNTED_SETS, sliceStatistics } from "./scache/statistics.ts";
import type { Probed } from "./scache/transaction.ts";

/** HT0 and HT1 are each a master and a slave of X1, after the cores and the slices. */
const HT_PORTS = 2;

/** The first step on the way to another node. */
interface Hop {
  link: Link;
  node: Node;
}

/** The I/O space of HT0 or HT1. */
export interface HtSpace extends Slave {
  /** Whether a cached access or a fetch goes out on the bus. If not, it is answered at once, with zeros. */
  prefetchable(address: number): boolean;
  /** Times an access that has crossed X1, and calls `done` when its answer is back there. */
  time(write: boolean, address: number, bytes: number, done: () => void): void;
}

/** One chip's share of the memory system: what lies between its cores, its links and its memory controllers. */
export class Node {
  /** Of the crossbars and the SCache. */
  readonly clock: Clock;
  readonly x1: Crossbar;
  readonly x2: Crossbar;
  readonly scache: SCache;
  readonly slices: Slice[];
  /** HT0's port numbers on X1. HT1's are the next. */
  readonly htMaster: number;
  readonly htSlave: number;
  /** PCI's port number on X2. */
  readonly pciMaster: number;
  /** By destination node. */
  readonly hops: Hop[] = [];
  /** For HT0 and HT1. Where there is none, an access is answered at once. */
  ht: readonly (HtSpace | undefined)[] = [];
  /** The picoseconds that a low-speed device adds to an access. */
  lowSpeedDelay: (address: number, bytes: number, write: boolean) => number = () => 0;
  /** When the low-speed bus, which serves one access at a time, is next free. */
  private lowSpeedFreeAt = 0;
  private convertedTime = Number.NaN;
  private convertedCycle = 0;

  constructor(
    readonly id: number,
    private readonly config: Config,
    readonly scheduler: Scheduler,
    readonly ledger: Ledger,
    statistics: Statistics,
    caches: readonly Probed[],
    readonly controllers: readonly DdrPort[],
  ) {
    const { crossbar, scache, core } = config;
    this.clock = new Clock(core.clockMHz);
    this.htMaster = core.count;
    this.htSlave = this.pciMaster = scache.slices;
    const x1Ports = [core.count + HT_PORTS, scache.slices + HT_PORTS] as const;
    this.x1 = new Crossbar(crossbar, crossbar.x1Cycles, ...x1Ports, statistics, x1Statistics);
    this.x2 = new Crossbar(crossbar, crossbar.x2Cycles, scache.slices + 1, X2Slave.Count, statistics, x2Statistics);
    this.scache = new SCache(config, id, caches);
    const accessesBySet = Math.min(this.scache.sets, COUNTED_SETS);
    this.slices = Array.from({ length: scache.slices }, (_, port) => {
      return new Slice(scache, statistics.add(sliceStatistics, { accessesBySet }), this.x1, port);
    });
    statistics.beforeReading(() => {
      for (const slice of this.slices) slice.settle(this.cycle);
    });
    controllers.forEach((controller, slave) => {
      controller.onRoom = (write) =>
        this.x2.retryChannel(slave, write ? Channel.Write : Channel.ReadAddress, this.cycle);
    });
  }

  /** The present cycle. Many ask at one time. */
  get cycle(): number {
    const { now } = this.scheduler;
    if (now !== this.convertedTime) {
      this.convertedTime = now;
      this.convertedCycle = this.clock.cycleAt(now);
    }
    return this.convertedCycle;
  }

  /** An access has reached low-speed I/O or the registers. Returns when it is answered. */
  accessDevice(slave: X2Slave, address: number, bytes: number, write: boolean): number {
    const { now } = this.scheduler;
    const { lowSpeedNs, registerCycles } = this.config.crossbar;
    if (slave !== X2Slave.LowSpeed) return this.clock.after(now, registerCycles);
    const busTime = Math.max(now, this.lowSpeedFreeAt) + Math.round(lowSpeedNs * PICOSECONDS_PER_NANOSECOND);
    this.lowSpeedFreeAt = busTime + this.lowSpeedDelay(address, bytes, write);
    return this.lowSpeedFreeAt;
  }
}
