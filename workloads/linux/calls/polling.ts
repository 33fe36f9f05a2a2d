// Waiting for any of several files: poll, select, epoll, and the eventfd that is made to be waited for.

import { PICOSECONDS_PER_MILLISECOND } from "../../../sim/clock.ts";
import { attempt, fail } from "../abi/errno.ts";
import { toUser } from "../abi/text.ts";
import type { Disk } from "../files/disk.ts";
import { FileType, Inode, OpenFile, OpenFlag, Poll } from "../files/inode.ts";
import { encodeWords } from "../memory/user-memory.ts";
import { Resource } from "../tasks/task.ts";
import { type Wait, WaitQueue } from "../wait.ts";
import { type Call, neverRestarted, type SystemCall, type SystemCalls } from "./call.ts";
import { deadlineOf, Unit, writeRemaining } from "./clocks.ts";
import { maskWhileWaiting } from "./signals.ts";

const ALWAYS_REPORTED = Poll.Error | Poll.HangUp;
const POLL_ENTRY_BYTES = 8;
/** What makes a descriptor ready in each of select's three sets. */
const SELECT_EVENTS = [Poll.In | Poll.HangUp | Poll.Error, Poll.Out | Poll.Error, 0];
const EPOLL_EVENT_BYTES = 16;
const EVENT_SEMAPHORE = 1;
const MAX_EVENT_COUNT = 2n ** 64n - 2n;

const enum Epoll {
  Add = 1,
  Delete = 2,
  OneShot = 1 << 30,
  EdgeTriggered = 1 << 31,
}

function afterMilliseconds({ kernel }: Call, milliseconds: number): number | undefined {
  return (milliseconds | 0) < 0 ? undefined : kernel.now + (milliseconds | 0) * PICOSECONDS_PER_MILLISECOND;
}

/** `ready` counts what is ready, and reports it if anything is or if told that it must. */
function waitForAny(
  call: Call,
  files: OpenFile[],
  deadline: number | undefined,
  ready: (must: boolean) => number,
): Wait {
  return {
    reason: () =>
      files.length === 0 ? "a signal" : `an event on ${files.map(({ path }) => toUser(path)).join(" or ")}`,
    get queues() {
      return files.flatMap(({ queues }) => queues);
    },
    deadline,
    attempt: () => ready(deadline !== undefined && call.kernel.now >= deadline) || undefined,
    interrupted: neverRestarted,
  };
}

function poll(call: Call, address: number, count: number, deadline: number | undefined): Wait {
  const { process, memory } = call;
  if (count >>> 0 > process.limits[Resource.OpenFiles][0]) fail("EINVAL");
  const table = memory.read(address, POLL_ENTRY_BYTES * (count >>> 0));
  const numbers = Array.from({ length: count >>> 0 }, (_, index) => table.readInt32LE(POLL_ENTRY_BYTES * index));
  const files = numbers.map((number) => process.descriptors.find(number));
  return waitForAny(
    call,
    files.flatMap((file) => file ?? []),
    deadline,
    (must) => {
      const events = files.map((file, index) => {
        const wanted = table.readUInt16LE(POLL_ENTRY_BYTES * index + 4) | ALWAYS_REPORTED;
        return file ? file.events() & wanted : numbers[index] < 0 ? 0 : Poll.Invalid;
      });
      for (const [index, bits] of events.entries()) table.writeUInt16LE(bits, POLL_ENTRY_BYTES * index + 6);
      const ready = events.filter(Boolean).length;
      if (ready > 0 || must) memory.write(address, table);
      return ready;
    },
  );
}

function select(call: Call, limit: number, addresses: number[], timeout: number, unit: Unit): Wait {
  const { process, memory } = call;
  const count = limit < 0 ? fail("EINVAL") : Math.min(limit, (process.descriptors.numbers().at(-1) ?? 0) + 64);
  const bytes = 8 * Math.ceil(count / 64);
  const sets = addresses.map((address) => {
    const bits = address === 0 ? Buffer.alloc(bytes) : memory.read(address, bytes);
    const numbers = Array.from({ length: count }, (_, number) => number);
    return numbers
      .filter((number) => bits[number >> 3] & (1 << (number & 7)))
      .map((number) => ({ number, file: call.file(number) }));
  });
  const deadline = deadlineOf(call, timeout, unit);
  const wait = waitForAny(
    call,
    sets.flat().map(({ file }) => file),
    deadline,
    (must) => {
      const ready = sets.map((set, which) => set.filter(({ file }) => file.events() & SELECT_EVENTS[which]));
      if (ready.flat().length === 0 && !must) return 0;
      for (const [which, set] of ready.entries()) {
        const bits = new Uint8Array(bytes);
        for (const { number } of set) bits[number >> 3] |= 1 << (number & 7);
        if (addresses[which] !== 0) memory.write(addresses[which], bits);
      }
      return ready.flat().length;
    },
  );
  if (deadline !== undefined) wait.finish = () => attempt(() => writeRemaining(call, timeout, deadline, unit));
  return wait;
}

interface Interest {
  file: OpenFile;
  events: number;
  data: bigint;
  /** The file's count of changes when it was last reported. */
  reportedAt?: number;
}

function changesOf({ queues }: OpenFile): number {
  return queues.reduce((sum, { changes }) => sum + changes, 0);
}

class EpollFile extends OpenFile {
  private readonly interests = new Map<number, Interest>();
  private readonly edits = new WaitQueue();

