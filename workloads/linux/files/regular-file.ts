import { closeSync, constants, ftruncateSync, openSync, readSync, writeSync } from "node:fs";
import { PAGE_BYTES } from "../../../models/address.ts";
import { attempt, fail, onHost } from "../abi/errno.ts";
import type { Frame, Frames, NodePolicy } from "../memory/frames.ts";
import { PageCache } from "../memory/page-cache.ts";
import { eachPage, pageEnd, pageOf, pagesIn } from "../memory/pages.ts";
import type { Disk } from "./disk.ts";
import type { HostEntry } from "./host.ts";
import { FileType, Inode, OpenFile, OpenFlag } from "./inode.ts";

const MAX_FILE_BYTES = 2 ** 44;

/** A file of bytes: the host's own, or pages in memory laid over the host's or over nothing. */
export class RegularFile extends Inode {
  /** Counts its changes, for whoever keeps something made from it. */
  version = 0;
  /** Code keeps its frames while nobody maps it, so that the next process finds it cached and translated. */
  holdsCode = false;
  cache: PageCache | undefined;
  private readonly pages = new Map<number, Uint8Array>();
  /** How much of the host's file shows through. */
  private hostBytes = 0;
  private descriptor: number | undefined;
  private descriptorWrites = false;
  /** One for each time that it is open, and one for each byte of it that is mapped. */
  private users = 0;

  constructor(disk: Disk, permissions: number, host?: HostEntry, size = 0) {
    super(disk, FileType.Regular, permissions);
    this.host = host;
    this.size = size;
    if (host) this.hostBytes = size;
  }

  /** A file with no name, which lasts while it is open or mapped. */
  static unnamed(disk: Disk, size: number): RegularFile {
    const file = new RegularFile(disk, 0o600, undefined, size);
    file.links = 0;
    return file;
  }

  private get direct(): boolean {
    return this.host?.access === "direct";
  }

  override open(flags: number): OpenFile {
    const file = new OpenRegularFile(this, flags);
    // The host's file is opened now, since it may have lost its name by the time that it is used.
    if (this.host) this.openOnHost(this.direct && file.writable);
    if (flags & OpenFlag.Truncate && file.writable) this.truncate(0);
    this.hold(1);
    return file;
  }

  read(position: number, bytes: number): Uint8Array {
    const data = new Uint8Array(Math.max(0, Math.min(bytes, this.size - position)));
    this.readHost(position, data);
    if (this.pages.size > 0) {
      eachPage(position, data, (page, offset, part) => {
        const contents = this.pages.get(page);
        if (contents) part.set(contents.subarray(offset, offset + part.length));
      });
    }
    this.cache?.overlay(position, data);
    return data;
  }

  write(position: number, data: Uint8Array): void {
    if (position + data.length > MAX_FILE_BYTES) fail("EFBIG");
    this.store(position, data);
    this.cache?.update(position, data);
    this.changed(Math.max(this.size, position + data.length));
  }

  truncate(size: number): void {
    if (size > MAX_FILE_BYTES) fail("EFBIG");
    if (this.direct) onHost(() => ftruncateSync(this.openOnHost(true), size));
    this.dropFrom(size);
    this.changed(size);
  }

  /** The frame of the page at `position`, with a reference for the caller. */
  frameAt(position: number, frames: Frames, policy: NodePolicy): Frame {
    this.cache ??= new PageCache(frames);
    const frame = this.cache.frameOf(pageOf(position), policy, () => this.read(position, PAGE_BYTES));
    frame.references++;
    return frame;
  }

  /** Gives the host what shared mappings have stored. */
  synchronize(): void {
    if (!this.direct) return;
    for (const position of this.cache?.dirtyPositions() ?? []) this.store(position, this.read(position, PAGE_BYTES));
  }

  hold(uses: number): void {
    // A mapped file may be replaced on the host, and its pages must still come from the old one.
    if (this.host) attempt(() => this.openOnHost(false));
    this.users += uses;
  }

  letGo(uses: number): void {
    this.users -= uses;
    if (this.users > 0) return;
    this.closeOnHost();
    if (this.links === 0) this.dropFrom(0);
    else if (this.cache?.dirtyPositions().length) {
      this.version++;
      if (this.direct) this.cache.truncate(0);
    } else if (!this.holdsCode) this.cache?.truncate(0);
  }

  override unlinked(): void {
    super.unlinked();
    this.letGo(0);
  }

  closeOnHost(): void {
    if (this.descriptor === undefined) return;
    // As on Linux, only msync tells of a mapped page that cannot be written.
    attempt(() => this.synchronize());
    closeSync(this.descriptor);
    this.descriptor = undefined;
    this.disk.openOnHost.delete(this);
  }

  /** Opens the host's file, if it is not yet open for this. */
  openOnHost(writing: boolean): number {
    if (this.descriptor !== undefined && (this.descriptorWrites || !writing)) return this.descriptor;
    const flags = (writing ? constants.O_RDWR : constants.O_RDONLY) | constants.O_NOFOLLOW;
    const { path } = this.host as HostEntry;
    const descriptor = onHost(() => openSync(path, flags));
    this.disk.inputs.add(path.toString());
    return this.useDescriptor(descriptor, writing);
  }

  useDescriptor(descriptor: number, writing: boolean): number {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = descriptor;
    this.descriptorWrites = writing;
    this.disk.openOnHost.add(this);
    return descriptor;
  }

  private changed(size: number): void {
    this.size = size;
    if (this.direct) this.hostBytes = size;
    this.modified = this.disk.now();
    this.version++;
  }

  private readHost(position: number, into: Uint8Array): void {
    const bytes = Math.min(into.length, this.hostBytes - position);
    for (let done = 0, last = 1; done < bytes && last > 0; done += last) {
      last = onHost(() => readSync(this.openOnHost(false), into, done, bytes - done, position + done));
    }
  }

  private store(position: number, data: Uint8Array): void {
    if (!this.direct) eachPage(position, data, (page, offset, part) => this.privatePage(page).set(part, offset));
    else {
      for (let done = 0; done < data.length; ) {
        done += onHost(() => writeSync(this.openOnHost(true), data, done, data.length - done, position + done));
      }
    }
  }

  private privatePage(page: number): Uint8Array {
    let contents = this.pages.get(page);
    if (contents === undefined) {
      contents = new Uint8Array(PAGE_BYTES);
      this.readHost(page * PAGE_BYTES, contents);
      this.disk.reserve(PAGE_BYTES);
      this.pages.set(page, contents);
    }
    return contents;
  }

  private dropFrom(size: number): void {
    this.hostBytes = Math.min(this.hostBytes, size);
    this.pages.get(pageOf(size))?.fill(0, size % PAGE_BYTES);
    for (const [page] of pagesIn(this.pages, pageOf(pageEnd(size)), Number.POSITIVE_INFINITY)) {
      this.pages.delete(page);
      this.disk.usedBytes -= PAGE_BYTES;
    }
    this.cache?.truncate(size);
  }
}

class OpenRegularFile extends OpenFile {
  override readonly seekable = true;

  constructor(
    private readonly file: RegularFile,
    flags: number,
  ) {
    super(file, flags);
  }

  override read(bytes: number): Uint8Array {
    const data = this.file.read(this.position, bytes);
    this.position += data.length;
    return data;
  }

  override write(data: Uint8Array): number {
    if (this.flags & OpenFlag.Append) this.position = this.file.size;
    this.file.write(this.position, data);
    this.position += data.length;
    return data.length;
  }

  override close(): void {
    this.file.letGo(1);
  }
}
