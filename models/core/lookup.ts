import type { Config } from "../../configs/schema.ts";
import { Random } from "../../sim/random.ts";
import { LINE_BITS, LINE_BYTES } from "../address.ts";
import { CACHING_SHIFT, Caching, Field, Op, UNALIGNED } from "../isa/record.ts";
import type { CoreSwitches } from "../machine.ts";
import { Level, Side } from "../scache/transaction.ts";
import { type BranchUnit, Prediction } from "./branch-unit.ts";
import { type CacheController, Intent } from "./cache-controller.ts";
import type { FunctionTable } from "./function-table.ts";
import { delayed, MicroOp, type MicroOps, Note, NoteField, Word } from "./micro-ops.ts";
import type { Miss } from "./miss-queue.ts";
import type { Cache } from "./private-caches.ts";
import type { FunctionProfile } from "./profile.ts";
import { RecentStores } from "./recent-stores.ts";
import { Cause, type CoreCounts } from "./statistics.ts";
import { type Tlbs, Translation } from "./tlbs.ts";

const INSTRUCTION_BYTES = 4;
const LINES_PER_FRAME = 64;
const LINES_PER_4_GIB = 2 ** (32 - LINE_BITS);
/** No instruction has an odd address. */
const NOWHERE = 1;

/** The line of the physical address in a record's `Low` and `High`. */
export function recordedLine(low: number, high: number): number {
  return (high & ((1 << CACHING_SHIFT) - 1)) * LINES_PER_4_GIB + (low >>> LINE_BITS);
}

/** The parts of a core that remember: what `Lookup` and `Warmer` both keep up to date. */
export interface Memories {
  controller: CacheController;
  tlbs: Tlbs;
  branches: BranchUnit;
}

/**
 * The first of timing's two passes finds what each instruction meets: a TLB miss, a cache miss, a wrong prediction.
 * `Pipeline` then works out when. A whole batch is looked up as soon as it has executed, before any other core runs,
 * so no core can read another's store without taking the coherence miss.
 */
export class Lookup {
  /** Loads that took exactly L1D's latency and are not in its histogram yet. */
  plainLoads = 0;
  private readonly core: Config["core"];
  private readonly controller: CacheController;
  private readonly tlbs: Tlbs;
  private readonly branches: BranchUnit;
  private readonly l1i: Cache;
  private readonly l1d: Cache;
  private readonly stores: RecentStores;
  private readonly random: Random;

  /** Counts instructions, modulo 2^32. */
  private sequence = 0;
  private nextPc = NOWHERE;
  private groupEnd = NOWHERE;
  /** What the next fetch group must wait for. */
  private groupNote = 0;
  private groupDelay = 0;
  private mispredicted = false;
  private branchSequence = 0;

  private pcHigh = 0;
  private codeLow = 0;
  private codeHigh = 0;
  private row = 0;
  private rowSince = 0;
  /** The line that the uncached-accelerated buffer gathers, and the bytes in it. */
  private acceleratedLine = 0;
  private acceleratedBytes = 0;

  constructor(
    config: Config,
    id: number,
    memories: Memories,
    private readonly ops: MicroOps,
    private readonly functions: FunctionTable,
    private readonly rows: FunctionProfile[],
    private readonly switches: CoreSwitches,
    private readonly counts: CoreCounts,
  ) {
    this.core = config.core;
    this.controller = memories.controller;
    this.tlbs = memories.tlbs;
    this.branches = memories.branches;
    this.l1i = this.controller.caches.l1[Side.Instruction];
    this.l1d = this.controller.caches.l1[Side.Data];
    this.stores = new RecentStores(config.core.queues.reorderEntries);
    this.random = new Random(config.seed, `sc ${id}`);
  }

