import { Request } from "./transaction.ts";

export const NO_CORE = -1;

export const enum ProbeKind {
  Invalidate,
  WriteBack,
  InvalidateWriteBack,
}

/** A request, and the work that the directory found it to need. Timing carries that out later. */
export class Plan {
  kind = Request.Read;
  /** Who asks, or NO_CORE for DMA and for a slice's own work. */
  core = NO_CORE;
  line = 0;
  /** A core's prefetcher asks. */
  prefetch = false;
  slice = 0;
  set = 0;
  hit = false;
  /** The first use of a line that the slice prefetched. */
  usedPrefetch = false;
  /** A bit for each core to probe. */
  probes = 0;
  probeKind = ProbeKind.Invalidate;
  /** The probed core answers with data. */
  dirtyAnswer = false;
  readsMemory = false;
  writesMemory = false;
  /** Of a replacement: the line was locked, as was all of its set. */
  lockOverflow = false;

  begin(kind: Request, core: number, line: number): void {
    this.kind = kind;
    this.core = core;
    this.line = line;
    this.probes = 0;
    this.prefetch = this.hit = this.usedPrefetch = this.dirtyAnswer = false;
    this.readsMemory = this.writesMemory = this.lockOverflow = false;
  }

  get isEviction(): boolean {
    return this.kind >= Request.Evict && this.kind <= Request.WriteBack;
  }

  get isUncached(): boolean {
    return this.kind === Request.UncachedRead || this.kind === Request.UncachedWrite;
  }

  /** A lookup for a core or for DMA. */
  get isAccess(): boolean {
    return this.kind <= Request.StoreFill || this.kind === Request.DmaRead || this.kind === Request.DmaWrite;
  }

  /** A core needs the line now. */
  get isDemand(): boolean {
    return this.kind <= Request.StoreFill && !this.prefetch;
  }

  /** Whether anything is left to time. */
  get hasWork(): boolean {
    return this.probes !== 0 || this.readsMemory || this.writesMemory;
  }
}
