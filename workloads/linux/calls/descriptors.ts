// The calls that make, copy, close and control descriptors.

import { Gpr } from "../../../models/isa/registers.ts";
import { fail } from "../abi/errno.ts";
import { toUser } from "../abi/text.ts";
import { type OpenFile, OpenFlag } from "../files/inode.ts";
import type { Lock } from "../files/locks.ts";
import { PIPE_BYTES, Pipe, PipeEnd } from "../files/pipe.ts";
import { Stream } from "../files/streams.ts";
import { Resource } from "../tasks/task.ts";
import type { Call, Result, SystemCall, SystemCalls } from "./call.ts";

const enum Command {
  Duplicate = 0,
  GetDescriptorFlags = 1,
  SetDescriptorFlags = 2,
  GetFlags = 3,
  SetFlags = 4,
  SetLock = 6,
  SetLockWaiting = 7,
  GetLock = 14,
  GetFileLock = 36,
  SetFileLock = 37,
  SetFileLockWaiting = 38,
  DuplicateCloseOnExec = 1030,
  SetPipeSize = 1031,
  GetPipeSize = 1032,
}

const enum LockType {
  Read,
  Write,
  None,
}

const enum Flock {
  Exclusive = 2,
  NonBlocking = 4,
  Unlock = 8,
}

const enum Request {
  BytesToRead = 0x467f,
  GetTerminal = 0x540d,
  SetTerminal = 0x540e,
  SetTerminalDraining = 0x540f,
  SetTerminalFlushing = 0x5410,
  SetCloseOnExec = 0x6601,
  ClearCloseOnExec = 0x6602,
  SetNonBlocking = 0x667e,
}

const CLOSE_RANGE_ON_EXEC = 4;
const CHANGEABLE_FLAGS = OpenFlag.Append | OpenFlag.NonBlocking;
/** A termios with ICRNL, OPOST and ONLCR, 8 bits at 38400 baud, ISIG and ICANON. The host does the echoing. */
const TERMINAL_SETTINGS = [0x100, 0x5, 0xbf, 0x3, 0, 0, 0, 0, 0, 0];

function takeLock({ kernel: { locks } }: Call, file: OpenFile, lock: Lock, waits: boolean): Result {
  return {
    reason: () => `a lock on ${toUser(file.path)}, held by process ${locks.obstacleTo(lock)?.processId}`,
    queues: [locks.released],
    attempt: () => (locks.acquire(lock) ? 0 : waits ? undefined : fail("EAGAIN")),
  };
}

function recordLock(call: Call, file: OpenFile, command: Command, address: number): Result {
  const { kernel, process, memory } = call;
  const head = memory.readInt(address);
  const [type, whence] = [head & 0xffff, head >> 16];
  const [offset, length] = memory.readWords(address + 8, 2);
  const origin = ([0, file.position, file.inode.size][whence] ?? fail("EINVAL")) + offset;
  const lock = {
    inode: file.inode,
    owner: command >= Command.GetFileLock ? file : process.descriptors,
    processId: process.id,
    start: origin + Math.min(0, length),
    end: length === 0 ? Number.POSITIVE_INFINITY : origin + Math.max(0, length),
    exclusive: type === LockType.Write,
  };
  if (type > LockType.None || lock.start < 0) fail("EINVAL");
  if (command === Command.GetLock || command === Command.GetFileLock) {
    const other = kernel.locks.obstacleTo(lock);
    if (other === undefined) memory.writeInts(address, (whence << 16) | LockType.None);
    else {
      const bytes = Number.isFinite(other.end) ? other.end - other.start : 0;
      memory.writeWords(address, [
        other.exclusive ? LockType.Write : LockType.Read,
        other.start,
        bytes,
        other.processId,
      ]);
    }
    return 0;
  }
  if (type !== LockType.None) {
    return takeLock(call, file, lock, command === Command.SetLockWaiting || command === Command.SetFileLockWaiting);
  }
  kernel.locks.release(lock.inode, lock.owner, lock.start, lock.end);
  return 0;
}

