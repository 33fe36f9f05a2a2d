import { posix } from "node:path";
import { Gpr } from "../../../models/isa/registers.ts";
import { ELF_HEADER_BYTES, isElf } from "../../elf/identity.ts";
import { fail } from "../abi/errno.ts";
import { encodeSignalInfo, Handler, SIGNAL_INFO_BYTES, Signal } from "../abi/signals.ts";
import { toUser } from "../abi/text.ts";
import { May } from "../files/inode.ts";
import { RegularFile } from "../files/regular-file.ts";
import { MAX_STACK_BYTES } from "../memory/layout.ts";
import { UserMemory } from "../memory/user-memory.ts";
import { findFile, NotExecutable, prepare } from "../program/executable.ts";
import { load } from "../program/loader.ts";
import {
  checkRoomForThread,
  createProcess,
  createThread,
  endProcess,
  endThread,
  leaveSpace,
  reap,
  releaseFutexes,
  removeThreads,
} from "../tasks/lifecycle.ts";
import { copyRegisters, returnFromCall } from "../tasks/registers.ts";
import { CONTINUED, childInfo } from "../tasks/signals.ts";
import { type Process, Resource, THREAD_NAME_BYTES } from "../tasks/task.ts";
import type { Wait } from "../wait.ts";
import { type Call, NO_RETURN, type Result, type SystemCalls } from "./call.ts";
import { CURRENT_DIRECTORY, resolve } from "./paths.ts";
import { usageWords } from "./system.ts";

const enum Clone {
  ExitSignal = 0xff,
  Memory = 0x100,
  Files = 0x400,
  SignalActions = 0x800,
  Vfork = 0x4000,
  SameParent = 0x8000,
  Thread = 0x1_0000,
  SetTls = 0x8_0000,
  ParentSetsId = 0x10_0000,
  ChildClearsId = 0x20_0000,
  ChildSetsId = 0x100_0000,
  Namespaces = 0x7e02_0000,
}

const enum WaitOption {
  NoHang = 1,
  Stopped = 2,
  Exited = 4,
  Continued = 8,
  Keep = 0x100_0000,
}

const enum IdType {
  All,
  Process,
  Group,
}

const SHELL = "/bin/sh";
/** MAX_ARG_STRLEN. */
const MAX_ARGUMENT_BYTES = 512 * 1024;
const MAX_ARGUMENTS_BYTES = 6 * 1024 * 1024;

function fork({ kernel, process }: Call, flags: number): Process {
  const { space, descriptors, directory, umask, actions, group, session } = process;
  if (flags & Clone.Memory) space.users++;
  if (flags & Clone.Files) descriptors.users++;
  const child = createProcess(kernel, flags & Clone.SameParent ? process.parent : process, {
    image: { ...process.image, space: flags & Clone.Memory ? space : space.fork() },
    descriptors: flags & Clone.Files ? descriptors : descriptors.copy(),
    actions: flags & Clone.SignalActions ? actions : new Map(actions),
    limits: [...process.limits],
    directory,
    umask,
    group,
    session,
  });
  child.exitSignal = flags & Clone.ExitSignal;
  child.borrowsMemory = (flags & Clone.Vfork) !== 0;
  return child;
}

