import type { Config } from "../../configs/schema.ts";
import { Random } from "../../sim/random.ts";
import type { Scheduler } from "../../sim/scheduler.ts";
import type { Statistics } from "../../sim/statistics.ts";
import type { Node } from "../node.ts";
import { Link } from "./link.ts";
import { linkStatistics } from "./statistics.ts";

/** A node number's bit 0 is its X, and bit 1 its Y. */
const DIMENSIONS = [1, 2];

/**
 * Gives `node` its outgoing links to its neighbours, X first, and its routes. Going X then Y never turns back, so
 * the ring has no cycle of waiting buffers, and a response between opposite corners takes the other way round.
 */
export function linkNode(
  node: Node,
  nodes: readonly Node[],
  config: Config,
  scheduler: Scheduler,
  statistics: Statistics,
): Link[] {
  const { ht, seed } = config;
  return DIMENSIONS.filter((bit) => bit < nodes.length).map((bit) => {
    const random = new Random(seed, `link ${node.id} ${bit}`);
    const link = new Link(ht, scheduler, statistics.add(linkStatistics), random);
    link.connect(ht.ht0Bits, ht.clockMHz);
    for (const { id } of nodes) {
      if ((id ^ node.id) & bit) node.hops[id] ??= { link, node: nodes[node.id ^ bit] };
    }
    return link;
  });
}
