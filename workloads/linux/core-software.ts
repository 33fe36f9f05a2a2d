import { LINE_BYTES, PAGE_BYTES } from "../../models/address.ts";
import {
  type Access,
  type Environment,
  ExceptionCode,
  type GuestException,
  type Mapping,
} from "../../models/isa/hart.ts";
import { Caching } from "../../models/isa/record.ts";
import { CYCLES_PER_COUNT, HardwareRegister } from "../../models/isa/registers.ts";
import type { CodeRange, Processor, Software } from "../../models/machine.ts";
import { Clock } from "../../sim/clock.ts";
import { attempt, ERRNO, SystemError } from "./abi/errno.ts";
import {
  ActionFlag,
  dispositionOf,
  Handler,
  Origin,
  Signal,
  type SignalAction,
  type SignalInfo,
  signalBit,
  signalName,
  UNBLOCKABLE,
} from "./abi/signals.ts";
import { Call, NO_RETURN } from "./calls/call.ts";
import { startCall } from "./calls/table.ts";
import { handleFault, missFor } from "./faults.ts";
import type { Kernel } from "./kernel.ts";
import { OutOfMemory } from "./memory/frames.ts";
import { reportDeath } from "./post-mortem.ts";
import { functionAt } from "./program/symbols.ts";
import { endProcess } from "./tasks/lifecycle.ts";
import { leaveDelaySlot, returnFromCall } from "./tasks/registers.ts";
import { pushSignalFrame } from "./tasks/signal-frame.ts";
import { actionFor, ignores, STOPPED, signalsTakenBy, takeSignal } from "./tasks/signals.ts";
import type { Thread } from "./tasks/task.ts";
import type { Wait } from "./wait.ts";

/** One over one: a program cannot slow its core. */
const FULL_SPEED = 0x0101n;

/** The result of `action`, or its failure as a negative error number. */
function outcomeOf<Result>(action: () => Result): Result | number {
  try {
    return action();
  } catch (error) {
    if (error instanceof SystemError) return -ERRNO[error.code];
    throw error;
  }
}

/** Linux on one core: every way into the kernel, and the one way out. */
export class CoreSoftware implements Environment, Software {
  private readonly constantClock: Clock;

  constructor(
    private readonly kernel: Kernel,
    private readonly core: Processor,
  ) {
    this.constantClock = new Clock(core.clock.megahertz);
  }

  /** Only looks. A page is given its frame in `raise`, which happens at the same instruction however code is run. */
  translate(address: bigint, access: Access): Mapping | GuestException {
    const virtual = Number(address);
    const frame = this.kernel.dispatcher.spaceOn(this.core)?.translate(virtual, access);
    return frame
      ? { physical: frame.physical + (virtual % PAGE_BYTES), caching: Caching.Cached }
      : missFor(access, address);
  }

  raise(exception: GuestException, word: number): void {
    const { hart } = this.core;
    const { pc } = hart;
    hart.clearLink();
    this.inKernel((thread) => {
      if (exception.code === ExceptionCode.Syscall) {
        if (thread.wait === undefined) this.systemCall(thread);
        return;
      }
      leaveDelaySlot(hart);
      const info = handleFault(thread.process.space, hart, exception, word, pc);
      if (info === undefined) return;
      this.core.stall(this.kernel.machine.config.linux.systemCallCycles);
      this.kernel.signals.force(thread, info);
    });
  }

  poll(): void {
    this.inKernel();
  }

  readHardwareRegister(register: number): bigint | undefined {
    const { core, kernel } = this;
    switch (register) {
      case HardwareRegister.CpuNum:
        return BigInt(core.id);
      case HardwareRegister.SynciStep:
        return BigInt(LINE_BYTES);
      case HardwareRegister.Count:
        return BigInt(Math.floor(core.clock.cycleAt(kernel.now) / CYCLES_PER_COUNT) | 0);
      case HardwareRegister.CountResolution:
        return BigInt(CYCLES_PER_COUNT);
      case HardwareRegister.ConstantTimer:
        return BigInt(this.constantClock.cycleAt(kernel.now));
      case HardwareRegister.FrequencyRatio:
        return FULL_SPEED;
      default:
        return undefined;
    }
  }

  functionAt(pc: number): CodeRange {
    return functionAt(this.kernel.dispatcher.spaceOn(this.core), pc);
  }

