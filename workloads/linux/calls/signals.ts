import { attempt, fail } from "../abi/errno.ts";
import { USER_ID } from "../abi/identity.ts";
import {
  encodeSignalInfo,
  Origin,
  SIGNAL_INFO_BYTES,
  SIGNAL_SET_BYTES,
  Signal,
  type SignalInfo,
  signalBit,
  signalSetAt,
  signalSetWords,
  UNBLOCKABLE,
} from "../abi/signals.ts";
import { FileType, Inode, OpenFile, OpenFlag, Poll } from "../files/inode.ts";
import type { Kernel } from "../kernel.ts";
import { encodeWords, pair } from "../memory/user-memory.ts";
import { describeSignalStack, popSignalFrame, StackFlag } from "../tasks/signal-frame.ts";
import { actionFor, discardSignals, ignores, pendingSet, sentBy, takeSignal } from "../tasks/signals.ts";
import type { Process, Thread } from "../tasks/task.ts";
import type { Wait } from "../wait.ts";
import { type Call, NO_RETURN, neverRestarted, type SystemCalls } from "./call.ts";
import { deadlineOf } from "./clocks.ts";

const enum How {
  Block = 1,
  Unblock = 2,
  Set = 3,
}

const MIN_SIGNAL_STACK_BYTES = 2048;

function readSet({ memory }: Call, address: number, bytes: number): bigint {
  return bytes === SIGNAL_SET_BYTES ? signalSetAt(memory.read(address, bytes), 0) : fail("EINVAL");
}

/** Makes the thread wait under the mask at `address`, if there is one, until its call returns. */
export function maskWhileWaiting(call: Call, address: number, bytes: number): void {
  if (address === 0) return;
  const mask = readSet(call, address, bytes);
  call.thread.savedBlocked = call.thread.blocked;
  call.thread.blocked = mask;
}

function pause(): Wait {
  return { reason: () => "a signal", queues: [], attempt: () => undefined, interrupted: neverRestarted };
}

/** Signal 0 only tests that there is someone to send to. */
function send({ kernel }: Call, info: SignalInfo, process: Process, thread?: Thread): number {
  if (info.signal < 0 || info.signal > Signal.Last) fail("EINVAL");
  if (info.signal > 0) kernel.signals.send(process, info, thread);
  return 0;
}

function sendToThread(call: Call, info: SignalInfo, threadId: number, processId?: number): number {
  const thread = threadId > 0 ? call.threadWith(threadId) : fail("EINVAL");
  if (processId !== undefined && thread.process.id !== processId) fail("ESRCH");
  return send(call, info, thread.process, thread);
}

function readInfo({ memory }: Call, signal: number, address: number): SignalInfo {
  const bytes = memory.read(address, SIGNAL_INFO_BYTES);
  return { signal, code: bytes.readInt32LE(4), details: [bytes.readBigInt64LE(16), bytes.readBigInt64LE(24)] };
}

/** Gives whoever reads it their own pending signals. */
class SignalFile extends OpenFile {
  wanted = 0n;

  constructor(
    private readonly kernel: Kernel,
    flags: number,
  ) {
    super(new Inode(kernel.files.disk, FileType.Anonymous, 0o600), flags & OpenFlag.NonBlocking);
    this.path = "anon_inode:[signalfd]";
    this.queues = [kernel.signals.arrivals];
  }

  override read(bytes: number): Uint8Array | undefined {
    if (bytes < SIGNAL_INFO_BYTES) fail("EINVAL");
    const info = takeSignal(this.kernel.caller as Thread, this.wanted);
    if (info === undefined) return undefined;
    const [sender, value] = (info.details ?? [0, 0]).map((word) => Number(BigInt.asIntN(32, BigInt(word))));
    const fields = [info.signal, pair(info.code, sender), USER_ID, 0, 0, pair(value, value), info.details?.[1] ?? 0];
    return Buffer.concat([encodeWords(fields)], SIGNAL_INFO_BYTES);
  }

  override events(): number {
    return pendingSet(this.kernel.caller as Thread) & this.wanted ? Poll.Readable : 0;
  }
}