  /** Turns a batch of records into micro-ops. */
  run(records: Int32Array, count: number): void {
    const { words } = this.ops;
    const end = count * Field.Words;
    let out = 0;
    let { nextPc } = this;
    for (let at = 0; at < end; at += Field.Words) {
      const operation = records[at + Field.Operation];
      const op: Op = operation & 0xff;
      const pc = records[at + Field.Pc];
      if (op === Op.CodePage) {
        this.pcHigh = records[at + Field.Page];
        this.codeLow = records[at + Field.Low];
        this.codeHigh = records[at + Field.High];
        continue;
      }
      if (pc !== nextPc || pc === this.groupEnd) out = this.fetch(pc, out);
      nextPc = (pc + INSTRUCTION_BYTES) | 0;

      if (op >= Op.Load) out = this.access(records, at, out);
      else {
        if (op >= Op.Branch) this.branch(op, pc, records[at + Field.Low], records[at + Field.High]);
        else if (op >= Op.System) out = this.runAlone(pc, out, op === Op.Sync ? Note.Fences : 0, Cause.System, 0);
        words[out + Word.Note] = 0;
      }
      words[out + Word.Operation] = operation;
      words[out + Word.Sources] = records[at + Field.Sources];
      out += Word.Words;
      this.sequence = (this.sequence + 1) | 0;
    }
    this.nextPc = nextPc;
    this.enterFunction(this.row);
    this.ops.next = 0;
    this.ops.end = out;
  }

  /** Starts a fetch group at `pc`. */
  private fetch(pc: number, out: number): number {
    const { core } = this;
    const row = this.functions.rowAt(this.pcHigh, pc);
    if (row !== this.row) this.enterFunction(row);
    this.groupEnd = (pc + Math.min(core.fetchWidth * INSTRUCTION_BYTES, LINE_BYTES - (pc & (LINE_BYTES - 1)))) | 0;

    let note = delayed(Cause.Fetch, 0);
    const translation = this.tlbs.instruction((this.pcHigh << 20) | (pc >>> 12), this.codeLow);
    if (translation !== Translation.Hit) {
      this.counts.itlbMisses++;
      note = delayed(Cause.Tlb, core.tlb.missCycles);
      if (translation === Translation.Refill) {
        this.counts.tlbRefills++;
        note = delayed(Cause.Tlb, core.tlb.refillCycles) | Note.Drains;
      }
    }
    const line = recordedLine(this.codeLow & -4096, this.codeHigh) + ((pc >>> LINE_BITS) & (LINES_PER_FRAME - 1));
    if (this.codeHigh >>> CACHING_SHIFT !== Caching.Cached) note |= this.fetchUncached(pc, line, out);
    else {
      this.counts.l1iAccesses++;
      if (this.l1i.quietRead[line & this.l1i.setMask] !== line) {
        note +=
          this.reach(Intent.Fetch, line, pc, INSTRUCTION_BYTES, pc, out) &
          ~(NoteField.CauseMask << NoteField.CauseShift);
      }
    }
    return this.emitGroup(pc, out, note);
  }

  private fetchUncached(pc: number, line: number, out: number): number {
    this.counts.uncachedAccesses++;
    this.groupEnd = (pc + INSTRUCTION_BYTES) | 0;
    const address = line * LINE_BYTES + (pc & (LINE_BYTES - 1));
    this.ops.misses[out / Word.Words] = this.controller.uncached(false, address, INSTRUCTION_BYTES);
    return Note.Miss;
  }

  private emitGroup(pc: number, out: number, note: number): number {
    const { words } = this.ops;
    const redirect = this.mispredicted ? (this.sequence - this.branchSequence) << NoteField.RedirectShift : 0;
    words[out + Word.Operation] = MicroOp.FetchGroup;
    words[out + Word.Sources] = this.row;
    words[out + Word.Note] = (note + (this.groupDelay << NoteField.DelayShift)) | this.groupNote | redirect;
    words[out + Word.Extra] = pc;
    this.groupNote = 0;
    this.groupDelay = 0;
    this.mispredicted = false;
    return out + Word.Words;
  }

