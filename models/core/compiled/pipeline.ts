import type { Arena } from "../../../sim/wasm/arena.ts";
import type { WasmFunction } from "../../../sim/wasm/module.ts";
import { MAX_RECORDS } from "../../isa/record.ts";
import { Queue } from "../issue-queues.ts";
import type { Progress } from "../micro-ops.ts";
import { Account } from "../reorder-queue.ts";
import { Cause, type CoreCounts } from "../statistics.ts";
import { DispatchLoop } from "./dispatch-loop.ts";
import { Item, Log } from "./log.ts";
import { Cell, Logged, type PipelineParts, type PipelineTables } from "./pipeline-builder.ts";
import { PlainLoop } from "./plain-loop.ts";
import { ReleaseLoop } from "./release-loop.ts";

/** The loops add both words of `Usage` at once, so the lower must stay clear of a carry or a borrow. */
const enum QueueUsage {
  Least = 1 << 28,
  Most = 1 << 30,
}

/** Lends the pipeline's state to its compiled loops, and takes back what they have done. */
export class CompiledPipeline {
  private readonly tables: PipelineTables;
  private readonly dispatchLoop: WasmFunction;
  private readonly releaseLoop: WasmFunction;
  /** The cycles that the loops have committed through, stalls included. */
  private cycles = 0;

  constructor(parts: PipelineParts, arena: Arena) {
    const byOp = (count: number): Int32Array => {
      const table = arena.int32s(parts.queues.queues.length);
      table.set(parts.queues.queues.map((queue) => count << queue));
      return table;
    };
    this.tables = {
      ...parts,
      cells: arena.int32s(Cell.Count),
      epoch: arena.float64s(1),
      stalls: arena.int32s(Account.CauseMask + 1),
      fields: byOp(Queue.Field),
      ones: byOp(1),
      log: new Log(2 * (MAX_RECORDS + parts.roq.size), arena),
    };
    this.dispatchLoop = new DispatchLoop(this.tables, new PlainLoop(this.tables).finish(arena)).finish(arena);
    this.releaseLoop = new ReleaseLoop(this.tables).finish(arena);
  }

  /** Goes on with the batch. With `Progress.Done` it is at the end, or at a fetch group that needs the model. */
  dispatch(horizon: number): Progress {
    const { cells, ops, front, roq, lsu } = this.tables;
    if (roq.queueUsage < QueueUsage.Least || roq.queueUsage > QueueUsage.Most) roq.rebase(QueueUsage.Least);
    this.lendQueues();
    cells[Cell.Fetched] = front.fetched;
    cells[Cell.DispatchedInCycle] = front.dispatchedInCycle;
    cells[Cell.Account] = front.account;
    cells[Cell.GroupPc] = front.groupPc;
    cells[Cell.GroupStart] = front.groupStart;
    cells[Cell.Freed] = roq.freed;
    cells[Cell.Head] = roq.head;
    cells[Cell.Tail] = roq.tail;
    cells[Cell.Held] = roq.heldCount;
    cells[Cell.QueueUsage] = roq.queueUsage;
    cells[Cell.RegisterUsage] = roq.registerUsage;
    cells[Cell.LastCommit] = roq.lastCommit;
    cells[Cell.Row] = roq.row;
    cells[Cell.Replayed] = lsu.replayed;
    ops.next = this.dispatchLoop(ops.next << 2, horizon) >> 2;
    front.fetched = cells[Cell.Fetched];
    front.dispatchedInCycle = cells[Cell.DispatchedInCycle];
    front.account = cells[Cell.Account];
    front.groupPc = cells[Cell.GroupPc];
    front.groupStart = cells[Cell.GroupStart];
    roq.freed = cells[Cell.Freed];
    roq.head = cells[Cell.Head];
    roq.tail = cells[Cell.Tail];
    roq.heldCount = cells[Cell.Held];
    roq.queueUsage = cells[Cell.QueueUsage];
    roq.registerUsage = cells[Cell.RegisterUsage];
    this.cycles += cells[Cell.LastCommit] - roq.lastCommit;
    roq.lastCommit = cells[Cell.LastCommit];
    lsu.replayed = cells[Cell.Replayed];
    this.takeBack();
    return cells[Cell.Progress];
  }

  release(): void {
    const { roq } = this.tables;
    this.lendQueues();
    roq.heldCount = this.releaseLoop(roq.heldCount, 0);
    this.takeBack();
  }

  /** Hands over what the loops have counted. */
  settle(counts: CoreCounts): void {
    const { cells, stalls, config } = this.tables;
    const { loadCycles, storeForwardCycles } = config.latency;
    counts.cpiStack[Cause.Base] += this.cycles;
    for (const [cause, cycles] of stalls.entries()) {
      counts.cpiStack[cause] += cycles;
      counts.cpiStack[Cause.Base] -= cycles;
    }
    this.cycles = 0;
    stalls.fill(0);
    counts.forwardedLoads += cells[Cell.Forwarded];
    counts.loadLatencyL1.add(storeForwardCycles - 1, cells[Cell.ForwardedHits]);
    counts.loadLatencyL1.add(loadCycles, cells[Cell.Overtaken]);
    cells.fill(0, Cell.Overtaken);
  }

  private lendQueues(): void {
    const { cells, epoch, queues, lsu } = this.tables;
    epoch[0] = lsu.epoch;
    cells[Cell.Cycle] = queues.cycle;
    cells[Cell.Occupied] = queues.occupied;
    cells[Cell.Undated] = queues.undated;
  }

  private takeBack(): void {
    const { cells, log, queues, roq, lsu } = this.tables;
    const { words } = log;
    queues.cycle = cells[Cell.Cycle];
    queues.occupied = cells[Cell.Occupied];
    queues.undated = cells[Cell.Undated];
    for (let at = 1, end = log.take(); at < end; at += Item.Words) {
      const first = words[at + Item.First];
      if (words[at + Item.Kind] === Logged.Function) roq.enterFunction(first, words[at + Item.Second]);
      else lsu.loadLatencies[first].add(words[at + Item.Second]);
    }
  }
}
