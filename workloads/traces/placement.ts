import { MiB } from "../../configs/parameter.ts";
import type { Config } from "../../configs/schema.ts";
import { PAGE_BYTES } from "../../models/address.ts";
import type { AddressRange } from "../../models/machine.ts";
import { Random } from "../../sim/random.ts";
import type { TraceCounts } from "./statistics.ts";

/** Memory comes in multiples of 256 MiB, so frames this far apart agree in address bits 27 to 0. */
const KINDRED_FRAMES = (256 * MiB) / PAGE_BYTES;
const FREE = 0;

/**
 * Gives a trace's pages their frames, on first touch. A physical page keeps its address if that is memory. Any other
 * takes a free frame, with the same low 28 address bits if there is one. Virtual pages are placed as a program's are.
 * Only when no frame is free do two pages share one.
 */
export class Placement {
  private readonly frames: number;
  /** By frame: its page's number, plus 1. */
  private readonly owners: Float64Array;
  /** The pages that are not in their home frames. */
  private readonly away = new Map<number, number>();
  private free: number;
  private lowestFree = 0;
  private lastPage = -1;
  private lastAddress = 0;

  constructor(
    private readonly memory: readonly AddressRange[],
    private readonly virtual: boolean,
    private readonly config: Config,
    private readonly counts: TraceCounts,
  ) {
    this.frames = memory.reduce((sum, { bytes }) => sum + bytes / PAGE_BYTES, 0);
    this.owners = new Float64Array(this.frames);
    this.free = this.frames;
  }

  /** The address of the page's frame. */
  addressOf(page: number): number {
    if (page === this.lastPage) return this.lastAddress;
    const frame = this.virtual ? this.frameOfVirtual(page) : this.frameOfPhysical(page);
    let rest = frame * PAGE_BYTES;
    let range = 0;
    while (rest >= this.memory[range].bytes) rest -= this.memory[range++].bytes;
    this.lastAddress = this.memory[range].start + rest;
    // A shared frame is counted at every access.
    this.lastPage = this.owners[frame] === page + 1 ? page : -1;
    if (this.lastPage !== page) this.counts.aliasedAccesses++;
    return this.lastAddress;
  }

  private frameOfPhysical(page: number): number {
    const own = this.ownFrame(page);
    const home = own ?? page % this.frames;
    if (this.owners[home] === page + 1) return home;
    const known = this.owners[home] === FREE ? undefined : this.away.get(page);
    if (known !== undefined || this.free === 0) return known ?? home;
    const frame = this.claim(page, home);
    if (frame !== home) this.away.set(page, frame);
    if (frame !== own) this.counts.movedPages++;
    return frame;
  }

  private frameOfVirtual(page: number): number {
    const known = this.away.get(page);
    if (known !== undefined || this.free === 0) return known ?? page % this.frames;
    const { seed, pages } = this.config;
    const run = pages.runBytes / PAGE_BYTES;
    const runStart = new Random(seed, `trace pages ${Math.floor(page / run)}`).below(this.frames);
    const wanted = pages.placement === "sequential" ? this.frames - this.free : runStart + (page % run);
    const frame = this.claim(page, wanted % this.frames);
    this.away.set(page, frame);
    return frame;
  }

  /** The frame at the page's own address, if that is memory. */
  private ownFrame(page: number): number | undefined {
    const address = page * PAGE_BYTES;
    let before = 0;
    for (let range = 0; range < this.memory.length; range++) {
      const { start, bytes } = this.memory[range];
      if (address >= start && address < start + bytes) return (before + address - start) / PAGE_BYTES;
      before += bytes;
    }
    return undefined;
  }

  private claim(page: number, wanted: number): number {
    const { owners, frames } = this;
    let frame = wanted;
    for (let tried = 0; owners[frame] !== FREE && tried < frames; tried += KINDRED_FRAMES) {
      frame = (frame + KINDRED_FRAMES) % frames;
    }
    if (owners[frame] !== FREE) frame = this.lowestFree = owners.indexOf(FREE, this.lowestFree);
    owners[frame] = page + 1;
    this.free--;
    return frame;
  }
}
