import { LINE_BYTES, lineOf } from "../../models/address.ts";
import { type CorePort, type Probed, Request, type Transaction } from "../../models/scache/transaction.ts";
import type { Clock } from "../../sim/clock.ts";
import { Callback, type Scheduler } from "../../sim/scheduler.ts";
import { Kind } from "./access.ts";
import type { Cursor } from "./cursor.ts";

/** The ports keep no line, so they are never probed for one. */
const NO_CACHES: Probed = { invalidate: () => false, writeBack: () => false };

interface SCacheFeed {
  scheduler: Scheduler;
  /** The crossbars', and the one that the trace's cycles count. */
  clock: Clock;
  ddrClock: Clock;
  ports: readonly CorePort[];
  missEntries: number;
  instructionsPerCycle: number;
}

/**
 * Sends a trace to the SCache in order, at most one request a cycle, through the cores' ports in turn. Each port has as
 * many requests out at once as a core's miss queue would.
 */
export class SCacheFeeder {
  private readonly outstanding: number[];
  private readonly due = new Callback(() => this.send());
  private turn = 0;
  private state: "sending" | "blocked" | "ended" = "sending";

  constructor(
    private readonly feed: SCacheFeed,
    private readonly cursor: Cursor,
    private readonly finished: () => void,
  ) {
    this.outstanding = feed.ports.map(() => 0);
    feed.ports.forEach((port, index) => {
      port.connect(NO_CACHES, { unblocked: () => {}, completed: () => this.completed(index) });
    });
  }

  start(): void {
    this.takeNext(0);
  }

  private takeNext(cycles: number): void {
    const { scheduler, clock, ddrClock, instructionsPerCycle } = this.feed;
    if (!this.cursor.step()) {
      this.state = "ended";
      this.finishIfDrained();
      return;
    }
    const { access, first } = this.cursor;
    const pause = Math.max(cycles, first ? Math.ceil(access.gap / instructionsPerCycle) : 0);
    const earliest = access.clock === 0 ? 0 : clock.after(ddrClock.timeOf(access.clock), 0);
    scheduler.schedule(this.due, Math.max(earliest, clock.after(scheduler.now, pause)));
  }

  private send(): void {
    const { scheduler, ports, missEntries } = this.feed;
    for (let tried = 0; this.outstanding[this.turn] === missEntries; tried++) {
      if (tried === ports.length) {
        this.state = "blocked";
        return;
      }
      this.turn = (this.turn + 1) % ports.length;
    }
    const port = ports[this.turn];
    this.outstanding[this.turn]++;
    this.turn = (this.turn + 1) % ports.length;
    port.send(this.request(port), scheduler.now, scheduler.now);
    this.takeNext(1);
  }

  /** The port gives the line up at once, and at no cost, so that the SCache alone holds it. */
  private request(port: CorePort): Transaction {
    const { access, address, bytes } = this.cursor;
    const line = lineOf(address);
    let kind = Request.Read;
    let release = Request.Evict;
    if (access.kind === Kind.Fetch) {
      kind = Request.Fetch;
      release = Request.EvictInstruction;
    } else if (access.kind === Kind.Write) {
      kind = bytes === LINE_BYTES ? Request.StoreFill : Request.ReadExclusive;
      release = Request.WriteBack;
    }
    const transaction = port.request(kind, line, false);
    port.warm(release, line);
    return transaction;
  }

  private completed(port: number): void {
    this.outstanding[port]--;
    if (this.state === "ended") this.finishIfDrained();
    if (this.state !== "blocked") return;
    this.state = "sending";
    this.feed.scheduler.schedule(this.due, this.feed.scheduler.now);
  }

  private finishIfDrained(): void {
    if (this.outstanding.every((count) => count === 0)) this.finished();
  }
}