function clone(call: Call, flags: number, stack: number, parentId: number, _tls: number, childId: number): Result {
  const { kernel, thread: parent } = call;
  if (flags & Clone.Namespaces) fail("EPERM");
  if (flags & Clone.Thread && !(flags & Clone.Memory)) fail("EINVAL");
  if ((flags & Clone.ExitSignal) > Signal.Last) fail("EINVAL");
  checkRoomForThread(kernel);
  const process = flags & Clone.Thread ? call.process : fork(call, flags);
  const thread = createThread(kernel, process, parent.name, parent.affinity);
  copyRegisters(parent.registers, thread.saved);
  returnFromCall(thread.saved, 0);
  if (stack !== 0) thread.saved.gpr[Gpr.Sp] = call.exact(1);
  if (flags & Clone.SetTls) thread.saved.userLocal = call.exact(3);
  if (flags & Clone.ChildClearsId) thread.clearIdAt = childId;
  if (!(flags & Clone.Memory) || flags & Clone.Vfork) thread.signalStack = parent.signalStack;
  thread.blocked = parent.blocked;
  kernel.dispatcher.start(thread);
  if (flags & Clone.ParentSetsId) call.memory.writeInts(parentId, thread.id);
  if (flags & Clone.ChildSetsId) new UserMemory(process.space).writeInts(childId, thread.id);
  if (!(flags & Clone.Vfork)) return thread.id;
  return {
    reason: () => `process ${process.id} to call execve after vfork`,
    queues: [call.process.childEvents],
    uninterruptible: true,
    attempt: () => (process.borrowsMemory ? undefined : process.id),
  };
}

function readStrings({ memory }: Call, address: number): string[] {
  const strings: string[] = [];
  for (let bytes = 0; address !== 0; ) {
    const [pointer] = memory.readWords(address + 8 * strings.length, 1);
    if (pointer === 0) break;
    const text = memory.readString(pointer, MAX_ARGUMENT_BYTES, "E2BIG");
    strings.push(text);
    bytes += text.length + 9;
    if (bytes > MAX_ARGUMENTS_BYTES) fail("E2BIG");
  }
  return strings;
}

function loadFor(
  call: Call,
  at: number,
  pathAddress: number,
  argv: number,
  envp: number,
  flags: number,
): ReturnType<typeof load> {
  const { kernel, process } = call;
  const fileName = call.memory.readString(pathAddress) || `/dev/fd/${at}`;
  if (fileName === SHELL && findFile(kernel.files, process.directory, SHELL) === undefined) {
    kernel.warnOnce(`system() and popen() need ${SHELL}: give --sysroot a mips64el tree that has it`);
  }
  const { inode, path } = resolve(call, at, pathAddress, flags);
  const args = readStrings(call, argv);
  const environment = readStrings(call, envp);
  const stackBytes = Math.min(process.limits[Resource.Stack][0], MAX_STACK_BYTES);
  inode.require(May.Execute);
  try {
    const target = { inode, path, name: toUser(fileName) };
    const executable = prepare(kernel.files, process.directory, target, fileName, args.length > 0 ? args : [""]);
    return load(kernel, executable, { fileName, environment, stackBytes });
  } catch (error) {
    if (!(error instanceof NotExecutable)) throw error;
    // A shell runs a text file itself after ENOEXEC, so that needs no word. A wrong ELF file or interpreter does.
    const isBinary = inode instanceof RegularFile && isElf(inode.read(0, ELF_HEADER_BYTES));
    if (isBinary || error.code === "ENOENT") kernel.warnOnce(error.message);
    return fail(error.code);
  }
}

function execute(call: Call, at: number, pathAddress: number, argv: number, envp: number, flags: number): Result {
  const { kernel, process, thread } = call;
  const { image, registers } = loadFor(call, at, pathAddress, argv, envp, flags);
  thread.name = posix.basename(call.memory.readString(pathAddress) || image.path).slice(0, THREAD_NAME_BYTES);
  removeThreads(kernel, process, thread);
  releaseFutexes(kernel, thread);
  kernel.threads.delete(thread.id);
  thread.id = process.id;
  kernel.threads.set(thread.id, thread);
  image.space.policy = process.space.policy;
  leaveSpace(process);
  process.image = image;

  if (process.descriptors.users > 1) {
    process.descriptors.release();
    process.descriptors = process.descriptors.copy();
  }
  process.descriptors.closeForExec();
  process.actions = new Map([...process.actions].filter(([, { handler }]) => handler === Handler.Ignore));
  for (const [id, timer] of process.timers) if (id >= 0 && process.timers.delete(id)) timer.set(undefined);
  thread.signalStack = { start: 0, bytes: 0 };
  copyRegisters(registers, thread.registers);
  kernel.observer.onCodeMapped();
  return NO_RETURN;
}

