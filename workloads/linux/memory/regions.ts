import { fail } from "../abi/errno.ts";
import type { RegularFile } from "../files/regular-file.ts";
import type { NodePolicy } from "./frames.ts";

/** vm.max_map_count. */
export const MAX_REGIONS = 65_530;

export const enum Protection {
  Read = 1,
  Write = 2,
  Execute = 4,
  ReadWrite = Read | Write,
  All = ReadWrite | Execute,
}

/** A stretch of whole pages that were mapped alike. */
export interface Region {
  readonly start: number;
  readonly end: number;
  readonly protection: number;
  /** As /proc/self/maps gives it. */
  readonly name?: string;
  readonly file?: RegularFile;
  /** The address at which the file's first byte is, or would be. */
  readonly fileStart?: number;
  /** Whether stores reach the file, and whether it was opened so that they may. */
  readonly sharing?: "read-only" | "writable";
  readonly policy?: NodePolicy;
}

function continues(a: Region, b: Region): boolean {
  const attributes = ["protection", "name", "file", "fileStart", "sharing", "policy"] as const;
  return a.end === b.start && attributes.every((key) => a[key] === b[key]);
}

function lengthOf(regions: Region[]): number {
  return regions.reduce((sum, { start, end }) => sum + end - start, 0);
}

/** The regions of an address space, in address order. Neighbours that are alike become one. */
export class Regions {
  readonly all: Region[] = [];

  get bytes(): number {
    return lengthOf(this.all);
  }

  at(address: number): Region | undefined {
    const region = this.all[this.indexOf(address)];
    return region !== undefined && region.start <= address ? region : undefined;
  }

  /** What is mapped between `start` and `end`, cut to fit. */
  within(start: number, end: number): Region[] {
    const found: Region[] = [];
    for (let index = this.indexOf(start); index < this.all.length && this.all[index].start < end; index++) {
      const region = this.all[index];
      found.push({ ...region, start: Math.max(start, region.start), end: Math.min(end, region.end) });
    }
    return found;
  }

  covers(start: number, end: number): boolean {
    return lengthOf(this.within(start, end)) === end - start;
  }

  /** Puts `region`, or a hole, between `start` and `end`. Returns what was there. */
  replace(start: number, end: number, region?: Region): Region[] {
    if (region !== undefined && this.all.length >= MAX_REGIONS) fail("ENOMEM");
    const removed = this.within(start, end);
    const index = this.indexOf(start);
    const first = Math.max(0, index - 1);
    const around = this.all.slice(first, index + removed.length + 1);
    const pieces = [
      ...around.filter((each) => each.start < start).map((each) => ({ ...each, end: Math.min(start, each.end) })),
      ...(region ? [region] : []),
      ...around.filter((each) => each.end > end).map((each) => ({ ...each, start: Math.max(end, each.start) })),
    ];
    const joined: Region[] = [];
    for (const piece of pieces) {
      const last = joined.at(-1);
      if (last !== undefined && continues(last, piece)) joined[joined.length - 1] = { ...last, end: piece.end };
      else joined.push(piece);
    }
    this.all.splice(first, around.length, ...joined);
    return removed;
  }

  /** The start of the highest free `bytes` between `floor` and `ceiling`. */
  findGap(bytes: number, floor: number, ceiling: number): number {
    let end = ceiling;
    for (let index = Math.min(this.indexOf(ceiling), this.all.length - 1); index >= 0; index--) {
      if (end - this.all[index].end >= bytes) break;
      end = Math.min(end, this.all[index].start);
    }
    return end - bytes >= floor ? end - bytes : fail("ENOMEM");
  }

  /** The index of the first region that ends above `address`. */
  private indexOf(address: number): number {
    let low = 0;
    for (let high = this.all.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (this.all[middle].end <= address) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