  /** Does `work` for the running thread, goes on until some thread can run or none can, and charges for it all. */
  private inKernel(work?: (thread: Thread) => void): void {
    const { core, kernel } = this;
    const { counts, dispatcher } = kernel;
    const { pageFaults, copiedBytes } = counts;
    kernel.frames.localNode = core.node;
    const running = dispatcher.threadOn(core);
    if (running && work) this.serve(running, work);
    let thread = dispatcher.select(core);
    while (thread !== undefined && !this.serve(thread, (each) => this.prepare(each))) thread = dispatcher.select(core);

    const costs = kernel.machine.config.linux;
    const faultCycles = (counts.pageFaults - pageFaults) * costs.pageFaultCycles;
    const cycles = faultCycles + Math.ceil((counts.copiedBytes - copiedBytes) / costs.copyBytesPerCycle);
    if (cycles > 0) core.stall(cycles);
    if (thread === undefined && !core.halted) core.halt();
  }

  /** Works on behalf of `thread`, whose process is killed if memory runs out. */
  private serve<Result>(thread: Thread, work: (thread: Thread) => Result): Result | undefined {
    this.kernel.caller = thread;
    try {
      return work(thread);
    } catch (error) {
      if (!(error instanceof OutOfMemory)) throw error;
      const fault = { cause: `out of memory, since ${error.message}`, pc: thread.registers.pc };
      this.kill(thread, { signal: Signal.Kill, code: Origin.Kernel, fault });
      return undefined;
    }
  }

  private systemCall(thread: Thread): void {
    const { kernel } = this;
    kernel.counts.systemCalls++;
    this.core.stall(kernel.machine.config.linux.systemCallCycles);
    const result = outcomeOf(() => startCall(new Call(kernel, thread)));
    if (typeof result === "number") this.endCall(thread, result);
    else if (result !== NO_RETURN) {
      thread.wait = result;
      this.retry(thread, result);
    }
  }

  private retry(thread: Thread, wait: Wait): void {
    const result = outcomeOf(() => wait.attempt());
    if (result !== undefined) this.endCall(thread, result);
    else if (wait.deadline !== undefined && this.kernel.now >= wait.deadline) {
      this.endCall(thread, wait.timedOut ? -ERRNO[wait.timedOut] : 0);
    }
  }

  /** With no result, the thread will make the same call again. */
  private endCall(thread: Thread, result: number | undefined): void {
    thread.wait?.finish?.();
    thread.wait = undefined;
    thread.blocked = thread.savedBlocked ?? thread.blocked;
    thread.savedBlocked = undefined;
    if (result !== undefined) returnFromCall(thread.registers, result);
  }

  /** Takes a thread one step toward running its own code, and says whether it now can. */
  private prepare(thread: Thread): boolean {
    const { kernel } = this;
    const { process } = thread;
    if (thread.wait) this.retry(thread, thread.wait);
    if (thread.pending.length + process.pending.length > 0) {
      const info = takeSignal(thread, signalsTakenBy(thread));
      if (info !== undefined) {
        if (info.signal === Signal.Kill || kernel.observer.onSignal(thread, info)) this.deliver(thread, info);
        return false;
      }
      kernel.signals.findTakers(process);
    }
    if (thread.wait) kernel.dispatcher.sleep(thread, thread.wait);
    return thread.state === "running";
  }

  private deliver(thread: Thread, info: SignalInfo): void {
    const { process } = thread;
    const { signal } = info;
    const action = actionFor(process, signal);
    if (ignores(process, signal)) return;
    if (action.handler !== Handler.Default) this.enterHandler(thread, info, action);
    else if (dispositionOf(signal) === "stop") this.kernel.signals.setStopped(process, (signal << 8) | STOPPED);
    else this.kill(thread, info);
  }

  private enterHandler(thread: Thread, info: SignalInfo, action: SignalAction): void {
    const { wait, blocked } = thread;
    const restarted = action.flags & ActionFlag.Restart ? undefined : -ERRNO.EINTR;
    if (wait) this.endCall(thread, outcomeOf(() => wait.interrupted?.()) ?? restarted);
    leaveDelaySlot(this.core.hart);
    this.core.hart.clearLink();
    if (!attempt(() => pushSignalFrame(thread, info, action) ?? true)) {
      const cause = `the stack has no room for the handler of ${signalName(info.signal)}`;
      const fault = info.fault ?? { cause, pc: thread.registers.pc };
      if (info.signal === Signal.Segmentation) thread.process.actions.delete(info.signal);
      this.kernel.signals.force(thread, { signal: Signal.Segmentation, code: Origin.Kernel, fault });
      return;
    }
    this.kernel.counts.signals++;
    thread.blocked =
      (blocked | action.mask | (action.flags & ActionFlag.NoDefer ? 0n : signalBit(info.signal))) & ~UNBLOCKABLE;
    if (action.flags & ActionFlag.ResetHandler) thread.process.actions.delete(info.signal);
  }

  private kill(thread: Thread, info: SignalInfo): void {
    const { process } = thread;
    if (process.status === undefined) endProcess(this.kernel, process, info.signal, reportDeath(thread, info));
  }
}
