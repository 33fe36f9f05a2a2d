// Memory transactions in the JSON trace event format, which Perfetto reads.

import { PICOSECONDS_PER_NANOSECOND } from "../../sim/clock.ts";
import { groupBy } from "../arithmetic.ts";

export const PERFETTO_HEADER = '{"displayTimeUnit":"ns","traceEvents":[';

export interface TimelineEntry {
  /** Who asked, such as `core 2`. */
  master: string;
  name: string;
  category: string;
  /** In picoseconds. */
  start: number;
  end: number;
  details: Record<string, string | number | boolean>;
}

const NANOSECONDS_PER_MICROSECOND = 1000;

/** Perfetto keeps whole nanoseconds. Rounding before lanes are given out keeps its rounding from making an overlap. */
function nanoseconds(picoseconds: number): number {
  return Math.round(picoseconds / PICOSECONDS_PER_NANOSECOND);
}

/**
 * A master is a process. Slices on one thread may not overlap, so each transaction takes its master's lowest lane
 * that is free: the number of busy lanes is the number of transactions under way.
 */
function* eventsOf(entries: TimelineEntry[]): Generator<object> {
  // Processes and threads share one space of numbers.
  let ids = 0;
  const masters = [...groupBy(entries, (entry) => entry.master)];
  for (const [master, own] of masters.sort(([a], [b]) => a.length - b.length || (a < b ? -1 : 1))) {
    const pid = ++ids;
    const lanes: { tid: number; freeAt: number }[] = [];
    yield { ph: "M", name: "process_name", pid, args: { name: master } };
    for (const { name, category, details, ...times } of own.toSorted((a, b) => a.start - b.start)) {
      const [start, end] = [times.start, times.end].map(nanoseconds);
      let lane = lanes.find(({ freeAt }) => freeAt < start);
      if (lane === undefined) {
        lane = { tid: ++ids, freeAt: 0 };
        yield { ph: "M", name: "thread_name", pid, tid: lane.tid, args: { name: `lane ${lanes.push(lane)}` } };
      }
      lane.freeAt = end;
      const [ts, dur] = [start, end - start].map((time) => time / NANOSECONDS_PER_MICROSECOND);
      yield { ph: "X", name, cat: category, pid, tid: lane.tid, ts, dur, args: details };
    }
  }
}

/** What follows the header. */
export function* perfettoLines(entries: TimelineEntry[]): Generator<string> {
  let separator = " ";
  for (const event of eventsOf(entries)) {
    yield separator + JSON.stringify(event);
    separator = ",";
  }
  yield "]}";
}