  /** Makes the instruction at `pc` wait until all before it have committed, and all after it wait for it. */
  private runAlone(pc: number, out: number, flags: number, cause: Cause, cycles: number): number {
    const next = this.emitGroup(pc, out, delayed(cause, cycles) | Note.Drains | flags);
    this.groupNote = Note.Drains;
    this.groupEnd = (pc + INSTRUCTION_BYTES) | 0;
    return next;
  }

  private branch(op: Op, pc: number, target: number, taken: number): void {
    this.counts.branches++;
    const prediction = this.branches.predict(op, pc, target, taken);
    if (prediction === Prediction.Right) return;
    if (prediction === Prediction.Late) {
      this.counts.btbMisses++;
      this.groupDelay = this.core.branch.btbMissCycles;
    } else {
      this.counts.mispredicts++;
      this.rows[this.row].mispredicts++;
      this.mispredicted = true;
      this.branchSequence = this.sequence;
    }
    // The group ends with the delay slot, if it has not ended before it.
    if (this.groupEnd !== ((pc + INSTRUCTION_BYTES) | 0)) this.groupEnd = (pc + 2 * INSTRUCTION_BYTES) | 0;
  }

  /** Writes the note of a load or store, and returns where its micro-op goes. Most are quiet hits and end here. */
  private access(records: Int32Array, at: number, out: number): number {
    const operation = records[at + Field.Operation];
    const low = records[at + Field.Low];
    const high = records[at + Field.High];
    const translation = this.tlbs.data(records[at + Field.Page], low);
    if (translation === Translation.Hit && high >>> CACHING_SHIFT === Caching.Cached && operation >>> 24 < UNALIGNED) {
      const { l1d, counts } = this;
      const { words } = this.ops;
      const line = recordedLine(low, high);
      const set = (low >>> LINE_BITS) & l1d.setMask;
      const op: Op = operation & 0xff;
      if (op === Op.Load && l1d.quietRead[set] === line) {
        const distance = this.stores.distance(low, operation >>> 24, this.sequence);
        counts.loads++;
        counts.l1dAccesses++;
        if (distance === 0) this.plainLoads++;
        words[out + Word.Note] = distance === 0 ? 0 : Note.Forwarded;
        words[out + Word.Extra] = distance;
        return out;
      }
      if (op === Op.Store && l1d.quietWrite[set] === line) {
        this.stores.add(low, operation >>> 24, this.sequence);
        counts.stores++;
        counts.l1dAccesses++;
        words[out + Word.Note] = 0;
        return out;
      }
    }
    return this.accessInFull(records, at, out, translation);
  }

  private accessInFull(records: Int32Array, at: number, start: number, translation: Translation): number {
    const { core, counts } = this;
    const op: Op = records[at + Field.Operation] & 0xff;
    const size = records[at + Field.Operation] >>> 24;
    const bytes = size & ~UNALIGNED;
    const pc = records[at + Field.Pc];
    const low = records[at + Field.Low];
    const line = recordedLine(low, records[at + Field.High]);
    const caching: Caching = records[at + Field.High] >>> CACHING_SHIFT;
    const store = op >= Op.Store;
    let out = start;
    let note = 0;

    if (op === Op.Prefetch) counts.softwarePrefetches++;
    else if (store) counts.stores++;
    else counts.loads++;
    if (translation !== Translation.Hit) {
      counts.dtlbMisses++;
      note = delayed(Cause.Tlb, core.tlb.missCycles);
    }
    if (translation === Translation.Refill) {
      counts.tlbRefills++;
      out = this.emitGroup(pc, out, delayed(Cause.Tlb, core.tlb.refillCycles) | Note.Drains);
    }
    if (size & UNALIGNED) {
      counts.unalignedAccesses++;
      out = this.runAlone(pc, out, 0, Cause.System, core.latency.unalignedCycles);
    }

    if (op === Op.StoreConditional && bytes === 0) counts.failedStoreConditionals++;
    else if (caching === Caching.Cached) note = this.accessCached(op, line, low, bytes, pc, out, note);
    else if (op !== Op.Prefetch) {
      counts.uncachedAccesses++;
      if (store && caching === Caching.UncachedAccelerated) note |= this.post(out, this.accelerate(line, bytes));
      else {
        out = this.runAlone(pc, out, Note.Fences, Cause.Uncached, 0);
        note |= Note.Miss | this.post(out, this.flushAccelerated());
        const address = line * LINE_BYTES + (low & (LINE_BYTES - 1));
        this.ops.misses[out / Word.Words] = this.controller.uncached(store, address, bytes);
      }
    }
    if (note === 0 && op <= Op.LoadLinked) this.plainLoads++;
    this.ops.words[out + Word.Note] = note;
    return out;
  }

