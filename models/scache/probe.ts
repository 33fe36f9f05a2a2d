import { LINE_BYTES } from "../address.ts";
import { deviceAt } from "../crossbar/crossbar.ts";
import { Journey, Message } from "../crossbar/message.ts";
import type { Node } from "../node.ts";

export interface Prober {
  /** A probe's answer has reached the slice, in `cycle` of its clock. */
  answered(cycle: number): void;
}

/** The round trip from a slice to one core that holds its line. */
class Probe extends Message {
  private prober: Prober | null = null;
  private home = this.node;
  private slice = 0;
  private answerBytes = 0;
  private answering = false;

  constructor(
    node: Node,
    private readonly pool: Probe[],
  ) {
    super(node);
  }

  start(prober: Prober, home: Node, slice: number, cycle: number, node: Node, port: number, dirty: boolean): void {
    this.prober = prober;
    this.node = this.home = home;
    this.slice = slice;
    this.cycle = cycle;
    this.answerBytes = dirty ? LINE_BYTES : 0;
    this.answering = false;
    this.travel(Journey.ReadResponse, slice, node, port, 0);
  }

  fire(): void {
    if (this.claimPorts(this.node.x1)) this.deliver(this.cycle);
  }

  protected arrive(): boolean {
    if (this.answering) {
      this.prober?.answered(this.cycle);
      this.pool.push(this);
    } else {
      this.answering = true;
      this.cycle += this.home.slices[this.slice].probeCycles;
      this.travel(Journey.ProbeAnswer, deviceAt(this.far), this.home, this.slice, this.answerBytes);
    }
    return true;
  }
}

/** Sends probes to the cores of a board. */
export class Probes {
  private readonly pool: Probe[] = [];

  constructor(
    private readonly nodes: readonly Node[],
    private readonly coresPerNode: number,
  ) {}

  send(prober: Prober, home: Node, slice: number, cycle: number, core: number, dirty: boolean): void {
    const probe = this.pool.pop() ?? new Probe(home, this.pool);
    const node = this.nodes[Math.floor(core / this.coresPerNode)];
    probe.start(prober, home, slice, cycle, node, core % this.coresPerNode, dirty);
  }
}
