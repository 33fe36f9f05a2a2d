import { lineOf } from "../address.ts";
import { type Bus, PCI_MASTER } from "../crossbar/bus.ts";
import { Route, Target, X2Slave } from "../crossbar/router.ts";
import type { MasterPort } from "../devices/wiring.ts";
import type { Node } from "../node.ts";
import { NO_CORE } from "./plan.ts";
import type { Planner } from "./planner.ts";
import type { Transfer } from "./transfer.ts";

/** The port of a master with no cache: HT0 or HT1 on X1, or PCI on X2. */
export class DmaPort implements MasterPort {
  private readonly route = new Route();

  constructor(
    private readonly nodes: readonly Node[],
    private readonly node: Node,
    private readonly master: number,
    private readonly planner: Planner,
    private readonly bus: Bus,
  ) {}

  read(address: number, into: Uint8Array): void {
    this.bus.readBlock(address, into);
  }

  write(address: number, from: Uint8Array): void {
    this.bus.writeBlock(address, from);
  }

  time(write: boolean, address: number, bytes: number, cached: boolean, done: () => void, allocate = false): void {
    const { planner, node, master } = this;
    const { now } = planner.scheduler;
    let transfer: Transfer;
    if (master === PCI_MASTER) transfer = planner.pci(write, node, address, bytes);
    else if (cached) transfer = planner.dma(write, node, master, address, bytes, allocate);
    else transfer = planner.uncached(write, NO_CORE, node, master, address, bytes);
    transfer.owner = { unblocked: () => {}, completed: done };
    if (master === PCI_MASTER) transfer.sendFromPci();
    else transfer.send(now, now);
  }

  isCached(address: number): boolean {
    const { route, node } = this;
    const { router } = this.planner;
    if (this.master !== PCI_MASTER) {
      router.acrossX1(node.id, this.master, address, 0, route);
      return route.target === Target.SCache && this.nodes[route.node].scache.holds(lineOf(route.address));
    }
    router.fromPci(node.id, address, route);
    return route.slave < X2Slave.LowSpeed && router.aliasesOf(route).some((alias) => node.scache.holds(lineOf(alias)));
  }
}
