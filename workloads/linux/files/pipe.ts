import { fail } from "../abi/errno.ts";
import { WaitQueue } from "../wait.ts";
import type { Disk } from "./disk.ts";
import { FileType, Inode, OpenFile, OpenFlag, Poll } from "./inode.ts";

/** Sixteen pages, as on Linux. */
export const PIPE_BYTES = 256 * 1024;
/** PIPE_BUF: a write of no more than this is never split. */
const ATOMIC_BYTES = 4096;

/** A pipe, named or not, or one direction of a socket pair. */
export class Pipe extends Inode {
  readonly changes = new WaitQueue();
  readers = 0;
  writers = 0;
  /** How often each end has been opened. */
  readonly opened = { reading: 0, writing: 0 };
  buffered = 0;
  private readonly chunks: Uint8Array[] = [];

  /** With `packets`, each read takes exactly one write. */
  constructor(
    disk: Disk,
    permissions = 0o600,
    private readonly packets = false,
  ) {
    super(disk, FileType.Fifo, permissions);
  }

  override open(flags: number): PipeEnd {
    return new PipeEnd(this, flags);
  }

  take(bytes: number, peek = false): Uint8Array | undefined {
    if (this.chunks.length === 0) return this.writers > 0 ? undefined : new Uint8Array();
    let count = 1;
    let length = this.chunks[0].length;
    while (!this.packets && count < this.chunks.length && length < bytes) length += this.chunks[count++].length;
    const data = count === 1 ? this.chunks[0] : Buffer.concat(this.chunks.slice(0, count));
    if (!peek) {
      const rest = this.packets || length <= bytes ? [] : [data.subarray(bytes)];
      this.chunks.splice(0, count, ...rest);
      this.buffered -= length - (rest[0]?.length ?? 0);
      this.changes.wakeAll();
    }
    return data.subarray(0, bytes);
  }

  put(data: Uint8Array): number | undefined {
    if (this.readers === 0) fail("EPIPE");
    if (this.packets && data.length > PIPE_BYTES) fail("EMSGSIZE");
    const room = PIPE_BYTES - this.buffered;
    if (room < (this.packets || data.length <= ATOMIC_BYTES ? data.length : 1)) return undefined;
    const taken = data.subarray(0, room);
    const last = this.chunks.at(-1);
    const joins = last !== undefined && !this.packets && last.length + taken.length <= ATOMIC_BYTES;
    this.chunks.push(joins ? Buffer.concat([this.chunks.pop() as Uint8Array, taken]) : taken);
    this.buffered += taken.length;
    this.changes.wakeAll();
    return taken.length;
  }

  get hasRoom(): boolean {
    return PIPE_BYTES - this.buffered >= ATOMIC_BYTES;
  }

  /** An end has been opened or closed. */
  count(readers: number, writers: number): void {
    this.readers += readers;
    this.writers += writers;
    if (readers > 0) this.opened.reading++;
    if (writers > 0) this.opened.writing++;
    if (this.readers + this.writers === 0) this.chunks.length = this.buffered = 0;
    this.changes.wakeAll();
  }
}

export class PipeEnd extends OpenFile {
  private closed = false;

  constructor(
    readonly pipe: Pipe,
    flags: number,
  ) {
    super(pipe, flags);
    this.path = `pipe:[${pipe.number}]`;
    this.queues = [pipe.changes];
    pipe.count(Number(this.readable), Number(this.writable));
  }

  override get available(): number {
    return this.pipe.buffered;
  }

  override read(bytes: number): Uint8Array | undefined {
    return this.pipe.take(bytes);
  }

  override write(data: Uint8Array): number | undefined {
    return this.pipe.put(data);
  }

  override events(): number {
    const { buffered, hasRoom, readers, writers, opened } = this.pipe;
    const reading = (buffered > 0 ? Poll.Readable : 0) | (writers === 0 && opened.writing > 0 ? Poll.HangUp : 0);
    const writing = (hasRoom ? Poll.Out : 0) | (readers === 0 ? Poll.Error : 0);
    return (this.readable ? reading : 0) | (this.writable ? writing : 0);
  }

  override close(): void {
    if (!this.closed) this.pipe.count(-this.readable, -this.writable);
    this.closed = true;
  }
}

/** One of a connected pair of local sockets, the only kind that there is. */
export class Socket extends OpenFile {
  readonly incoming: PipeEnd;
  readonly outgoing: PipeEnd;

  constructor(
    from: Pipe,
    to: Pipe,
    readonly kind: number,
    flags: number,
  ) {
    super(new Inode(from.disk, FileType.Socket, 0o777), flags | OpenFlag.ReadWrite);
    this.path = `socket:[${this.inode.number}]`;
    this.incoming = from.open(OpenFlag.ReadOnly);
    this.outgoing = to.open(OpenFlag.WriteOnly);
    this.queues = [from.changes, to.changes];
  }

  override get available(): number {
    return this.incoming.available;
  }

  override read(bytes: number): Uint8Array | undefined {
    return this.incoming.read(bytes) ?? (this.incoming.pipe.readers === 0 ? new Uint8Array() : undefined);
  }

  override write(data: Uint8Array): number | undefined {
    return this.outgoing.pipe.writers === 0 ? fail("EPIPE") : this.outgoing.write(data);
  }

  override events(): number {
    const events = this.incoming.events() | this.outgoing.events();
    const ended = events & Poll.HangUp ? Poll.Readable | Poll.PeerClosed : 0;
    const gone = events & Poll.HangUp && events & Poll.Error ? Poll.HangUp : 0;
    return (events & (Poll.Readable | Poll.Out)) | ended | gone;
  }

  override close(): void {
    this.incoming.close();
    this.outgoing.close();
  }
}
