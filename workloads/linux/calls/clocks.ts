// The guest's clocks, which all read simulated time, and the structures in which times are passed.

import { PICOSECONDS_PER_SECOND } from "../../../sim/clock.ts";
import { fail } from "../abi/errno.ts";
import { EPOCH_SECONDS } from "../abi/identity.ts";
import type { GuestClock } from "../tasks/timers.ts";
import type { Call } from "./call.ts";

export const enum ClockId {
  Realtime = 0,
  Monotonic = 1,
  ProcessCpu = 2,
  ThreadCpu = 3,
  RealtimeCoarse = 5,
  RealtimeAlarm = 8,
  Tai = 11,
}

/** Picoseconds in the second field of a timespec and of a timeval. */
export const enum Unit {
  Nanosecond = 1e3,
  Microsecond = 1e6,
}

export const TIME_BYTES = 16;
const CALENDAR_CLOCKS = [ClockId.Realtime, ClockId.RealtimeCoarse, ClockId.RealtimeAlarm, ClockId.Tai];
/** A negative clock number is the CPU time of a process, or with this bit of a thread, whose id is above bit 2. */
const PER_THREAD = 4;

export function clockWith(call: Call, id: number): GuestClock {
  const { kernel } = call;
  if (id > ClockId.Tai) fail("EINVAL");
  if (id >= 0 && id !== ClockId.ProcessCpu && id !== ClockId.ThreadCpu) {
    const originSeconds = CALENDAR_CLOCKS.includes(id) ? EPOCH_SECONDS : 0;
    return { read: () => kernel.now, originSeconds, countsCpuTime: false };
  }
  const owner = id < 0 ? ~(id >> 3) : 0;
  const perThread = id < 0 ? id & PER_THREAD : id === ClockId.ThreadCpu;
  const task = perThread ? call.threadWith(owner) : call.processWith(owner);
  return { read: () => task.cpuTime(kernel.now), originSeconds: 0, countsCpuTime: true };
}

/** A timespec or a timeval, as picoseconds from `originSeconds`. */
export function readTime(call: Call, address: number, unit: Unit, originSeconds = 0): number {
  const [seconds, fraction] = call.memory.readWords(address, 2);
  if (seconds < 0 || fraction < 0 || fraction * unit >= PICOSECONDS_PER_SECOND) fail("EINVAL");
  return (seconds - originSeconds) * PICOSECONDS_PER_SECOND + fraction * unit;
}

export function timeWords(picoseconds: number, unit: Unit, originSeconds = 0): number[] {
  const fraction = picoseconds % PICOSECONDS_PER_SECOND;
  return [originSeconds + Math.round((picoseconds - fraction) / PICOSECONDS_PER_SECOND), Math.floor(fraction / unit)];
}

/** When a wait with the timeout at `address` ends. With no timeout it never does. */
export function deadlineOf(call: Call, address: number, unit: Unit = Unit.Nanosecond): number | undefined {
  return address === 0 ? undefined : call.kernel.now + readTime(call, address, unit);
}

/** Tells the guest how long there was still to wait, if it asked. */
export function writeRemaining(call: Call, address: number, deadline: number, unit: Unit = Unit.Nanosecond): void {
  if (address !== 0) call.memory.writeWords(address, timeWords(Math.max(0, deadline - call.kernel.now), unit));
}
