import type { Config } from "../configs/schema.ts";
import type { Scheduler } from "../sim/scheduler.ts";
import type { Statistics } from "../sim/statistics.ts";
import type { Bus } from "./crossbar/bus.ts";
import { Router } from "./crossbar/router.ts";
import type { DdrPort } from "./ddr/port.ts";
import type { MasterPort } from "./devices/wiring.ts";
import type { Link } from "./ht/link.ts";
import { linkNode } from "./ht/topology.ts";
import { Node } from "./node.ts";
import { NodeRegisters } from "./node-registers.ts";
import { Contention } from "./scache/contention.ts";
import { X1CorePort } from "./scache/core-port.ts";
import { DmaPort } from "./scache/dma-port.ts";
import { Ledger } from "./scache/ledger.ts";
import { Planner } from "./scache/planner.ts";
import type { CorePort, Probed } from "./scache/transaction.ts";
import type { Observer } from "./scache/transfer.ts";
import { Watchdog } from "./scache/watchdog.ts";

/** Everything between the cores' miss queues and the memory controllers, on all the chips of a board. */
export class MemorySystem {
  readonly router: Router;
  readonly nodes: Node[];
  /** By node. */
  readonly registers: NodeRegisters[];
  /** By node: its links to its X and Y neighbours. */
  readonly links: Link[][];
  /** By core, across the board. */
  readonly ports: CorePort[];
  readonly contention = new Contention();
  private readonly planner: Planner;
  private readonly watchdog: Watchdog;

  /** `controllers` is by node. */
  constructor(
    config: Config,
    scheduler: Scheduler,
    statistics: Statistics,
    controllers: readonly (readonly DdrPort[])[],
  ) {
    const { chips, core } = config;
    const cores = chips * core.count;
    const caches: Probed[] = [];
    this.router = new Router(config);
    const ledger = new Ledger();
    this.nodes = controllers.map((ports, id) => new Node(id, config, scheduler, ledger, statistics, caches, ports));
    this.registers = this.nodes.map((node) => new NodeRegisters(config, node, this.router.nodes[node.id]));
    this.links = this.nodes.map((node) => linkNode(node, this.nodes, config, scheduler, statistics));
    this.planner = new Planner(config, scheduler, this.router, this.nodes);
    this.watchdog = new Watchdog(this.planner.order, this.nodes, scheduler, config.scache.watchdogCycles);
    this.ports = Array.from({ length: cores }, (_, id) => {
      const node = this.nodes[Math.floor(id / core.count)];
      return new X1CorePort(id, node, id % core.count, this.planner, caches, this.contention, statistics, config);
    });
    statistics.include(this.contention);
  }

  /** Transactions that have been made and have not finished. */
  get unfinished(): number {
    return this.planner.order.size;
  }

  /** `master` is one of the node's HT masters, or PCI_MASTER; `bus` moves its data. */
  dmaPort(node: Node, master: number, bus: Bus): MasterPort {
    return new DmaPort(this.nodes, node, master, this.planner, bus);
  }

  observe(observer: Observer): void {
    this.planner.observers.push(observer);
  }

  /** The watchdog: call it between runs of events. */
  checkProgress(): void {
    if (this.unfinished > 0) this.watchdog.check();
  }
}
