import { PAGE_BYTES } from "../../../models/address.ts";
import { Access } from "../../../models/isa/hart.ts";
import { attempt, fail } from "../abi/errno.ts";
import { USER_ID } from "../abi/identity.ts";
import { FileType, OpenFlag } from "../files/inode.ts";
import { RegularFile } from "../files/regular-file.ts";
import type { AddressSpace } from "../memory/address-space.ts";
import { ADDRESS_LIMIT, LOWEST_ADDRESS, MAPPING_TOP } from "../memory/layout.ts";
import { pageEnd, pageStart } from "../memory/pages.ts";
import { Protection, type Region } from "../memory/regions.ts";
import { pair } from "../memory/user-memory.ts";
import { Resource } from "../tasks/task.ts";
import { type Call, type SystemCalls, succeed } from "./call.ts";

const enum MapFlag {
  Shared = 0x1,
  Private = 0x2,
  Fixed = 0x10,
  NoReserve = 0x400,
  Anonymous = 0x800,
  Populate = 0x1_0000,
  HugePages = 0x8_0000,
  FixedNoReplace = 0x10_0000,
}

const enum Remap {
  MayMove = 1,
  Fixed = 2,
}

const enum Ipc {
  Remove = 0,
  Status = 2,
  Command = 0xff,
  Create = 0o1000,
  Exclusive = 0o2000,
  ReadOnly = 0o10000,
}

const PROTECT_GROWS_DOWN = 0x0100_0000;
const PRIVATE_KEY = 0;
const DONT_NEED = 4;
/** MADV_REMOVE, _DONTFORK and _WIPEONFORK: the advice that a program could tell had not been taken. */
const UNSUPPORTED_ADVICE = [9, 10, 18];
const ZERO_DEVICE = "/dev/zero";

/** The end of the pages from `start`, which must be the first byte of one. */
export function endOfPages(start: number, bytes: number): number {
  if (start % PAGE_BYTES !== 0 || start < 0 || bytes < 0) fail("EINVAL");
  return start + bytes <= ADDRESS_LIMIT ? pageEnd(start + bytes) : fail("ENOMEM");
}

function mappedRegions({ regions }: AddressSpace, start: number, bytes: number): Region[] {
  const end = endOfPages(start, bytes);
  return regions.covers(start, end) ? regions.within(start, end) : fail("ENOMEM");
}

function isFree({ regions }: AddressSpace, start: number, end: number): boolean {
  return start >= LOWEST_ADDRESS && end <= ADDRESS_LIMIT && regions.within(start, end).length === 0;
}

/** Fails if `bytes` more would pass RLIMIT_AS, or if they will be written and are more than the board has. */
function checkGrowth({ kernel, process }: Call, bytes: number, committed: boolean): void {
  const [limit] = process.limits[Resource.AddressSpace];
  if (Number.isFinite(limit) && process.space.regions.bytes + bytes > limit) fail("ENOMEM");
  if (committed && bytes > kernel.frames.totalBytes) fail("ENOMEM");
}

function place(space: AddressSpace, hint: number, bytes: number, flags: number): number {
  if (flags & (MapFlag.Fixed | MapFlag.FixedNoReplace)) {
    const end = endOfPages(hint, bytes);
    if (hint < LOWEST_ADDRESS) fail("EPERM");
    return flags & MapFlag.FixedNoReplace && !isFree(space, hint, end) ? fail("EEXIST") : hint;
  }
  const start = pageStart(hint);
  return isFree(space, start, start + bytes) ? start : space.regions.findGap(bytes, LOWEST_ADDRESS, MAPPING_TOP);
}