  constructor(disk: Disk) {
    super(new Inode(disk, FileType.Anonymous, 0o600), OpenFlag.ReadOnly);
    this.path = "anon_inode:[eventpoll]";
    this.queues = [this.edits];
  }

  watches(number: number, file: OpenFile): boolean {
    return this.interests.get(number)?.file === file;
  }

  edit(number: number, interest: Interest | undefined): void {
    if (interest) this.interests.set(number, interest);
    else this.interests.delete(number);
    this.queues = [this.edits, ...[...this.interests.values()].flatMap(({ file }) => file.queues)];
    this.edits.wakeAll();
  }

  override events(): number {
    return [...this.interests.values()].some((interest) => this.due(interest)) ? Poll.Readable : 0;
  }

  /** The words of at most `limit` epoll_events. Those reported go to the back, so that none starves. */
  collect(limit: number): (number | bigint)[] {
    const due = [...this.interests].filter(([, interest]) => this.due(interest)).slice(0, limit);
    return due.flatMap(([number, interest]) => {
      const events = this.due(interest);
      interest.reportedAt = changesOf(interest.file);
      if (interest.events & Epoll.OneShot) interest.events = 0;
      this.interests.delete(number);
      this.interests.set(number, interest);
      return [events, interest.data];
    });
  }

  private due({ file, events, reportedAt }: Interest): number {
    const stale = events & Epoll.EdgeTriggered && reportedAt === changesOf(file);
    return file.references === 0 || stale ? 0 : file.events() & events;
  }
}

const epollControl: SystemCall = (call, descriptor, operation, number, address) => {
  const epoll = call.fileOf(descriptor, EpollFile, "EINVAL");
  const file = call.file(number);
  if (file.seekable) fail("EPERM");
  if (file instanceof EpollFile) fail("EINVAL");
  if (epoll.watches(number, file) === (operation === Epoll.Add)) fail(operation === Epoll.Add ? "EEXIST" : "ENOENT");
  const event = operation === Epoll.Delete ? undefined : call.memory.read(address, EPOLL_EVENT_BYTES);
  epoll.edit(number, event && { file, events: event.readInt32LE(0) | ALWAYS_REPORTED, data: event.readBigInt64LE(8) });
  return 0;
};

function epollWait(call: Call, descriptor: number, address: number, limit: number, deadline: number | undefined): Wait {
  const epoll = limit > 0 ? call.fileOf(descriptor, EpollFile, "EINVAL") : fail("EINVAL");
  return waitForAny(call, [epoll], deadline, () => {
    const words = epoll.collect(limit);
    call.memory.writeWords(address, words);
    return words.length / 2;
  });
}

class EventFile extends OpenFile {
  private readonly isSemaphore: boolean;

  constructor(
    disk: Disk,
    private count: bigint,
    flags: number,
  ) {
    super(new Inode(disk, FileType.Anonymous, 0o600), OpenFlag.ReadWrite | (flags & OpenFlag.NonBlocking));
    this.path = "anon_inode:[eventfd]";
    this.queues = [new WaitQueue()];
    this.isSemaphore = (flags & EVENT_SEMAPHORE) !== 0;
  }

  override read(bytes: number): Uint8Array | undefined {
    if (bytes < 8) fail("EINVAL");
    if (this.count === 0n) return undefined;
    const taken = this.isSemaphore ? 1n : this.count;
    this.add(-taken);
    return encodeWords([taken]);
  }

  override write(data: Uint8Array): number | undefined {
    const added = data.length < 8 ? fail("EINVAL") : Buffer.from(data).readBigUInt64LE();
    if (this.count + added > MAX_EVENT_COUNT) return undefined;
    this.add(added);
    return 8;
  }

  override events(): number {
    return (this.count > 0n ? Poll.Readable : 0) | (this.count < MAX_EVENT_COUNT ? Poll.Out : 0);
  }

  private add(amount: bigint): void {
    this.count += amount;
    this.queues[0].wakeAll();
  }
}

export const pollingCalls: SystemCalls = {
  poll: (call, address, count, timeout) => poll(call, address, count, afterMilliseconds(call, timeout)),
  ppoll(call, address, count, timeout, mask, maskBytes) {
    maskWhileWaiting(call, mask, maskBytes);
    return poll(call, address, count, deadlineOf(call, timeout));
  },
  select: (call, count, reading, writing, failing, timeout) =>
    select(call, count, [reading, writing, failing], timeout, Unit.Microsecond),
  pselect6(call, count, reading, writing, failing, timeout, masking) {
    const [mask, maskBytes] = masking === 0 ? [0, 0] : call.memory.readWords(masking, 2);
    maskWhileWaiting(call, mask, maskBytes);
    return select(call, count, [reading, writing, failing], timeout, Unit.Nanosecond);
  },
  epoll_create: (call) => call.install(new EpollFile(call.kernel.files.disk), 0),
  epoll_create1: (call, flags) => call.install(new EpollFile(call.kernel.files.disk), flags),
  epoll_ctl: epollControl,
  epoll_wait: (call, descriptor, address, limit, timeout) =>
    epollWait(call, descriptor, address, limit, afterMilliseconds(call, timeout)),
  epoll_pwait(call, descriptor, address, limit, timeout, mask, maskBytes) {
    maskWhileWaiting(call, mask, maskBytes);
    return epollWait(call, descriptor, address, limit, afterMilliseconds(call, timeout));
  },
  eventfd2: (call, count, flags) =>
    call.install(new EventFile(call.kernel.files.disk, BigInt(count >>> 0), flags), flags),
};