const fcntl: SystemCall = (call, number, command, argument) => {
  const descriptor = call.process.descriptors.get(number);
  const { file } = descriptor;
  switch (command) {
    case Command.Duplicate:
    case Command.DuplicateCloseOnExec: {
      const flags = command === Command.Duplicate ? 0 : OpenFlag.CloseOnExec;
      return call.install(file, flags, call.freeDescriptor(argument >>> 0));
    }
    case Command.GetDescriptorFlags:
      return Number(descriptor.closeOnExec);
    case Command.SetDescriptorFlags:
      descriptor.closeOnExec = (argument & 1) !== 0;
      return 0;
    case Command.GetFlags:
      return file.flags;
    case Command.SetFlags:
      file.flags = (file.flags & ~CHANGEABLE_FLAGS) | (argument & CHANGEABLE_FLAGS);
      return 0;
    case Command.GetLock:
    case Command.SetLock:
    case Command.SetLockWaiting:
    case Command.GetFileLock:
    case Command.SetFileLock:
    case Command.SetFileLockWaiting:
      return recordLock(call, file, command, argument);
    case Command.SetPipeSize:
    case Command.GetPipeSize:
      if (!(file instanceof PipeEnd)) fail("EBADF");
      return command === Command.SetPipeSize && argument > PIPE_BYTES ? fail("EPERM") : PIPE_BYTES;
    default:
      return fail("EINVAL");
  }
};

const ioctl: SystemCall = ({ process, memory }, number, request, address) => {
  const descriptor = process.descriptors.get(number);
  const { file } = descriptor;
  const isTerminal = file.inode instanceof Stream && file.inode.isTerminal;
  switch (request) {
    case Request.SetCloseOnExec:
    case Request.ClearCloseOnExec:
      descriptor.closeOnExec = request === Request.SetCloseOnExec;
      return 0;
    case Request.SetNonBlocking:
      file.flags = (file.flags & ~OpenFlag.NonBlocking) | (memory.readInt(address) ? OpenFlag.NonBlocking : 0);
      return 0;
    case Request.BytesToRead:
      memory.writeInts(address, file.available);
      return 0;
    case Request.GetTerminal:
      memory.writeInts(address, ...(isTerminal ? TERMINAL_SETTINGS : fail("ENOTTY")));
      return 0;
    case Request.SetTerminal:
    case Request.SetTerminalDraining:
    case Request.SetTerminalFlushing:
      return isTerminal ? 0 : fail("ENOTTY");
    default:
      return fail("ENOTTY");
  }
};

function duplicateTo(call: Call, number: number, target: number, flags: number): number {
  if (target < 0 || target >= call.process.limits[Resource.OpenFiles][0]) fail("EBADF");
  const file = call.file(number);
  return number === target ? target : call.install(file, flags, target);
}

/** Gives descriptors to two files, or to neither. */
export function installPair(call: Call, files: OpenFile[], flags: number): number[] {
  call.freeDescriptor(call.freeDescriptor() + 1);
  return files.map((file) => call.install(file, flags));
}

function makePipe(call: Call, flags: number): number[] {
  const pipe = new Pipe(call.kernel.files.disk);
  const ends = [OpenFlag.ReadOnly, OpenFlag.WriteOnly].map((mode) => pipe.open(mode | (flags & OpenFlag.NonBlocking)));
  return installPair(call, ends, flags);
}

export const descriptorCalls: SystemCalls = {
  close({ process }, number) {
    process.descriptors.close(number);
    return 0;
  },
  close_range({ process: { descriptors } }, first, last, flags) {
    for (const number of descriptors.numbers().filter((each) => each >= first >>> 0 && each <= last >>> 0)) {
      if (flags & CLOSE_RANGE_ON_EXEC) descriptors.get(number).closeOnExec = true;
      else descriptors.close(number);
    }
    return 0;
  },
  dup: (call, number) => call.install(call.file(number), 0),
  dup2: (call, number, target) => duplicateTo(call, number, target, 0),
  dup3: (call, number, target, flags) =>
    number === target ? fail("EINVAL") : duplicateTo(call, number, target, flags),
  /** On MIPS this call returns the two ends in v0 and v1. */
  pipe(call) {
    const [reading, writing] = makePipe(call, 0);
    call.thread.registers.gpr[Gpr.V1] = BigInt(writing);
    return reading;
  },
  pipe2(call, address, flags) {
    call.memory.writeInts(address, ...makePipe(call, flags));
    return 0;
  },
  fcntl,
  ioctl,
  /** Its locks lie on a byte before the file's first, where fcntl's cannot meet them. */
  flock(call, number, operation) {
    const file = call.file(number);
    const lock = { inode: file.inode, owner: file, processId: call.process.id, start: -1, end: 0 };
    call.kernel.locks.release(file.inode, file, lock.start, lock.end);
    if (operation & Flock.Unlock) return 0;
    return takeLock(
      call,
      file,
      { ...lock, exclusive: (operation & Flock.Exclusive) !== 0 },
      !(operation & Flock.NonBlocking),
    );
  },
};
