import { Op, Register } from "../isa/record.ts";
import type { FrontEnd } from "./front-end.ts";
import { atLimit, type IssueQueues, isDivide, queueOf } from "./issue-queues.ts";
import { MicroOp, type MicroOps, Note, NoteField, Word } from "./micro-ops.ts";
import { Account, Cycle, Entry, later, queueEntryOf, type ReorderQueue, registerOf } from "./reorder-queue.ts";
import { Cause } from "./statistics.ts";

const OWN_CAUSES = new Uint8Array(256).fill(Cause.Execute).fill(Cause.L1, Op.Load);

/**
 * The common case of `Pipeline.fetch` and `Pipeline.dispatch`, as one loop that calls nothing and so keeps its state in
 * host registers. It stops at the first micro-op that needs more. A test holds that it changes no result; a pipeline
 * that is observed does not use it. Returns how many loads found that the store before them was done.
 */
export function dispatchPlain(front: FrontEnd, ops: MicroOps, roq: ReorderQueue, queues: IssueQueues): number {
  const { words, end } = ops;
  const { ready, renameWidth, fetchLead } = front;
  const { entries, slotMask, size, head, holders, successors, nextUnit } = roq;
  const { calendar, dayMask, latencies, units, undated } = queues;
  const capacity = queues.entries;
  const half = (dayMask + 1) >> 1;
  let { fetched, dispatchedInCycle, account } = front;
  let { cycle, occupied } = queues;
  let { tail } = roq;
  let plainLoads = 0;
  let at = ops.next;

  for (; at < end; at = (at + Word.Words) | 0) {
    const operation = words[at + Word.Operation];
    const sources = words[at + Word.Sources];
    const note = words[at + Word.Note];
    if (operation === MicroOp.FetchGroup) {
      if (note !== Cause.Fetch << NoteField.CauseShift) break;
      fetched = later((fetched + 1) | 0, (cycle - fetchLead) | 0);
      account = (sources << Account.RowShift) | (Cause.Fetch << Account.FetchCauseShift);
      front.groupPc = words[at + Word.Extra];
      front.groupStart = tail;
      continue;
    }
    const op: Op = operation & 0xff;
    const destination = (operation >> 8) & 0xff;
    const address = later(ready[sources & 0xff], ready[(sources >> 8) & 0xff]);
    const operands = later(address, later(ready[(sources >> 16) & 0xff], ready[sources >>> 24]));
    const queueEntry = nextUnit[queueEntryOf(op)];
    const register = nextUnit[registerOf(destination)];
    const holder = later((tail - size) | 0, later(holders[queueEntry], holders[register]));
    if (operands >= Cycle.Pending || holder >= head || isDivide(op)) break;
    if (note !== 0) {
      if (note !== Note.Forwarded) break;
      const store = Math.imul(tail - words[at + Word.Extra], Entry.Words) & slotMask;
      if (entries[store + Entry.Complete] > cycle) break;
    }

    // Dispatch: wait for fetch, the reorder queue, the rename width and the issue queue.
    const queue = queueOf(op);
    const room = (entries[(Math.imul(holder, Entry.Words) & slotMask) + Entry.Commit] + 1) | 0;
    const earliest = later(later(fetched, room), (cycle + ((renameWidth - 1 - dispatchedInCycle) >>> 31)) | 0);
    if (undated !== 0 && atLimit(occupied, capacity, queue)) break;
    while (cycle < earliest || atLimit(occupied, capacity, queue)) {
      cycle = (cycle + 1) | 0;
      occupied = (occupied - calendar[cycle & dayMask]) | 0;
      calendar[(cycle + half) & dayMask] = 0;
      dispatchedInCycle = 0;
    }
    dispatchedInCycle = (dispatchedInCycle + 1) | 0;
    holders[queueEntry] = tail;
    nextUnit[queueEntryOf(op)] = successors[queueEntry];
    holders[register] = tail;
    nextUnit[registerOf(destination)] = successors[register];

    // Issue: wait for the operands and a unit.
    let issue = later(operands, (cycle + 1) | 0);
    while (atLimit(calendar[issue & dayMask], units, queue)) issue = (issue + 1) | 0;
    calendar[issue & dayMask] += 1 << queue;
    occupied = (occupied + (1 << queue)) | 0;

    const complete = (issue + latencies[op]) | 0;
    const slot = Math.imul(tail, Entry.Words) & slotMask;
    entries[slot + Entry.Address] = address;
    entries[slot + Entry.Complete] = complete;
    entries[slot + Entry.Dispatch] = cycle;
    entries[slot + Entry.Account] = account | OWN_CAUSES[op];
    ready[destination] = complete;
    ready[(operation >> 16) & 0xff] = complete;
    ready[Register.None] = 0;
    tail = (tail + 1) | 0;
    if (note !== 0) plainLoads++;
  }

  ops.next = at;
  roq.tail = tail;
  queues.cycle = cycle;
  queues.occupied = occupied;
  front.fetched = fetched;
  front.dispatchedInCycle = dispatchedInCycle;
  front.account = account;
  return plainLoads;
}
