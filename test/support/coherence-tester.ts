import { LINE_BYTES, lineOf, NODE_BYTES } from "../../models/address.ts";
import { Chip } from "../../models/chip.ts";
import { CacheController, Intent } from "../../models/core/cache-controller.ts";
import { MissQueue } from "../../models/core/miss-queue.ts";
import { Miss, No } from "../../models/core/misses.ts";
import { PrivateCaches } from "../../models/core/private-caches.ts";
import { coreStatistics } from "../../models/core/statistics.ts";
import { Bus } from "../../models/crossbar/bus.ts";
import { BackgroundTraffic } from "../../models/devices/background-traffic.ts";
import { HyperTransport } from "../../models/ht/hypertransport.ts";
import { Is } from "../../models/scache/plan.ts";
import { Maintenance } from "../../models/scache/transaction.ts";
import type { Transfer } from "../../models/scache/transfer.ts";
import { Clock } from "../../sim/clock.ts";
import { Random } from "../../sim/random.ts";
import { Callback } from "../../sim/scheduler.ts";
import { Arena } from "../../sim/wasm/arena.ts";
import { checkInvariants, violation } from "./coherence-invariants.ts";
import { MemoryRig, RAM } from "./memory-rig.ts";

const arena = new Arena();

/** Caches and queues so small that every corner of the protocol is met often. */
const TINY = {
  "core.prefetcher": "stream",
  "core.l1i": { sizeBytes: 128, ways: 2 },
  "core.l1d": { sizeBytes: 256, ways: 2 },
  "core.vcache.sizeBytes": 256,
  "core.vcache.ways": 2,
  "core.queues.missEntries": 2,
  "core.storeFillLines": 1,
  "scache.sliceBytes": 512,
  "scache.ways": 4,
  "scache.queueEntries": 2,
  "scache.prefetchLines": 2,
  "crossbar.bufferEntries": 1,
  "dma.ht": { rateMBps: 100, transferBytes: 128, start: RAM, rangeBytes: 4096, outstanding: 2 },
  "dma.pci": { rateMBps: 20, transferBytes: 64 },
  "ddr.readQueueEntries": 1,
  "ddr.writeQueueEntries": 2,
  "ddr.writeDrainEntries": 2,
  "ddr.bankQueueEntries": 1,
};

const INTENTS = [Intent.Fetch, Intent.Read, Intent.Read, Intent.Read, Intent.Own, Intent.Write, Intent.Write];
const MAINTENANCE = [Maintenance.HitInvalidate, Maintenance.IndexInvalidate, Maintenance.FetchAndLock];
const HOT_LINES = 4;
const LINES_PER_NODE = 96;
const STORE_BYTES = 16;
const WINDOW = 6;
const DMA_IN_FLIGHT = 3;
const CHECK_INTERVAL = 64;

/**
 * Drives real private caches, DMA and the CACHE instruction at random over a few lines. It checks single writer,
 * inclusion, exclusion and the directory, that no store is lost, that the transactions on a line finish in the
 * order made with latencies whose parts add up, and that every one finishes.
 */
export class CoherenceTester {
  readonly rig: MemoryRig;
  readonly caches: PrivateCaches[] = [];
  operations = 0;
  private limit = 0;
  private readonly random: Random;
  private readonly clock: Clock;
  /** By line: the cores' unfinished transactions, oldest first. */
  private readonly unfinished = new Map<number, object[]>();
  /** Lines stored to, and not written to memory since. */
  private readonly unsaved = new Set<number>();

  constructor(set = {}, preset?: string) {
    this.rig = new MemoryRig({ ...TINY, ...set }, preset);
    const { config, memory } = this.rig;
    this.random = new Random(config.seed, "coherence tester");
    this.clock = new Clock(config.core.clockMHz);
    for (const core of memory.ports.keys()) this.startCore(core);
    for (const { id } of memory.nodes) {
      for (let slot = 0; slot < DMA_IN_FLIGHT; slot++) this.startDma(id);
    }
    this.startDevices();
    memory.observe({ finished: (transfer) => this.finished(transfer) });
  }

  run(operations: number): void {
    const { memory } = this.rig;
    this.limit = operations;
    this.rig.run();
    const dirty = checkInvariants(this.caches, memory.nodes);
    if (this.operations < operations || memory.unfinished > 0) throw new Error("progress: requests never finished");
    for (const line of this.unsaved) {
      if (!dirty.has(line)) throw violation("lost store", line, "is clean everywhere, and memory was not written");
    }
  }

  private after(cycles: number, action: () => void): void {
    const { scheduler } = this.rig;
    scheduler.schedule(new Callback(action), this.clock.after(scheduler.now, cycles));
  }

  private pickLine(): number {
    const { random } = this;
    const offset = random.below(random.below(2) === 0 ? HOT_LINES : LINES_PER_NODE);
    return lineOf(random.below(this.rig.config.chips) * NODE_BYTES + RAM) + offset;
  }

  /** Counts an operation, unless there have been enough. */
  private more(): boolean {
    if (this.operations >= this.limit) return false;
    if (++this.operations % CHECK_INTERVAL === 0) checkInvariants(this.caches, this.rig.memory.nodes);
    return true;
  }

