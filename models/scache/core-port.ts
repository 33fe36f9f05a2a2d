import type { Config } from "../../configs/schema.ts";
import { PICOSECONDS_PER_NANOSECOND } from "../../sim/clock.ts";
import type { Counts, Statistics } from "../../sim/statistics.ts";
import { ADDRESS_BITS, LINE_BITS, lowestBit } from "../address.ts";
import { ABSENT } from "../cache/tag-array.ts";
import type { Node } from "../node.ts";
import type { Contention } from "./contention.ts";
import { Master, type Owner } from "./master.ts";
import { Is } from "./plan.ts";
import type { Planner } from "./planner.ts";
import { missStatistics } from "./statistics.ts";
import { Toggles } from "./toggles.ts";
import {
  type CorePort,
  type DirectoryEntry,
  Level,
  Maintenance,
  type Probed,
  Request,
  type Requester,
  type Transaction,
} from "./transaction.ts";
import type { Transfer } from "./transfer.ts";

const UNCONNECTED: Requester = { unblocked: () => {}, completed: () => {} };

/** A core's master port on X1, where its requests are made and their latencies counted. */
export class X1CorePort implements CorePort, Owner<Transfer> {
  private requester = UNCONNECTED;
  private readonly master: Master<Transfer>;
  private readonly counts: Counts<typeof missStatistics>;
  private readonly toggles: Toggles;

  /** `core` is counted across the board, as `caches` is, and `port` within the node. */
  constructor(
    private readonly core: number,
    node: Node,
    port: number,
    private readonly planner: Planner,
    private readonly caches: Probed[],
    private readonly contention: Contention,
    statistics: Statistics,
    { chips, core: { count } }: Config,
  ) {
    this.master = new Master(node, port, planner.router.nodes[node.id].x1[port], core, this);
    planner.cores[core] = this.master;
    this.counts = statistics.add(missStatistics, {
      addressToggles: ADDRESS_BITS,
      demandsByHome: chips,
      latencyByHome: chips,
      demandsByProbedCore: chips * count,
      latencyByProbedCore: chips * count,
    });
    this.toggles = new Toggles(this.counts.addressToggles);
    statistics.beforeReading(() => this.toggles.settle());
  }

  connect(caches: Probed, requester: Requester): void {
    this.caches[this.core] = caches;
    this.requester = requester;
  }

  request(kind: Request, line: number, prefetch: boolean): Transaction {
    const wanted = prefetch ? Is.CorePrefetch : kind <= Request.StoreFill ? Is.Demand : 0;
    // Truncating changes no value, but lets V8 keep the line as a small integer whatever array it came from.
    const transfer = this.planner.cached(this.master, kind, Math.trunc(line), wanted);
    if (transfer.flags & Is.Eviction) return transfer;
    this.counts.requests++;
    this.toggles.add(transfer.line);
    const others = transfer.probes & ~(1 << this.core);
    if (others !== 0) this.contention.add(line, this.core, others);
    return transfer;
  }

  warm(kind: Request, line: number): void {
    this.planner.warm(this.master, kind, Math.trunc(line));
  }

  uncached(write: boolean, address: number, bytes: number): Transaction {
    return this.planner.uncached(this.master, write, address, bytes);
  }

  send(transaction: Transaction, time: number, since: number): void {
    const transfer = transaction as Transfer;
    const { observers } = this.planner;
    for (let i = 0; i < observers.length; i++) observers[i].sent?.(transfer, time);
    transfer.send(time, since);
  }

  maintain(operation: Maintenance, address: number): DirectoryEntry | undefined {
    let entry: DirectoryEntry | undefined;
    this.planner.maintain(this.master, address, (directory, plan, victim) => {
      const { tags } = directory;
      const byIndex = operation === Maintenance.IndexInvalidate || operation === Maintenance.IndexLoadTag;
      const slot = byIndex
        ? tags.slotOf(plan.set, (address & ((1 << LINE_BITS) - 1)) % tags.ways)
        : directory.find(plan);
      if (slot !== ABSENT) entry = directory.entryAt(slot);
      if (operation === Maintenance.FetchAndLock) directory.lock(plan, victim);
      else if (operation !== Maintenance.IndexLoadTag && slot !== ABSENT) {
        directory.replace(plan.slice, plan.set, slot, victim);
      }
    });
    return entry;
  }

  unblocked(transfer: Transfer): void {
    this.requester.unblocked(transfer);
  }

  completed(transfer: Transfer): void {
    if (transfer.flags & Is.Demand) this.countDemand(transfer);
    this.requester.completed(transfer);
  }

  private countDemand({ account, since, level, home, probes }: Transfer): void {
    const { counts } = this;
    const latency = this.planner.scheduler.now - since;
    counts.demands++;
    counts.latency.add(latency / PICOSECONDS_PER_NANOSECOND);
    counts.demandsByHome[home.id]++;
    counts.latencyByHome[home.id] += latency;
    home.ledger.addTo(counts.latencySplit, account);
    if (level === Level.Dram) {
      counts.dramDemands++;
      home.ledger.addTo(counts.dramLatencySplit, account);
    }
    for (let cores = probes; cores !== 0; cores &= cores - 1) {
      counts.demandsByProbedCore[lowestBit(cores)]++;
      counts.latencyByProbedCore[lowestBit(cores)] += latency;
    }
  }
}