  private accessCached(op: Op, line: number, low: number, bytes: number, pc: number, out: number, tlb: number): number {
    const intent = op >= Op.Store ? Intent.Write : op === Op.LoadLinked ? Intent.Own : Intent.Read;
    this.counts.l1dAccesses++;
    let note = this.reach(intent, line, low, bytes, pc, out);
    // Where there are two delays, the cache's is the longer.
    note += note >>> NoteField.DelayShift === 0 ? tlb : tlb & -(1 << NoteField.DelayShift);

    if (intent === Intent.Write) this.stores.add(low, bytes, this.sequence);
    if (op === Op.StoreConditional && this.switches.scDelay && this.controller.requested) {
      const { scDelayCycles } = this.core;
      note += delayed(0, scDelayCycles + this.random.below(scDelayCycles + 1));
    } else if (op === Op.Load) {
      const distance = this.stores.distance(low, bytes, this.sequence);
      if (distance !== 0) {
        this.ops.words[out + Word.Extra] = distance;
        note |= Note.Forwarded;
        // With all its bytes from the store, it need not wait for the line that the store asked for.
        if (!this.controller.requested && this.stores.covers(low, bytes)) note &= ~Note.Miss;
      }
    }
    return note;
  }

  /** Takes an access through the caches, and returns its note. */
  private reach(intent: Intent, line: number, address: number, bytes: number, pc: number, out: number): number {
    const { controller } = this;
    const level = controller.access(intent, line, address & (LINE_BYTES - 1), bytes, pc);
    let note = this.post(out, controller.prefetches);
    if (level !== Level.L1) this.rows[this.row].l1Misses++;
    if (level === Level.Dram) this.rows[this.row].scacheMisses++;
    if (level === Level.VCache) note |= delayed(Cause.VCache, this.core.vcache.hitCycles);
    if (controller.miss === null) return note;
    this.ops.misses[out / Word.Words] = controller.miss;
    return note | Note.Miss;
  }

  private post(out: number, requests: Miss | null): number {
    if (requests === null) return 0;
    this.ops.posted[out / Word.Words] = requests;
    return Note.Posts;
  }

  /** Gathers an uncached-accelerated store. Returns the write that leaves when the buffer fills or moves on. */
  private accelerate(line: number, bytes: number): Miss | null {
    const left = line === this.acceleratedLine ? null : this.flushAccelerated();
    this.acceleratedLine = line;
    this.acceleratedBytes += bytes;
    return this.acceleratedBytes >= LINE_BYTES ? this.flushAccelerated() : left;
  }

  private flushAccelerated(): Miss | null {
    const bytes = Math.min(LINE_BYTES, this.acceleratedBytes);
    this.acceleratedBytes = 0;
    return bytes === 0 ? null : this.controller.uncached(true, this.acceleratedLine * LINE_BYTES, bytes);
  }

  private enterFunction(row: number): void {
    this.rows[this.row].instructions += (this.sequence - this.rowSince) | 0;
    this.rowSince = this.sequence;
    this.row = row;
  }
}
