import { PAGE_BYTES } from "../../../models/address.ts";
import { Access, type Hart } from "../../../models/isa/hart.ts";
import { attempt } from "../abi/errno.ts";
import type { LinuxCounts } from "../statistics.ts";
import type { Frame, Frames, NodePolicy } from "./frames.ts";
import { eachPage, pageOf, pageStart, pagesIn } from "./pages.ts";
import { Protection, type Region, Regions } from "./regions.ts";

/** Why an access cannot be made. */
export type Refusal = "unmapped" | "forbidden" | "not in the file";

function permits({ protection }: Region, access: Access): boolean {
  if (access === Access.Fetch) return (protection & Protection.Execute) !== 0;
  return (protection & (access === Access.Store ? Protection.Write : Protection.All)) !== 0;
}

/** A private page may be stored into once nobody else holds its frame, and a shared one once it is marked dirty. */
function takesStores(region: Region, frame: Frame): boolean {
  return region.sharing ? frame.dirty : frame.references === 1;
}

/** A process's virtual memory. A page gets its frame when it is first touched. */
export class AddressSpace {
  readonly regions = new Regions();
  /** The harts that may remember its translations. */
  readonly harts = new Set<Hart>();
  readonly owner: number;
  /** For regions that have none of their own. */
  policy: NodePolicy;
  heapStart = 0;
  heapEnd = 0;
  /** The processes that run in it: more than one after vfork. */
  users = 1;
  peakPages = 0;
  private readonly pages = new Map<number, Frame>();

  constructor(
    readonly frames: Frames,
    readonly counts: LinuxCounts,
  ) {
    this.owner = frames.newOwner();
    this.policy = frames.defaultPolicy;
  }

  get residentPages(): number {
    return this.pages.size;
  }

  /** The frame behind `address`, if the access needs no fault. Changes nothing. */
  translate(address: number, access: Access): Frame | undefined {
    const frame = this.pages.get(pageOf(address));
    const region = frame && this.regions.at(address);
    if (!frame || !region || !permits(region, access) || this.users === 0) return undefined;
    return access !== Access.Store || takesStores(region, frame) ? frame : undefined;
  }

  /** Does what a page fault does, so that `translate` will succeed. */
  fault(address: number, access: Access): Frame | Refusal {
    const region = this.regions.at(address);
    if (region === undefined) return "unmapped";
    return permits(region, access) ? this.populate(region, address, access === Access.Store) : "forbidden";
  }

  /** Reads as a debugger does: whatever the protection, and leaving no trace. */
  peek(address: number, bytes: number): Uint8Array | undefined {
    if (!this.regions.at(address) || !this.regions.covers(address, address + bytes)) return undefined;
    const data = new Uint8Array(bytes);
    eachPage(address, data, (page, offset, part) => {
      const frame = this.pages.get(page);
      const { file, fileStart = 0 } = this.regions.at(page * PAGE_BYTES) as Region;
      if (frame) this.frames.storage.read(frame.stored + offset, part);
      else if (file) part.set(attempt(() => file.read(page * PAGE_BYTES + offset - fileStart, part.length)) ?? []);
    });
    return data;
  }

  /** Writes whatever the protection, as a loader or a debugger does. */
  poke(address: number, data: Uint8Array): boolean {
    let written = true;
    eachPage(address, data, (page, offset, part) => {
      const region = this.regions.at(page * PAGE_BYTES);
      const frame = region && region.sharing !== "read-only" && this.populate(region, page * PAGE_BYTES, true);
      if (typeof frame === "object") this.frames.storage.write(frame.stored + offset, part);
      else written = false;
    });
    return written;
  }

  /** Maps `region` over whatever was there. */
  map(region: Region): void {
    this.replace(region.start, region.end, region);
    if (region.file && region.protection & Protection.Execute) region.file.holdsCode = true;
  }

  unmap(start: number, end: number): void {
    this.replace(start, end);
  }

