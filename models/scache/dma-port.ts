import { lineOf } from "../address.ts";
import { type Bus, PCI_MASTER } from "../crossbar/bus.ts";
import { Route, Target, X2Slave } from "../crossbar/router.ts";
import type { MasterPort } from "../devices/wiring.ts";
import type { Node } from "../node.ts";
import { Master, type Owner } from "./master.ts";
import { NO_CORE } from "./plan.ts";
import type { Planner } from "./planner.ts";
import type { Transfer } from "./transfer.ts";

/** The port of a master with no cache: HT0 or HT1 on X1, or PCI on X2. */
export class DmaPort implements MasterPort, Owner<Transfer> {
  private readonly route = new Route();
  private readonly master: Master<Transfer>;
  /** What each transfer calls when it completes. Transfers are reused, so this does not grow. */
  private readonly waiting = new Map<Transfer, () => void>();

  constructor(
    private readonly nodes: readonly Node[],
    private readonly node: Node,
    private readonly port: number,
    private readonly planner: Planner,
    private readonly bus: Bus,
  ) {
    const { x1, pci } = planner.router.nodes[node.id];
    const onPci = port === PCI_MASTER;
    this.master = new Master(node, onPci ? node.pciMaster : port, onPci ? pci : x1[port], NO_CORE, this);
  }

  read(address: number, into: Uint8Array): void {
    this.bus.readBlock(address, into);
  }

  write(address: number, from: Uint8Array): void {
    this.bus.writeBlock(address, from);
  }

  time(write: boolean, address: number, bytes: number, cached: boolean, done: () => void, allocate = false): void {
    const { planner, port, master } = this;
    const { now } = planner.scheduler;
    let transfer: Transfer;
    if (port === PCI_MASTER) transfer = planner.pci(master, write, address, bytes);
    else if (cached) transfer = planner.dma(master, write, address, bytes, allocate);
    else transfer = planner.uncached(master, write, address, bytes);
    this.waiting.set(transfer, done);
    if (port === PCI_MASTER) transfer.sendFromPci();
    else transfer.send(now, now);
  }

  /** It has sent each transfer already. */
  unblocked(): void {}

  completed(transfer: Transfer): void {
    this.waiting.get(transfer)?.();
  }

  isCached(address: number): boolean {
    const { route, node } = this;
    const { router } = this.planner;
    if (this.port !== PCI_MASTER) {
      router.acrossX1(node.id, this.port, address, 0, route);
      return route.target === Target.SCache && this.nodes[route.node].scache.holds(lineOf(route.address));
    }
    router.fromPci(node.id, address, route);
    return route.slave < X2Slave.LowSpeed && router.aliasesOf(route).some((alias) => node.scache.holds(lineOf(alias)));
  }
}
