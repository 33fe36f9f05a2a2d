// The calls that move a file's bytes.

import { Access } from "../../../models/isa/hart.ts";
import { fail, SystemError } from "../abi/errno.ts";
import { Origin, Signal } from "../abi/signals.ts";
import { toUser } from "../abi/text.ts";
import { type OpenFile, OpenFlag } from "../files/inode.ts";
import { RegularFile } from "../files/regular-file.ts";
import { sentBy } from "../tasks/signals.ts";
import type { Wait } from "../wait.ts";
import { type Call, STEP_BYTES, type SystemCall, type SystemCalls, succeed } from "./call.ts";

const MAX_VECTORS = 1024;
/** Linux moves a little under 2 GiB at most. */
const MAX_TRANSFER_BYTES = 0x7fff_c000;

const enum Whence {
  Set,
  Current,
  End,
  Data,
  Hole,
}

/** The guest's buffers of one call, taken as one stream of bytes. */
export class Buffers {
  /** What has been moved so far. */
  done = 0;
  readonly total: number;

  private constructor(
    private readonly call: Call,
    private readonly spans: number[][],
  ) {
    if (spans.some(([, bytes]) => bytes < 0)) fail("EINVAL");
    this.total = Math.min(
      spans.reduce((sum, [, bytes]) => sum + bytes, 0),
      MAX_TRANSFER_BYTES,
    );
  }

  static single(call: Call, address: number, bytes: number): Buffers {
    return new Buffers(call, [[address, bytes]]);
  }

  /** An array of iovecs. */
  static vector(call: Call, address: number, count: number): Buffers {
    if (count < 0 || count > MAX_VECTORS) fail("EINVAL");
    return new Buffers(
      call,
      Array.from({ length: count }, (_, index) => call.memory.readWords(address + 16 * index, 2)),
    );
  }

  get step(): number {
    return Math.min(this.total - this.done, STEP_BYTES);
  }

  /** Fails now if the first byte could not be filled, before anything is taken from a file. */
  checkFillable(): void {
    for (const [address] of this.next(1)) this.call.memory.frameAt(address, Access.Store);
  }

  fill(data: Uint8Array): void {
    let taken = 0;
    for (const [address, bytes] of this.next(data.length)) {
      this.call.memory.write(address, data.subarray(taken, taken + bytes));
      taken += bytes;
    }
    this.done += taken;
  }

  /** The next `step` bytes, which are not yet done. */
  peek(): Uint8Array {
    const parts = this.next(this.step).map(([address, bytes]) => this.call.memory.read(address, bytes));
    return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  }

  private next(bytes: number): number[][] {
    let start = 0;
    return this.spans.flatMap(([address, length]) => {
      const from = Math.max(0, this.done - start);
      const to = Math.min(length, this.done + bytes - start);
      start += length;
      return from < to ? [[address + from, to - from]] : [];
    });
  }
}

interface TransferOptions {
  /** Where in the file, which then keeps its own position. */
  position?: number;
  dontWait?: boolean;
  /** Reading: go on until the buffers are full. */
  waitAll?: boolean;
  /** Writing: no SIGPIPE. */
  noSignal?: boolean;
}

function atPosition<Result>(file: OpenFile, position: number | undefined, action: () => Result): Result {
  if (position === undefined) return action();
  if (!file.seekable) fail("ESPIPE");
  const own = file.position;
  file.position = position < 0 ? fail("EINVAL") : position;
  try {
    return action();
  } finally {
    file.position = own;
  }
}

/**
 * Repeats `step`, which says whether there may be more to move, or undefined if it must wait. Once anything has been
 * moved, that count is the result of whatever else happens.
 */
function transfer(
  file: OpenFile,
  buffers: Buffers,
  options: TransferOptions,
  goal: string,
  step: () => boolean | undefined,
): Wait {
  const { position, dontWait } = options;
  return {
    reason: () => `${goal} ${toUser(file.path)}`,
    queues: file.queues,
    interrupted: () => buffers.done || undefined,
    attempt() {
      try {
        while (buffers.step > 0) {
          const more = atPosition(file, position === undefined ? undefined : position + buffers.done, step);
          if (more === undefined) return dontWait || file.flags & OpenFlag.NonBlocking ? fail("EAGAIN") : undefined;
          if (!more) break;
        }
      } catch (error) {
        if (buffers.done === 0 || !(error instanceof SystemError)) throw error;
      }
      return buffers.done;
    },
  };
}

export function receive(file: OpenFile, buffers: Buffers, options: TransferOptions = {}): Wait {
  if (!file.readable) fail("EBADF");
  buffers.checkFillable();
  return transfer(file, buffers, options, "data from", () => {
    const data = file.read(buffers.step);
    if (data === undefined) return undefined;
    buffers.fill(data);
    return data.length > 0 && (file.seekable || options.waitAll === true);
  });
}

/** Writes as much as `file` will take. A broken pipe also raises SIGPIPE. */
function put(
  { kernel, process, thread }: Call,
  file: OpenFile,
  data: Uint8Array,
  noSignal = false,
): number | undefined {
  try {
    return file.write(data);
  } catch (error) {
    const broken = error instanceof SystemError && error.code === "EPIPE";
    if (broken && !noSignal) kernel.signals.send(process, sentBy(process, Signal.Pipe, Origin.User), thread);
    throw error;
  }
}