  change(start: number, end: number, attributes: Pick<Partial<Region>, "protection" | "policy">): void {
    for (const region of this.regions.within(start, end)) {
      this.regions.replace(region.start, region.end, { ...region, ...attributes });
    }
    this.flush(start, end);
  }

  /** Drops the pages but keeps the regions, so that the next touch starts afresh. */
  discard(start: number, end: number): void {
    const resident = pagesIn(this.pages, pageOf(start), pageOf(end));
    for (const [page, frame] of resident) {
      this.pages.delete(page);
      this.frames.release(frame);
    }
    if (resident.length > 0) this.flush(start, end);
  }

  /** Moves `region` to `start`, where it becomes `bytes` long. Its pages keep their frames. */
  move(region: Region, start: number, bytes: number): void {
    const distance = start - region.start;
    const fileStart = region.fileStart === undefined ? undefined : region.fileStart + distance;
    this.map({ ...region, start, end: start + bytes, fileStart });
    for (const [page, frame] of pagesIn(this.pages, pageOf(region.start), pageOf(region.end))) {
      this.pages.delete(page);
      this.pages.set(page + pageOf(distance), frame);
    }
    this.unmap(region.start, region.end);
    this.flush(region.start, region.end);
  }

  /** A copy that shares every frame until one side stores into it. */
  fork(): AddressSpace {
    const copy = new AddressSpace(this.frames, this.counts);
    for (const region of this.regions.all) copy.map(region);
    for (const [page, frame] of this.pages) {
      frame.references++;
      copy.pages.set(page, frame);
    }
    Object.assign(copy, { policy: this.policy, heapStart: this.heapStart, heapEnd: this.heapEnd });
    for (const hart of this.harts) hart.flushMappings();
    return copy;
  }

  /** Called by each of its users when it has done. Its tables stay, so that reports can still name its addresses. */
  release(): void {
    if (--this.users > 0) return;
    for (const hart of this.harts) hart.flushMappings();
    for (const frame of this.pages.values()) this.frames.release(frame);
    for (const { file, start, end } of this.regions.all) file?.letGo(end - start);
  }

  /** The address at which it has, or last had, this physical address. */
  virtualAddressOf(physical: number): number | undefined {
    const start = pageStart(physical);
    for (const [page, frame] of this.pages) if (frame.physical === start) return page * PAGE_BYTES + physical - start;
    return undefined;
  }

  private replace(start: number, end: number, region?: Region): void {
    const removed = this.regions.replace(start, end, region);
    region?.file?.hold(end - start);
    this.discard(start, end);
    for (const each of removed) each.file?.letGo(each.end - each.start);
  }

  private flush(start: number, end: number): void {
    for (const hart of this.harts) hart.flushMappings(BigInt(start), end - start);
  }

  private populate(region: Region, address: number, store: boolean): Frame | Refusal {
    const page = pageOf(address);
    const policy = region.policy ?? this.policy;
    let frame = this.pages.get(page);
    if (frame !== undefined && (!store || takesStores(region, frame))) return frame;
    if (frame === undefined) {
      const { file, fileStart = 0 } = region;
      const position = pageStart(address) - fileStart;
      if (file === undefined) frame = this.frames.allocate(this.owner, page, policy);
      else if (position < file.size) frame = attempt(() => file.frameAt(position, this.frames, policy));
      if (frame === undefined) return "not in the file";
      this.pages.set(page, frame);
      this.peakPages = Math.max(this.peakPages, this.pages.size);
    }
    this.counts.pageFaults++;
    if (store && region.sharing) frame.dirty = true;
    return store && !takesStores(region, frame) ? this.copy(page, frame, policy) : frame;
  }

  private copy(page: number, original: Frame, policy: NodePolicy): Frame {
    const frame = this.frames.allocate(this.owner, page, policy);
    const contents = new Uint8Array(PAGE_BYTES);
    this.frames.storage.read(original.stored, contents);
    this.frames.storage.write(frame.stored, contents);
    this.frames.release(original);
    this.pages.set(page, frame);
    this.flush(page * PAGE_BYTES, (page + 1) * PAGE_BYTES);
    return frame;
  }
}
