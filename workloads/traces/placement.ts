import { MiB } from "../../configs/parameter.ts";
import type { Config } from "../../configs/schema.ts";
import { PAGE_BYTES } from "../../models/address.ts";
import type { AddressRange } from "../../models/machine.ts";
import { Random } from "../../sim/random.ts";
import { NO_FRAME, PageTable } from "./page-table.ts";
import type { TraceCounts } from "./statistics.ts";

/** Memory comes in multiples of 256 MiB, so frames this far apart agree in address bits 27 to 0. */
const KINDRED_FRAMES = (256 * MiB) / PAGE_BYTES;

/** A bit for each frame. A scattered trace looks at them at random, and bytes would not stay in the host's cache. */
class FrameSet {
  size = 0;
  private readonly words: Int32Array;

  constructor(frames: number) {
    this.words = new Int32Array(Math.ceil(frames / 32));
  }

  has(frame: number): boolean {
    return ((this.words[frame >> 5] >> frame) & 1) === 1;
  }

  add(frame: number): void {
    const word = this.words[frame >> 5];
    this.size += (~word >> frame) & 1;
    this.words[frame >> 5] = word | (1 << frame);
  }
}

/** A range of memory, in pages. */
interface Range {
  firstPage: number;
  firstFrame: number;
  frames: number;
}

/**
 * Gives a trace's pages their frames, on first touch. A physical page keeps its address if that is memory. Any other
 * takes a free frame, with the same low 28 address bits if there is one. Virtual pages are placed as a program's are.
 * Only when no frame is free do two pages share one.
 */
export class Placement {
  private readonly ranges: Range[] = [];
  private readonly frames: number = 0;
  /** The frames in use, and those of them that have gone to a page with another address. */
  private readonly taken: FrameSet;
  private readonly lent: FrameSet;
  /** The frames of the pages that are not at their own addresses. */
  private readonly moved = new PageTable();
  private lowestFree = 0;
  private lastPage = Number.NaN;
  private lastAddress = Number.NaN;

  constructor(
    memory: readonly AddressRange[],
    private readonly virtual: boolean,
    private readonly config: Config,
    private readonly counts: TraceCounts,
  ) {
    // Rounding changes nothing, but lets the JavaScript engine keep them as integers.
    const pagesIn = (bytes: number): number => Math.round(bytes / PAGE_BYTES);
    for (const { start, bytes } of memory) {
      this.ranges.push({ firstPage: pagesIn(start), firstFrame: this.frames, frames: pagesIn(bytes) });
      this.frames += pagesIn(bytes);
    }
    this.taken = new FrameSet(this.frames);
    this.lent = new FrameSet(this.frames);
  }

  /** The address of the page's frame. */
  addressOf(page: number): number {
    const own = this.virtual ? NO_FRAME : this.ownFrame(page);
    if (own === NO_FRAME || (this.lent.size > 0 && this.lent.has(own))) return this.movedAddressOf(page, own);
    this.taken.add(own);
    return page * PAGE_BYTES;
  }

  private movedAddressOf(page: number, own: number): number {
    if (page === this.lastPage) return this.lastAddress;
    let frame = this.moved.frameOf(page);
    if (frame === NO_FRAME) frame = this.move(page, own);
    if (frame === NO_FRAME) {
      this.counts.aliasedAccesses++;
      return this.frameAddress(page % this.frames);
    }
    this.lastPage = page;
    this.lastAddress = this.frameAddress(frame);
    return this.lastAddress;
  }

  private move(page: number, own: number): number {
    const { taken, frames } = this;
    if (taken.size === frames) return NO_FRAME;
    let frame = own === NO_FRAME ? this.wantedFrame(page) % frames : own;
    for (let tried = 0; taken.has(frame) && tried < frames; tried += KINDRED_FRAMES) {
      frame = (frame + KINDRED_FRAMES) % frames;
    }
    if (taken.has(frame)) {
      while (taken.has(this.lowestFree)) this.lowestFree++;
      frame = this.lowestFree;
    }
    taken.add(frame);
    this.lent.add(frame);
    this.moved.add(page, frame);
    if (!this.virtual) this.counts.movedPages++;
    return frame;
  }

  private wantedFrame(page: number): number {
    const { seed, pages } = this.config;
    if (!this.virtual) return page;
    if (pages.placement === "sequential") return this.taken.size;
    const run = pages.runBytes / PAGE_BYTES;
    return new Random(seed, `trace pages ${Math.floor(page / run)}`).below(this.frames) + (page % run);
  }

  private frameAddress(frame: number): number {
    let range = 0;
    while (frame >= this.ranges[range].firstFrame + this.ranges[range].frames) range++;
    const { firstPage, firstFrame } = this.ranges[range];
    return (firstPage + frame - firstFrame) * PAGE_BYTES;
  }

  /** The frame at the page's own address, if that is memory. */
  private ownFrame(page: number): number {
    for (let range = 0; range < this.ranges.length; range++) {
      const { firstPage, firstFrame, frames } = this.ranges[range];
      if (page >= firstPage && page < firstPage + frames) return firstFrame + page - firstPage;
    }
    return NO_FRAME;
  }
}