function mmap(
  call: Call,
  hint: number,
  length: number,
  access: number,
  flags: number,
  fd: number,
  offset: number,
): number {
  const { kernel, process } = call;
  const shared = flags & MapFlag.Shared;
  const protection = access & Protection.All;
  if (length === 0 || offset % PAGE_BYTES !== 0 || offset < 0 || !(shared || flags & MapFlag.Private)) fail("EINVAL");
  if (length < 0 || length > ADDRESS_LIMIT || flags & MapFlag.HugePages) fail("ENOMEM");
  const bytes = pageEnd(length);
  const opened = flags & MapFlag.Anonymous ? undefined : call.file(fd);
  const anonymous =
    opened === undefined || (opened.inode.type === FileType.CharacterDevice && opened.path === ZERO_DEVICE);
  if (opened && (!opened.readable || (shared && protection & Protection.Write && !opened.writable))) fail("EACCES");
  checkGrowth(call, bytes, anonymous && (protection & Protection.Write) !== 0 && !(flags & MapFlag.NoReserve));

  const start = place(process.space, hint, bytes, flags);
  const region = { start, end: start + bytes, protection };
  if (!anonymous) {
    const file = opened.inode instanceof RegularFile ? opened.inode : fail("ENODEV");
    const sharing = shared ? (opened.writable ? "writable" : "read-only") : undefined;
    process.space.map({ ...region, name: opened.path, file, fileStart: start - offset, sharing });
    if (protection & Protection.Execute) kernel.observer.onCodeMapped();
  } else if (shared) {
    const file = RegularFile.unnamed(kernel.files.disk, bytes);
    process.space.map({ ...region, name: ZERO_DEVICE, file, fileStart: start, sharing: "writable" });
  } else process.space.map(region);

  if (flags & MapFlag.Populate) {
    const touch = anonymous && protection & Protection.Write ? Access.Store : Access.Load;
    for (let at = start; at < region.end && typeof process.space.fault(at, touch) === "object"; ) at += PAGE_BYTES;
  }
  return start;
}

function mremap(call: Call, start: number, oldLength: number, length: number, flags: number, target: number): number {
  const { space } = call.process;
  const oldEnd = endOfPages(start, oldLength);
  const bytes = endOfPages(0, length);
  if (bytes === 0 || oldEnd === start || flags & ~(Remap.MayMove | Remap.Fixed) || flags === Remap.Fixed)
    fail("EINVAL");
  const end = start + bytes;
  const [region] = space.regions.within(start, Math.min(end, oldEnd));
  if (region?.start !== start || region.end !== Math.min(end, oldEnd)) fail("EFAULT");
  if (flags & Remap.Fixed && target < oldEnd && start < target + bytes) fail("EINVAL");
  if (end < oldEnd) space.unmap(end, oldEnd);
  else checkGrowth(call, end - oldEnd, region.file === undefined);

  if (!(flags & Remap.Fixed) && (end <= oldEnd || isFree(space, oldEnd, end))) {
    if (end > oldEnd) space.map({ ...region, start: oldEnd, end });
    return start;
  }
  if (!(flags & Remap.MayMove)) fail("ENOMEM");
  const destination = flags & Remap.Fixed ? place(space, target, bytes, MapFlag.Fixed) : place(space, 0, bytes, 0);
  space.move(region, destination, bytes);
  return destination;
}

function brk(call: Call, address: number): number {
  const { space } = call.process;
  const [start, end] = [pageEnd(space.heapEnd), pageEnd(address)];
  attempt(() => {
    if (address < space.heapStart || (end > start && !isFree(space, start, end))) fail("ENOMEM");
    if (end > start) {
      checkGrowth(call, end - start, true);
      space.map({ start, end, protection: Protection.ReadWrite, name: "[heap]" });
    } else if (end < start) space.unmap(end, start);
    space.heapEnd = address;
  });
  return space.heapEnd;
}

