import type { Config } from "../../configs/schema.ts";
import { PICOSECONDS_PER_NANOSECOND } from "../../sim/clock.ts";
import type { Counts, Statistics } from "../../sim/statistics.ts";
import { ADDRESS_BITS, LINE_BITS, lowestBit } from "../address.ts";
import { ABSENT } from "../cache/tag-array.ts";
import type { Node } from "../node.ts";
import type { Contention } from "./contention.ts";
import { Is } from "./plan.ts";
import type { Planner } from "./planner.ts";
import { missStatistics, Part } from "./statistics.ts";
import { Toggles } from "./toggles.ts";
import {
  type CorePort,
  type DirectoryEntry,
  Level,
  Maintenance,
  type Probed,
  type Request,
  type Requester,
  type Transaction,
} from "./transaction.ts";
import { Master, type Owner, type Transfer } from "./transfer.ts";

const UNCONNECTED: Requester = { unblocked: () => {}, completed: () => {} };

/** A core's master port on X1, where its requests are made and their latencies counted. */
export class X1CorePort implements CorePort, Owner {
  private requester = UNCONNECTED;
  private readonly master: Master;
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
    const transfer = this.planner.cached(this.master, kind, line);
    const { plan } = transfer;
    if (prefetch) plan.flags |= Is.CorePrefetch;
    if (plan.flags & Is.Eviction) return transfer;
    if (!prefetch) plan.flags |= Is.Demand;
    this.counts.requests++;
    this.toggles.add(line);
    const others = plan.probes & ~(1 << this.core);
    if (others !== 0) this.contention.add(line, this.core, others);
    return transfer;
  }

  warm(kind: Request, line: number): void {
    this.planner.warm(this.master, kind, line);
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
      const { ways } = directory.tags;
      const byIndex = operation === Maintenance.IndexInvalidate || operation === Maintenance.IndexLoadTag;
      const slot = byIndex ? plan.set * ways + ((address & ((1 << LINE_BITS) - 1)) % ways) : directory.find(plan);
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
    if (transfer.plan.flags & Is.Demand) this.countDemand(transfer);
    this.requester.completed(transfer);
  }

  private countDemand({ spent, since, level, home, plan }: Transfer): void {
    const { counts } = this;
    const latency = this.planner.scheduler.now - since;
    counts.demands++;
    counts.latency.add(latency / PICOSECONDS_PER_NANOSECOND);
    counts.demandsByHome[home.id]++;
    counts.latencyByHome[home.id] += latency;
    for (let part = 0; part < Part.Count; part++) counts.latencySplit[part] += spent[part];
    if (level === Level.Dram) {
      counts.dramDemands++;
      for (let part = 0; part < Part.Count; part++) counts.dramLatencySplit[part] += spent[part];
    }
    for (let cores = plan.probes; cores !== 0; cores &= cores - 1) {
      counts.demandsByProbedCore[lowestBit(cores)]++;
      counts.latencyByProbedCore[lowestBit(cores)] += latency;
    }
  }
}
