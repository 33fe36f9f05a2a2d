import type { Machine, Processor } from "../../../models/machine.ts";
import { PICOSECONDS_PER_MICROSECOND } from "../../../sim/clock.ts";
import type { Scheduler } from "../../../sim/scheduler.ts";
import type { AddressSpace } from "../memory/address-space.ts";
import type { LinuxCounts } from "../statistics.ts";
import type { Wait } from "../wait.ts";
import { copyRegisters, leaveDelaySlot } from "./registers.ts";
import type { Thread } from "./task.ts";
import { Alarm } from "./timers.ts";

/** What the dispatcher knows of a core. */
class Seat {
  thread: Thread | undefined;
  /** What its hart translates with, which outlasts a thread. */
  space: AddressSpace | undefined;
  /** Living threads that last ran here. */
  residents = 0;
  sliceEnd = 0;
  /** Picoseconds for which earlier threads had it. */
  busyTime = 0;
  /** Work that is put off until the core itself is in the kernel. */
  owesSwitch = false;
  owesTlbFlush = false;
  readonly sliceAlarm: Alarm;

  constructor(
    readonly core: Processor,
    scheduler: Scheduler,
  ) {
    this.sliceAlarm = new Alarm(scheduler, () => core.requestPoll());
  }
}

/**
 * Puts threads on cores. A thread goes back to its last core if that is idle, and else to the idle core that the fewest
 * threads come back to. With none idle it joins one queue, and the running threads give way as their slices end.
 */
export class Dispatcher {
  private readonly seats: Seat[];
  private readonly ready: Thread[] = [];
  /** How to take each sleeper off its queues. */
  private readonly sleepers = new Map<Thread, () => void>();

  constructor(
    private readonly machine: Machine,
    private readonly counts: LinuxCounts,
  ) {
    this.seats = machine.cores.map((core) => new Seat(core, machine.scheduler));
  }

  threadOn(core: Processor): Thread | undefined {
    return this.seats[core.id].thread;
  }

  spaceOn(core: Processor): AddressSpace | undefined {
    return this.seats[core.id].space;
  }

  busyTime(core: Processor): number {
    const { busyTime, thread } = this.seats[core.id];
    return busyTime + (thread ? this.machine.scheduler.now - thread.runningSince : 0);
  }

  /** Finds a core for a thread that can run, or queues it. */
  start(thread: Thread): void {
    const allowed = this.seats.filter(({ core }) => thread.mayRunOn(core));
    const idle = allowed.filter((seat) => seat.thread === undefined).sort((a, b) => a.residents - b.residents);
    const seat = idle.find(({ core }) => core === thread.lastCore) ?? idle[0];
    if (seat === undefined) {
      thread.state = "ready";
      this.ready.push(thread);
      for (const { sliceAlarm, sliceEnd } of allowed) if (!sliceAlarm.armed) sliceAlarm.set(sliceEnd);
      return;
    }
    this.seat(thread, seat);
    seat.core.requestPoll();
    if (seat.core.halted) seat.core.resume();
  }

  /** Takes a running thread off its core until one of the wait's queues wakes, or its deadline comes. */
  sleep(thread: Thread, { queues, deadline }: Wait): void {
    const wake = (): void => this.rouse(thread);
    const alarm = deadline === undefined ? undefined : new Alarm(this.machine.scheduler, wake);
    alarm?.set(deadline as number);
    for (const queue of queues) queue.sleepers.add(wake);
    this.sleepers.set(thread, () => {
      alarm?.clear();
      for (const queue of queues) queue.sleepers.delete(wake);
      this.sleepers.delete(thread);
    });
    this.unseat(thread);
    thread.state = "sleeping";
  }

  /** Makes a thread enter the kernel soon and look again at its wait, its signals and its affinity. */
  rouse(thread: Thread): void {
    if (thread.state === "running") thread.core?.requestPoll();
    else if (thread.state === "sleeping") {
      this.sleepers.get(thread)?.();
      this.start(thread);
    }
  }

  /** Called when the cores that a thread may run on have changed. */
  reconsider(thread: Thread): void {
    if (thread.state === "running") this.rouse(thread);
    else if (thread.state === "ready") {
      this.ready.splice(this.ready.indexOf(thread), 1);
      this.start(thread);
    }
  }

  endSlice(core: Processor): void {
    this.seats[core.id].sliceEnd = this.machine.scheduler.now;
  }

  remove(thread: Thread): void {
    this.sleepers.get(thread)?.();
    if (thread.state === "ready") this.ready.splice(this.ready.indexOf(thread), 1);
    thread.core?.requestPoll();
    this.unseat(thread);
    if (thread.lastCore) this.seats[thread.lastCore.id].residents--;
    thread.state = "ended";
  }

  /** The thread that `core`, which is in the kernel, is to run now. */
  select(core: Processor): Thread | undefined {
    const seat = this.seats[core.id];
    const previous = seat.thread;
    const evicted = previous !== undefined && !previous.mayRunOn(core);
    const givesWay = previous === undefined || evicted || this.machine.scheduler.now >= seat.sliceEnd;
    const next = givesWay ? this.ready.findIndex((thread) => thread.mayRunOn(core)) : -1;
    if (evicted || next >= 0) {
      if (previous) this.unseat(previous);
      if (next >= 0) this.seat(this.ready.splice(next, 1)[0], seat);
      if (previous) this.start(previous);
    }
    if (seat.thread) this.loadSpace(seat, seat.thread.process.space);
    if (seat.owesTlbFlush) core.flushTlbs();
    if (seat.owesSwitch) core.stall(this.machine.config.linux.contextSwitchCycles);
    seat.owesTlbFlush = seat.owesSwitch = false;
    return seat.thread;
  }

  private seat(thread: Thread, seat: Seat): void {
    const { core } = seat;
    const { now } = this.machine.scheduler;
    if (seat.space !== undefined) {
      seat.owesSwitch = true;
      this.counts.contextSwitches++;
    }
    if (thread.lastCore) this.seats[thread.lastCore.id].residents--;
    seat.residents++;
    seat.thread = thread;
    seat.sliceEnd = now + this.machine.config.linux.timeSliceUs * PICOSECONDS_PER_MICROSECOND;
    if (this.ready.some((other) => other.mayRunOn(core))) seat.sliceAlarm.set(seat.sliceEnd);
    thread.state = "running";
    thread.core = thread.lastCore = core;
    thread.runningSince = now;
    copyRegisters(thread.saved, core.hart);
    core.hart.clearLink();
    this.loadSpace(seat, thread.process.space);
  }

  private unseat(thread: Thread): void {
    const { core } = thread;
    if (core === undefined) return;
    leaveDelaySlot(core.hart);
    copyRegisters(core.hart, thread.saved);
    thread.pastCpuTime = thread.cpuTime(this.machine.scheduler.now);
    thread.core = undefined;
    const seat = this.seats[core.id];
    seat.busyTime = this.busyTime(core);
    seat.thread = undefined;
    seat.sliceAlarm.clear();
  }

  private loadSpace(seat: Seat, space: AddressSpace): void {
    if (seat.space === space) return;
    const { hart } = seat.core;
    seat.space?.harts.delete(hart);
    seat.space = space;
    space.harts.add(hart);
    hart.flushMappings();
    seat.owesTlbFlush = true;
  }
}