export const signalCalls: SystemCalls = {
  rt_sigaction({ process, memory }, signal, address, old) {
    if (signal < 1 || signal > Signal.Last || (address !== 0 && signalBit(signal) & UNBLOCKABLE)) fail("EINVAL");
    const { flags, handler, mask } = actionFor(process, signal);
    if (address !== 0) {
      const bytes = memory.read(address, 16 + SIGNAL_SET_BYTES);
      const action = { flags: bytes.readUInt32LE(0), handler: Number(bytes.readBigInt64LE(8)) };
      process.actions.set(signal, { ...action, mask: signalSetAt(bytes, 16) });
      if (ignores(process, signal)) discardSignals(process, (pending) => pending === signal);
    }
    if (old !== 0) memory.writeWords(old, [flags, handler, ...signalSetWords(mask)]);
    return 0;
  },
  rt_sigprocmask(call, how, address, old, bytes) {
    const { thread } = call;
    const { blocked } = thread;
    if (address !== 0) {
      const set = readSet(call, address, bytes);
      const masks: Record<number, bigint> = {
        [How.Block]: blocked | set,
        [How.Unblock]: blocked & ~set,
        [How.Set]: set,
      };
      thread.blocked = masks[how] ?? fail("EINVAL");
    }
    if (old !== 0) call.memory.writeWords(old, signalSetWords(blocked));
    return 0;
  },
  rt_sigpending({ thread, memory }, address) {
    memory.writeWords(address, signalSetWords(pendingSet(thread) & thread.blocked));
    return 0;
  },
  sigaltstack({ thread, memory }, address, old) {
    const before = describeSignalStack(thread);
    if (address !== 0) {
      const [start, bytes] = memory.readWords(address, 2);
      const disabled = memory.readInt(address + 16) & StackFlag.Disabled;
      if (before[2] === StackFlag.OnStack) fail("EPERM");
      if (!disabled && bytes < MIN_SIGNAL_STACK_BYTES) fail("ENOMEM");
      thread.signalStack = disabled ? { start: 0, bytes: 0 } : { start, bytes };
    }
    if (old !== 0) memory.writeWords(old, before);
    return 0;
  },
  rt_sigreturn({ kernel, thread }) {
    if (!attempt(() => popSignalFrame(thread) ?? true)) {
      const fault = { cause: "a signal handler returned with a bad stack pointer", pc: thread.registers.pc };
      kernel.signals.force(thread, { signal: Signal.Segmentation, code: Origin.Kernel, fault });
    }
    return NO_RETURN;
  },

  pause,
  rt_sigsuspend(call, address, bytes) {
    maskWhileWaiting(call, address, bytes);
    return pause();
  },
  rt_sigtimedwait(call, address, infoAddress, timeout, bytes) {
    const wanted = readSet(call, address, bytes);
    return {
      ...pause(),
      queues: [call.kernel.signals.arrivals],
      deadline: deadlineOf(call, timeout),
      timedOut: "EAGAIN",
      attempt() {
        const info = takeSignal(call.thread, wanted);
        if (info && infoAddress !== 0) call.memory.write(infoAddress, encodeSignalInfo(info));
        return info?.signal;
      },
    };
  },
  signalfd4(call, descriptor, address, bytes, flags) {
    const file = descriptor < 0 ? new SignalFile(call.kernel, flags) : call.fileOf(descriptor, SignalFile, "EINVAL");
    file.wanted = readSet(call, address, bytes);
    return descriptor < 0 ? call.install(file, flags) : descriptor;
  },

  kill(call, id, signal) {
    const { kernel, process } = call;
    const chosen = (other: Process): boolean =>
      id === -1 ? other !== process : other.group === (-id || process.group);
    const targets = id > 0 ? [call.processWith(id)] : [...kernel.processes.values()].filter(chosen);
    for (const target of targets) send(call, sentBy(process, signal, Origin.User), target);
    return targets.length > 0 ? 0 : fail("ESRCH");
  },
  tkill: (call, id, signal) => sendToThread(call, sentBy(call.process, signal, Origin.ThreadKill), id),
  tgkill: (call, group, id, signal) => sendToThread(call, sentBy(call.process, signal, Origin.ThreadKill), id, group),
  rt_sigqueueinfo: (call, id, signal, address) => send(call, readInfo(call, signal, address), call.processWith(id)),
  rt_tgsigqueueinfo: (call, group, id, signal, address) =>
    sendToThread(call, readInfo(call, signal, address), id, group),
};