/** Waits for a child that `chosen` accepts, and passes it with its wait status to `report`. */
function waitForChild(
  { kernel, process }: Call,
  chosen: (child: Process) => boolean,
  options: number,
  report: (child: Process, status: number) => number,
): Wait {
  const candidates = (): Process[] => [...process.children].filter(chosen);
  const statusOf = ({ status, news }: Process): number | undefined => {
    if (status !== undefined) return options & WaitOption.Exited ? status : undefined;
    return options & (news === CONTINUED ? WaitOption.Continued : WaitOption.Stopped) ? news : undefined;
  };
  return {
    reason: () =>
      `process ${candidates()
        .map(({ id }) => id)
        .join(" or ")} to end`,
    queues: [process.childEvents],
    attempt() {
      const children = candidates();
      const child = children.find((each) => statusOf(each) !== undefined);
      if (child === undefined)
        return children.length === 0 ? fail("ECHILD") : options & WaitOption.NoHang ? 0 : undefined;
      const result = report(child, statusOf(child) as number);
      if (options & WaitOption.Keep) return result;
      child.news = undefined;
      if (child.status !== undefined) {
        process.childrenCpuTime += child.pastCpuTime + child.childrenCpuTime;
        reap(kernel, child);
      }
      return result;
    },
  };
}

function writeUsage({ kernel, memory }: Call, child: Process, address: number): void {
  if (address !== 0) memory.writeWords(address, usageWords(child.cpuTime(kernel.now) + child.childrenCpuTime, child));
}

export const processCalls: SystemCalls = {
  clone,
  fork: (call) => clone(call, Signal.Child, 0, 0, 0, 0),
  execve: (call, path, argv, envp) => execute(call, CURRENT_DIRECTORY, path, argv, envp, 0),
  execveat: execute,
  exit({ kernel, thread }, code) {
    endThread(kernel, thread, (code & 0xff) << 8);
    return NO_RETURN;
  },
  exit_group({ kernel, process }, code) {
    endProcess(kernel, process, (code & 0xff) << 8);
    return NO_RETURN;
  },
  wait4(call, id, statusAddress, options, usage) {
    const chosen = (child: Process): boolean =>
      id > 0 ? child.id === id : id === -1 || child.group === (-id || call.process.group);
    return waitForChild(call, chosen, options | WaitOption.Exited, (child, status) => {
      if (statusAddress !== 0) call.memory.writeInts(statusAddress, status);
      writeUsage(call, child, usage);
      return child.id;
    });
  },
  waitid(call, type, id, infoAddress, options, usage) {
    if (type < IdType.All || type > IdType.Group) fail("EINVAL");
    const chosen = (child: Process): boolean =>
      type === IdType.Process ? child.id === id : type === IdType.All || child.group === (id || call.process.group);
    if (infoAddress !== 0) call.memory.write(infoAddress, new Uint8Array(SIGNAL_INFO_BYTES));
    return waitForChild(call, chosen, options, (child, status) => {
      if (infoAddress !== 0) call.memory.write(infoAddress, encodeSignalInfo(childInfo(child, status)));
      writeUsage(call, child, usage);
      return 0;
    });
  },
  set_thread_area(call) {
    call.thread.registers.userLocal = call.exact(0);
    return 0;
  },

  getpid: ({ process }) => process.id,
  gettid: ({ thread }) => thread.id,
  getppid: ({ process }) => process.parent?.id ?? 1,
  getpgrp: ({ process }) => process.group,
  getpgid: (call, id) => call.processWith(id).group,
  getsid: (call, id) => call.processWith(id).session,
  setpgid(call, id, group) {
    const process = call.processWith(id);
    process.group = group < 0 ? fail("EINVAL") : group || process.id;
    return 0;
  },
  setsid({ process }) {
    if (process.group === process.id) fail("EPERM");
    process.group = process.session = process.id;
    return process.id;
  },
};
