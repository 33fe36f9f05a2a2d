import { regionOf } from "./segments.ts";

export const VTLB_ENTRIES = 64;
export const FTLB_WAYS = 8;
const FTLB_SETS = 128;
export const TLB_ENTRIES = VTLB_ENTRIES + FTLB_WAYS * FTLB_SETS;
export const NO_MATCH = -1;

const FRAMES_PER_REGION = 2 ** 36;

/** What the TLB compares of an address: its region and bits 47:12, as one number. */
export function frameOf(address: bigint): number {
  return regionOf(address) * FRAMES_PER_REGION + Number(BigInt.asUintN(36, address >> 12n));
}

/** A pair of pages. */
export interface TlbEntry {
  /** As the registers had them, but that both EntryLo have the entry's G. */
  entryHi: bigint;
  entryLo: readonly [bigint, bigint];
  pageMask: bigint;
  /** The first frame of the pair, and how many each page has. */
  firstFrame: number;
  pageFrames: number;
  asid: number;
  global: boolean;
}

/** The JTLB (volume 2, section 4.3.2): the VTLB's entries, then the FTLB's, way by way. */
export class Tlb {
  readonly entries = new Array<TlbEntry | undefined>(TLB_ENTRIES).fill(undefined);
  /** The size of the FTLB's pages, or 0 while it is off. */
  ftlbPageFrames = 0;

  ftlbIndex(frame: number, way: number): number {
    return VTLB_ENTRIES + way * FTLB_SETS + (Math.floor(frame / (2 * this.ftlbPageFrames)) % FTLB_SETS);
  }

  /** The index of the entry that matches, or NO_MATCH. Several matches are undefined, and the first one wins. */
  find(frame: number, asid: number): number {
    if (this.ftlbPageFrames !== 0) {
      for (let index = this.ftlbIndex(frame, 0); index < TLB_ENTRIES; index += FTLB_SETS) {
        if (this.matches(index, frame, asid)) return index;
      }
    }
    for (let index = 0; index < VTLB_ENTRIES; index++) if (this.matches(index, frame, asid)) return index;
    return NO_MATCH;
  }

  private matches(index: number, frame: number, asid: number): boolean {
    const entry = this.entries[index];
    if (entry === undefined || frame < entry.firstFrame) return false;
    return frame < entry.firstFrame + 2 * entry.pageFrames && (entry.global || entry.asid === asid);
  }
}
