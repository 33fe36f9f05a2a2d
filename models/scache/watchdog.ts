import { PICOSECONDS_PER_NANOSECOND } from "../../sim/clock.ts";
import { SimulationError } from "../../sim/errors.ts";
import type { Scheduler } from "../../sim/scheduler.ts";
import { hex, LINE_BYTES } from "../address.ts";
import { Channel, type Crossbar, farPort, nearPort } from "../crossbar/crossbar.ts";
import type { Node } from "../node.ts";
import { NO_CORE } from "./plan.ts";
import { REQUESTS } from "./statistics.ts";
import { Stage, type Transfer } from "./transfer.ts";

/** By stage. */
const PLACES = [
  "has not started",
  "is on its way to its slice",
  "waits for an earlier request on its line",
  "waits for a queue entry",
  "waits for probes",
  "is on its way over X2",
  "is at its memory controller",
  "is at a device",
  "is on its way back over X2",
  "is on its way back to its master",
];

function describe({ core, kind, line, home, slice, stage }: Transfer): string {
  const master = core === NO_CORE ? "" : ` by core ${core}`;
  const where = `node ${home.id}, slice ${slice}`;
  return `${REQUESTS[kind]} of ${hex(line * LINE_BYTES)}${master} (${where}) ${PLACES[stage]}`;
}

function crossbarQueues(name: string, crossbar: Crossbar): string {
  const at = (length: number, portOf: typeof nearPort): string => {
    const on = (channel: Channel): string =>
      Array.from({ length }, (_, device) => crossbar.waitingAt(portOf(channel, device))).join(" ");
    return `reads ${on(Channel.ReadAddress)}, writes ${on(Channel.Write)}`;
  };
  return `${name} by slave: ${at(crossbar.slaves, farPort)}; stalled by master: ${at(crossbar.masters, nearPort)}`;
}

function queuesOf({ id, slices, x1, x2, hops }: Node): string[] {
  const entries = slices.map(({ occupied, internal }) => `${occupied}+${internal.length}`).join(" ");
  const links = hops.flatMap(({ link, node }, to) =>
    node.id === to ? `link to node ${to} by channel: ${link.lanes.map(({ queue }) => queue.length).join(" ")}` : [],
  );
  const lines = [
    `slice entries in use+wanted: ${entries}`,
    crossbarQueues("X1", x1),
    crossbarQueues("X2", x2),
    ...links,
  ];
  return lines.map((line) => `node ${id} ${line}`);
}

/** Stops a run whose memory system is stuck. It is no event, so that it never keeps the scheduler going. */
export class Watchdog {
  /** Before this time no request can be too old, so a check costs nothing. */
  private quietUntil = 0;

  constructor(
    private readonly transfers: Iterable<Transfer>,
    private readonly nodes: readonly Node[],
    private readonly scheduler: Scheduler,
    private readonly limitCycles: number,
  ) {}

  /** Throws if a request that has been sent is too old, or if nothing is left that could finish it. */
  check(): void {
    const { now, nextTime } = this.scheduler;
    const dead = nextTime === Number.POSITIVE_INFINITY;
    if (!dead && now <= this.quietUntil) return;
    let oldest: Transfer | undefined;
    for (const transfer of this.transfers) {
      if (transfer.stage !== Stage.Unsent && (oldest === undefined || transfer.since < oldest.since)) oldest = transfer;
    }
    this.quietUntil = (oldest?.home ?? this.nodes[0]).clock.after(oldest?.since ?? now, this.limitCycles);
    if (oldest === undefined || (!dead && now <= this.quietUntil)) return;
    const age = Math.round((now - oldest.since) / PICOSECONDS_PER_NANOSECOND);
    const cause = dead ? "nothing is left to happen" : `the limit, scache.watchdogCycles, is ${this.limitCycles}`;
    const lines = [
      `the memory system is stuck: a request is ${age} ns old, and ${cause}`,
      `oldest: ${describe(oldest)}`,
    ];
    for (let earlier = oldest.earlier; earlier !== null; earlier = earlier.earlier) {
      lines.push(`before it: ${describe(earlier)}`);
    }
    throw new SimulationError([...lines, ...this.nodes.flatMap(queuesOf)].join("\n  "));
  }
}
