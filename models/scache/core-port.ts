import { PICOSECONDS_PER_NANOSECOND } from "../../sim/clock.ts";
import type { Counts } from "../../sim/statistics.ts";
import { LINE_BITS, lowestBit } from "../address.ts";
import { ABSENT } from "../cache/tag-array.ts";
import type { Node } from "../node.ts";
import type { Contention } from "./contention.ts";
import type { Planner } from "./planner.ts";
import { type missStatistics, PARTS } from "./statistics.ts";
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
import type { Owner, Transfer } from "./transfer.ts";

const UNCONNECTED: Requester = { unblocked: () => {}, completed: () => {} };
const WORD = 2 ** 32;

/** A core's master port on X1, where its requests are made and their latencies counted. */
export class X1CorePort implements CorePort, Owner {
  private requester = UNCONNECTED;
  private lastLine = ABSENT;

  /** `core` is counted across the board, as `caches` is, and `master` within the node. */
  constructor(
    private readonly core: number,
    private readonly node: Node,
    private readonly master: number,
    private readonly planner: Planner,
    private readonly caches: Probed[],
    private readonly contention: Contention,
    private readonly counts: Counts<typeof missStatistics>,
  ) {}

  connect(caches: Probed, requester: Requester): void {
    this.caches[this.core] = caches;
    this.requester = requester;
  }

  request(kind: Request, line: number, prefetch: boolean): Transaction {
    const transfer = this.planner.cached(kind, this.core, this.node, this.master, line);
    const { plan } = transfer;
    transfer.owner = this;
    plan.prefetch = prefetch;
    if (plan.isEviction) return transfer;
    this.counts.requests++;
    if (this.lastLine !== ABSENT) {
      this.countToggles(line ^ this.lastLine, LINE_BITS);
      this.countToggles((line / WORD) ^ (this.lastLine / WORD), LINE_BITS + 32);
    }
    this.lastLine = line;
    const others = plan.probes & ~(1 << this.core);
    if (others !== 0) this.contention.add(line, this.core, others);
    return transfer;
  }

  warm(kind: Request, line: number): void {
    this.planner.warm(kind, this.core, this.node, this.master, line);
  }

  uncached(write: boolean, address: number, bytes: number): Transaction {
    const transfer = this.planner.uncached(write, this.core, this.node, this.master, address, bytes);
    transfer.owner = this;
    return transfer;
  }

  send(transaction: Transaction, time: number, since: number): void {
    const transfer = transaction as Transfer;
    const { observers } = this.planner;
    for (let i = 0; i < observers.length; i++) observers[i].sent?.(transfer, time);
    transfer.send(time, since);
  }

  maintain(operation: Maintenance, address: number): DirectoryEntry | undefined {
    let entry: DirectoryEntry | undefined;
    this.planner.maintain(this.node, this.master, address, (directory, plan, victim) => {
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
    if (transfer.plan.isDemand) this.countDemand(transfer);
    this.requester.completed(transfer);
  }

  private countToggles(differing: number, first: number): void {
    const { addressToggles } = this.counts;
    for (let bits = differing; bits !== 0; bits &= bits - 1) addressToggles[first + lowestBit(bits)]++;
  }

  private countDemand({ spent, since, level, home, plan }: Transfer): void {
    const { counts } = this;
    const latency = this.planner.scheduler.now - since;
    counts.demands++;
    counts.latency.add(latency / PICOSECONDS_PER_NANOSECOND);
    counts.demandsByHome[home.id]++;
    counts.latencyByHome[home.id] += latency;
    for (let part = 0; part < PARTS.length; part++) counts.latencySplit[part] += spent[part];
    if (level === Level.Dram) {
      counts.dramDemands++;
      for (let part = 0; part < PARTS.length; part++) counts.dramLatencySplit[part] += spent[part];
    }
    for (let cores = plan.probes; cores !== 0; cores &= cores - 1) {
      counts.demandsByProbedCore[lowestBit(cores)]++;
      counts.latencyByProbedCore[lowestBit(cores)] += latency;
    }
  }
}