const sharedMemoryCalls: SystemCalls = {
  shmget(call, key, bytes, flags) {
    const { kernel } = call;
    const known = key === PRIVATE_KEY ? undefined : [...kernel.segments].find(([, segment]) => segment.key === key);
    if (known) return flags & Ipc.Create && flags & Ipc.Exclusive ? fail("EEXIST") : known[0];
    if (key !== PRIVATE_KEY && !(flags & Ipc.Create)) fail("ENOENT");
    if (bytes <= 0 || bytes > kernel.frames.totalBytes) fail("EINVAL");
    const id = kernel.newId();
    kernel.segments.set(id, { key, bytes, file: new RegularFile(kernel.files.disk, 0o600, undefined, pageEnd(bytes)) });
    return id;
  },
  shmat({ kernel, process: { space } }, id, address, flags) {
    const { file } = kernel.segments.get(id) ?? fail("EINVAL");
    const start = place(space, address, file.size, address === 0 ? 0 : MapFlag.FixedNoReplace);
    const protection = flags & Ipc.ReadOnly ? Protection.Read : Protection.ReadWrite;
    space.map({
      start,
      end: start + file.size,
      protection,
      name: "/SYSV",
      file,
      fileStart: start,
      sharing: "writable",
    });
    return start;
  },
  shmdt({ process: { space } }, address) {
    const region = space.regions.at(address);
    if (region?.name !== "/SYSV" || region.fileStart !== address) fail("EINVAL");
    space.unmap(address, region.end);
    return 0;
  },
  shmctl({ kernel, memory }, id, command, address) {
    const { key, bytes, file } = kernel.segments.get(id) ?? fail("EINVAL");
    if ((command & Ipc.Command) === Ipc.Status) {
      const owner = [pair(key, USER_ID), pair(USER_ID, USER_ID), pair(USER_ID, file.permissions), 0, 0, 0];
      memory.writeWords(address, [...owner, bytes, 0, 0, 0, 0, 0, 0, 0]);
    } else if ((command & Ipc.Command) === Ipc.Remove) {
      kernel.segments.delete(id);
      file.unlinked();
    } else fail("EINVAL");
    return 0;
  },
};

export const memoryCalls: SystemCalls = {
  mmap,
  mremap,
  brk,
  munmap({ process }, start, bytes) {
    process.space.unmap(start, bytes === 0 ? fail("EINVAL") : endOfPages(start, bytes));
    return 0;
  },
  mprotect({ process: { space } }, address, bytes, access) {
    const regions = mappedRegions(space, address, bytes);
    if (access & Protection.Write && regions.some(({ sharing }) => sharing === "read-only")) fail("EACCES");
    const start = access & PROTECT_GROWS_DOWN ? (space.regions.at(address)?.start ?? address) : address;
    if (bytes > 0) space.change(start, pageEnd(address + bytes), { protection: access & Protection.All });
    return 0;
  },
  madvise({ process: { space } }, start, bytes, advice) {
    mappedRegions(space, start, bytes);
    if (UNSUPPORTED_ADVICE.includes(advice)) fail("EINVAL");
    if (advice === DONT_NEED) space.discard(start, pageEnd(start + bytes));
    return 0;
  },
  msync({ process: { space } }, start, bytes) {
    for (const { file, sharing } of mappedRegions(space, start, bytes)) if (sharing) file?.synchronize();
    return 0;
  },
  mincore({ process: { space }, memory }, start, bytes, vector) {
    mappedRegions(space, start, bytes);
    const pages = new Uint8Array(pageEnd(bytes) / PAGE_BYTES);
    memory.write(
      vector,
      pages.map((_, page) => (space.translate(start + page * PAGE_BYTES, Access.Load) ? 1 : 0)),
    );
    return 0;
  },
  memfd_create(call, name, flags) {
    const file = RegularFile.unnamed(call.kernel.files.disk, 0);
    file.permissions = 0o777;
    const path = `/memfd:${call.memory.readString(name)} (deleted)`;
    return call.install(Object.assign(file.open(OpenFlag.ReadWrite), { path }), flags & 1 ? OpenFlag.CloseOnExec : 0);
  },
  ...sharedMemoryCalls,
  // Nothing is ever swapped out, and the hardware keeps the instruction cache coherent.
  mlock: succeed,
  mlock2: succeed,
  munlock: succeed,
  mlockall: succeed,
  munlockall: succeed,
  cacheflush: succeed,
};
