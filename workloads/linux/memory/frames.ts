import { PAGE_BYTES } from "../../../models/address.ts";
import type { Storage } from "../../../models/isa/hart.ts";
import type { AddressRange, Machine } from "../../../models/machine.ts";
import { Random } from "../../../sim/random.ts";
import type { LinuxCounts } from "../statistics.ts";

/** A page of physical memory. */
export interface Frame {
  readonly node: number;
  /** Its place among its node's frames. */
  readonly index: number;
  readonly physical: number;
  /** Where its contents are in `Storage`. */
  readonly stored: number;
  /** Page tables and page caches that hold it. */
  references: number;
  /** A file's page that a shared mapping has stored into, so that it is newer than the file. */
  dirty: boolean;
}

/** The nodes that pages go to in turn. None means the node of the core that first touches each. */
export type NodePolicy = readonly number[];

/** No frame is left. The process that asked is killed, as by Linux. */
export class OutOfMemory extends Error {}

class NodeMemory {
  private readonly used: Uint8Array;
  private lowestFree = 0;
  readonly count: number;
  free: number;

  constructor(private readonly ranges: AddressRange[]) {
    this.count = ranges.reduce((sum, { bytes }) => sum + Math.floor(bytes / PAGE_BYTES), 0);
    this.used = new Uint8Array(this.count);
    this.free = this.count;
  }

  takeLowest(): number {
    this.lowestFree = this.used.indexOf(0, this.lowestFree);
    return this.take(this.lowestFree);
  }

  /** The first free frame of `index`, `index + step` and so on, so that a run stays whole when it meets another. */
  takeFrom(index: number, step: number): number {
    for (let distance = 0; distance < this.count; distance += step) {
      const candidate = (index + distance) % this.count;
      if (this.used[candidate] === 0) return this.take(candidate);
    }
    return this.takeLowest();
  }

  give(index: number): void {
    this.used[index] = 0;
    this.lowestFree = Math.min(this.lowestFree, index);
    this.free++;
  }

  addressOf(index: number): number {
    let rest = index;
    for (const { start, bytes } of this.ranges) {
      const frames = Math.floor(bytes / PAGE_BYTES);
      if (rest < frames) return start + rest * PAGE_BYTES;
      rest -= frames;
    }
    throw new RangeError(`there is no frame ${index}`);
  }

  private take(index: number): number {
    this.used[index] = 1;
    this.free--;
    return index;
  }
}

/**
 * Gives pages their frames. Under random placement the frame follows from the seed and from which page it is, not from
 * when it is touched, so two runs that differ only in timing have their data in the same places.
 */
export class Frames {
  readonly storage: Storage;
  readonly totalBytes: number;
  readonly defaultPolicy: NodePolicy;
  /** The node of the core that is in the kernel. */
  localNode = 0;
  usedBytes = 0;
  /** Whether it has ever had to refuse a frame. */
  exhausted = false;
  private readonly nodes: NodeMemory[];
  private owners = 0;

  constructor(
    private readonly machine: Machine,
    private readonly counts: LinuxCounts,
  ) {
    const { chips, pages } = machine.config;
    const everyNode = Array.from({ length: chips }, (_, node) => node);
    this.storage = machine.storage;
    this.nodes = everyNode.map((node) => new NodeMemory(machine.memoryOf(node)));
    this.totalBytes = everyNode.reduce((sum, node) => sum + this.bytesOf(node), 0);
    this.defaultPolicy = pages.numa === "local" ? [] : pages.numa === "interleave" ? everyNode : [pages.numa];
  }

  bytesOf(node: number): number {
    return this.nodes[node].count * PAGE_BYTES;
  }

  freeBytesOf(node: number): number {
    return this.nodes[node].free * PAGE_BYTES;
  }

  /** A number for an address space or a file, which sets its pages apart from all others'. */
  newOwner(): number {
    return this.owners++;
  }

  /** A frame of zeros for page number `page` of `owner`. */
  allocate(owner: number, page: number, policy: NodePolicy): Frame {
    const { seed, pages } = this.machine.config;
    this.exhausted ||= this.usedBytes >= Math.min(this.totalBytes, pages.limitBytes);
    if (this.usedBytes >= this.totalBytes) throw new OutOfMemory("the board's memory is full: raise ddr.capacityBytes");
    if (this.usedBytes >= pages.limitBytes) {
      throw new OutOfMemory(`programs have touched the ${pages.limitBytes} bytes that pages.limitBytes allows`);
    }
    let node = policy.length > 0 ? policy[page % policy.length] : this.localNode;
    while (this.nodes[node].free === 0) node = (node + 1) % this.nodes.length;
    const memory = this.nodes[node];
    let index: number;
    if (pages.placement === "sequential") index = memory.takeLowest();
    else {
      // Interleaving deals a node only every nth page, and those are the ones that lie side by side.
      const position = Math.floor(page / Math.max(1, policy.length));
      const run = pages.runBytes / PAGE_BYTES;
      const start = new Random(seed, `pages ${owner} ${Math.floor(position / run)}`).below(memory.count);
      index = memory.takeFrom(start + (position % run), run);
    }
    this.usedBytes += PAGE_BYTES;
    this.counts.framesByNode[node]++;
    const physical = memory.addressOf(index);
    const stored = this.machine.cores[0].hart.bus.storageOf(physical);
    return { node, index, physical, stored, references: 1, dirty: false };
  }

  release(frame: Frame): void {
    if (--frame.references > 0) return;
    this.storage.discard(frame.stored, PAGE_BYTES);
    this.nodes[frame.node].give(frame.index);
    this.usedBytes -= PAGE_BYTES;
  }
}
