import { MiB } from "../../configs/parameter.ts";
import type { Config } from "../../configs/schema.ts";
import { PAGE_BYTES } from "../../models/address.ts";
import type { AddressRange } from "../../models/machine.ts";
import { Random } from "../../sim/random.ts";
import type { TraceCounts } from "./statistics.ts";

/** Memory comes in multiples of 256 MiB, so frames this far apart agree in address bits 27 to 0. */
const KINDRED_FRAMES = (256 * MiB) / PAGE_BYTES;
const NO_FRAME = -1;

const enum Use {
  Free,
  /** By the page at its address. */
  Own,
  Lent,
}

/**
 * Gives a trace's pages their frames, on first touch. A physical page keeps its address if that is memory. Any other
 * takes a free frame, with the same low 28 address bits if there is one. Virtual pages are placed as a program's are.
 * Only when no frame is free do two pages share one.
 */
export class Placement {
  private readonly frames: number;
  private readonly uses: Uint8Array;
  /** The frames of the pages that are not at their own addresses. */
  private readonly moved = new Map<number, number>();
  private free: number;
  private lowestFree = 0;
  private lastPage = Number.NaN;
  private lastAddress = Number.NaN;

  constructor(
    private readonly memory: readonly AddressRange[],
    private readonly virtual: boolean,
    private readonly config: Config,
    private readonly counts: TraceCounts,
  ) {
    this.frames = memory.reduce((sum, { bytes }) => sum + bytes / PAGE_BYTES, 0);
    this.uses = new Uint8Array(this.frames);
    this.free = this.frames;
  }

  /** The address of the page's frame. */
  addressOf(page: number): number {
    if (page === this.lastPage) return this.lastAddress;
    const own = this.virtual ? NO_FRAME : this.ownFrame(page);
    if (own !== NO_FRAME && this.uses[own] !== Use.Lent) {
      if (this.uses[own] === Use.Free) this.free--;
      this.uses[own] = Use.Own;
      return page * PAGE_BYTES;
    }
    const frame = this.moved.get(page) ?? this.move(page, own);
    if (frame === NO_FRAME) {
      this.counts.aliasedAccesses++;
      return this.frameAddress(page % this.frames);
    }
    this.lastPage = page;
    this.lastAddress = this.frameAddress(frame);
    return this.lastAddress;
  }

  private move(page: number, own: number): number {
    const { uses, frames } = this;
    if (this.free === 0) return NO_FRAME;
    let frame = own === NO_FRAME ? this.wantedFrame(page) % frames : own;
    for (let tried = 0; uses[frame] !== Use.Free && tried < frames; tried += KINDRED_FRAMES) {
      frame = (frame + KINDRED_FRAMES) % frames;
    }
    if (uses[frame] !== Use.Free) frame = this.lowestFree = uses.indexOf(Use.Free, this.lowestFree);
    uses[frame] = Use.Lent;
    this.free--;
    this.moved.set(page, frame);
    if (!this.virtual) this.counts.movedPages++;
    return frame;
  }

  private wantedFrame(page: number): number {
    const { seed, pages } = this.config;
    if (!this.virtual) return page;
    if (pages.placement === "sequential") return this.frames - this.free;
    const run = pages.runBytes / PAGE_BYTES;
    return new Random(seed, `trace pages ${Math.floor(page / run)}`).below(this.frames) + (page % run);
  }

  private frameAddress(frame: number): number {
    let rest = frame * PAGE_BYTES;
    let range = 0;
    while (rest >= this.memory[range].bytes) rest -= this.memory[range++].bytes;
    return this.memory[range].start + rest;
  }

  /** The frame at the page's own address, if that is memory. */
  private ownFrame(page: number): number {
    const address = page * PAGE_BYTES;
    let before = 0;
    for (let range = 0; range < this.memory.length; range++) {
      const { start, bytes } = this.memory[range];
      if (address >= start && address < start + bytes) return (before + address - start) / PAGE_BYTES;
      before += bytes;
    }
    return NO_FRAME;
  }
}