export function send(call: Call, file: OpenFile, buffers: Buffers, options: TransferOptions = {}): Wait {
  if (!file.writable) fail("EBADF");
  let unsent: Uint8Array = new Uint8Array();
  return transfer(file, buffers, options, "room in", () => {
    if (unsent.length === 0) unsent = buffers.peek();
    const taken = put(call, file, unsent, options.noSignal);
    if (taken === undefined) return undefined;
    unsent = unsent.subarray(taken);
    buffers.done += taken;
    return true;
  });
}

/** Copies from a regular file. Each offset is the address of a position to use and advance, or 0 for the file's own. */
function copy(call: Call, from: OpenFile, fromOffset: number, to: OpenFile, toOffset: number, bytes: number): Wait {
  const { memory } = call;
  if (!from.readable || !to.writable) fail("EBADF");
  const source = from.inode instanceof RegularFile && bytes >= 0 ? from.inode : fail("EINVAL");
  return {
    reason: () => `room in ${toUser(to.path)}`,
    queues: to.queues,
    attempt() {
      const [start, target] = [fromOffset, toOffset].map((at) => (at === 0 ? undefined : memory.readWords(at, 1)[0]));
      if (start !== undefined && start < 0) fail("EINVAL");
      const data = source.read(start ?? from.position, Math.min(bytes, STEP_BYTES));
      const taken = data.length === 0 ? 0 : atPosition(to, target, () => put(call, to, data));
      if (taken === undefined) return to.flags & OpenFlag.NonBlocking ? fail("EAGAIN") : undefined;
      if (start === undefined) from.position += taken;
      else memory.writeWords(fromOffset, [start + taken]);
      if (target !== undefined) memory.writeWords(toOffset, [target + taken]);
      call.kernel.counts.copiedBytes += taken;
      return taken;
    },
  };
}

function writableFile(call: Call, descriptor: number): RegularFile {
  const { inode, writable } = call.file(descriptor);
  return writable && inode instanceof RegularFile ? inode : fail("EINVAL");
}

const lseek: SystemCall = (call, descriptor, offset, whence) => {
  const file = call.file(descriptor);
  const { size } = file.inode;
  if (!file.seekable) fail("ESPIPE");
  if ((whence === Whence.Data || whence === Whence.Hole) && offset >= size) fail("ENXIO");
  const position = [offset, file.position + offset, size + offset, offset, size][whence];
  file.position = position >= 0 && Number.isSafeInteger(position) ? position : fail("EINVAL");
  return position;
};

/** For a call that is only advice about an open file. */
const advise: SystemCall = (call, descriptor) => {
  call.file(descriptor);
  return 0;
};

/** With -1 for a position, preadv2 and pwritev2 use the file's own. */
const preadv2: SystemCall = (call, descriptor, vector, count, position) =>
  receive(call.file(descriptor), Buffers.vector(call, vector, count), position === -1 ? {} : { position });
const pwritev2: SystemCall = (call, descriptor, vector, count, position) =>
  send(call, call.file(descriptor), Buffers.vector(call, vector, count), position === -1 ? {} : { position });

export const transferCalls: SystemCalls = {
  read: (call, descriptor, address, bytes) => receive(call.file(descriptor), Buffers.single(call, address, bytes)),
  write: (call, descriptor, address, bytes) => send(call, call.file(descriptor), Buffers.single(call, address, bytes)),
  pread64: (call, descriptor, address, bytes, position) =>
    receive(call.file(descriptor), Buffers.single(call, address, bytes), { position }),
  pwrite64: (call, descriptor, address, bytes, position) =>
    send(call, call.file(descriptor), Buffers.single(call, address, bytes), { position }),
  readv: (call, descriptor, vector, count) => preadv2(call, descriptor, vector, count, -1),
  writev: (call, descriptor, vector, count) => pwritev2(call, descriptor, vector, count, -1),
  preadv: preadv2,
  pwritev: pwritev2,
  preadv2,
  pwritev2,
  sendfile: (call, to, from, offset, bytes) => copy(call, call.file(from), offset, call.file(to), 0, bytes),
  copy_file_range: (call, from, fromOffset, to, toOffset, bytes) =>
    copy(call, call.file(from), fromOffset, call.file(to), toOffset, bytes),
  /** As for files that cannot be spliced, which makes programs copy instead. */
  splice: () => fail("EINVAL"),
  lseek,
  ftruncate(call, descriptor, size) {
    writableFile(call, descriptor).truncate(size < 0 ? fail("EINVAL") : size);
    return 0;
  },
  fallocate(call, descriptor, mode, offset, bytes) {
    const file = mode === 0 ? writableFile(call, descriptor) : fail("EOPNOTSUPP");
    if (offset < 0 || bytes <= 0) fail("EINVAL");
    if (offset + bytes > file.size) file.truncate(offset + bytes);
    return 0;
  },
  fsync: advise,
  fdatasync: advise,
  sync_file_range: advise,
  syncfs: advise,
  fadvise64: advise,
  readahead: advise,
  sync: succeed,
};