  private startCore(core: number): void {
    const { random, clock, rig } = this;
    const { config, scheduler } = rig;
    const port = rig.memory.ports[core];
    const request = port.request.bind(port);
    port.request = (kind, line, offset, prefetch) => {
      const transaction = request(kind, line, offset, prefetch);
      this.unfinished.set(line, [...(this.unfinished.get(line) ?? []), transaction]);
      return transaction;
    };
    const counts = rig.statistics.add(coreStatistics);
    const caches = new PrivateCaches(config.core, config.seed, core, arena);
    const { misses } = caches;
    const queue = new MissQueue(config.core.queues.missEntries, misses, port, scheduler, clock, counts);
    const on = { instructionPrefetch: true, dataPrefetch: true, storePrefetch: true, storeFill: true, scDelay: true };
    const controller = new CacheController(config.core, caches, queue, port, on, counts, arena);
    this.caches.push(caches);
    let underWay: number[] = [];
    let unsent = 0;

    // As in a core, a request is sent some time after it is made, and not always in order.
    const sendLater = (miss: number, prefetches: number): void => {
      if (miss !== No.Miss && !underWay.includes(miss)) underWay.push(miss);
      for (let next = prefetches; next !== No.Miss; next = misses.rows[next + Miss.Next]) underWay.push(next);
      if (miss === No.Miss && prefetches === No.Miss) return;
      unsent++;
      this.after(random.below(random.below(16) === 0 ? 2000 : 20), () => {
        const cycle = clock.cycleAt(scheduler.now) + random.below(40);
        unsent--;
        if (miss !== No.Miss) queue.demand(miss, cycle);
        queue.post(prefetches, cycle);
      });
    };

    let line = this.pickLine();
    let intent = Intent.Read;
    const operate = (): void => {
      const dice = random.below(100);
      // Runs of adjacent lines wake the prefetchers and store fill.
      if (dice < 40) line++;
      else {
        line = this.pickLine();
        intent = INTENTS[random.below(INTENTS.length)];
      }
      if (dice === 99)
        port.maintain(MAINTENANCE[random.below(MAINTENANCE.length)], line * LINE_BYTES + random.below(4));
      else if (dice === 98) sendLater(controller.uncached(false, line * LINE_BYTES, 8), No.Miss);
      else {
        const whole = intent === Intent.Write && dice % 4 > 0;
        for (let offset = 0; offset < (whole ? LINE_BYTES : 1); offset += STORE_BYTES) {
          controller.access(intent, line, offset, STORE_BYTES, 0);
          sendLater(controller.miss, controller.prefetches);
        }
        if (intent === Intent.Write) this.unsaved.add(line);
      }
    };
    const step = (): void => {
      underWay = underWay.filter((miss) => misses.rows[miss + Miss.Done] === No.Cycle);
      if (unsent === 0) misses.recycle();
      const full = underWay.length >= WINDOW;
      if (full ? this.operations >= this.limit : !this.more()) return;
      if (!full) operate();
      this.after(1 + random.below(full ? 1000 : 30), step);
    };
    this.after(0, step);
  }

  /** Background traffic from each chip's real devices: over the link behind HT1, and over PCI. */
  private startDevices(): void {
    const { config, scheduler, statistics, memory, controllers, storage, slaves } = this.rig;
    const context = { config, scheduler, statistics };
    const devices = memory.nodes.map(({ id }) => {
      const busOf = (master: number): Bus => new Bus(memory.router, storage, slaves, id, master);
      const hooks = { busOf, onRouteChange: () => {}, warn: () => {} };
      return new Chip({ ...context, ...hooks, id, memory, controllers: controllers[id] }).devices;
    });
    HyperTransport.join(
      devices.map(({ ht }) => ht),
      memory.links,
    );
    new BackgroundTraffic(
      context,
      devices.flatMap(({ dmaDevices }) => dmaDevices),
      () => this.operations < this.limit,
    );
  }

  private startDma(node: number): void {
    const { random } = this;
    const ports = [this.rig.dma("ht0", node), this.rig.dma("ht1", node)];
    const step = (): void => {
      if (!this.more()) return;
      const [write, cached, allocate] = [random.below(2) === 0, random.below(8) > 0, random.below(4) === 0];
      const bytes = random.below(2) === 0 ? LINE_BYTES : 8;
      const done = (): void => this.after(random.below(1000), step);
      ports[random.below(2)].time(write, this.pickLine() * LINE_BYTES, bytes, cached, done, allocate);
    };
    this.after(0, step);
  }

  private finished(transfer: Transfer): void {
    const { line, spent, since } = transfer;
    if (transfer.is(Is.WritingMemory) && !transfer.is(Is.Uncached)) this.unsaved.delete(line);
    const parts = spent.reduce((sum, part) => sum + part);
    if (parts !== this.rig.scheduler.now - since || spent.some((part) => part < 0)) {
      throw violation("latency split", line, `took ${this.rig.scheduler.now - since} ps, split as ${spent.join(" ")}`);
    }
    if (transfer.core < 0 || transfer.is(Is.Uncached)) return;
    if (this.unfinished.get(line)?.shift() !== transfer) throw violation("order", line, "finished out of turn");
  }
}
