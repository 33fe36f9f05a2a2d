import type { Config } from "../../configs/schema.ts";
import { Random } from "../../sim/random.ts";
import type { Arena } from "../../sim/wasm/arena.ts";
import { LINE_BYTES } from "../address.ts";
import { CACHING_SHIFT, Caching, Field, INSTRUCTION_BYTES, isPrefetch, Op, UNALIGNED } from "../isa/record.ts";
import { Level } from "../scache/transaction.ts";
import { Prediction } from "./branch-unit.ts";
import { Intent } from "./cache-controller.ts";
import { CompiledLookup, type Pass } from "./compiled/lookup.ts";
import { Cursor, recordedLine } from "./cursor.ts";
import type { Memories } from "./memories.ts";
import { delayed, Errand, MicroOp, type MicroOps, Note, NoteField, Word } from "./micro-ops.ts";
import { Miss, No } from "./misses.ts";
import type { FunctionProfile } from "./profile.ts";
import { Cause, type CoreCounts } from "./statistics.ts";
import type { CoreSwitches } from "./switches.ts";
import { Translation } from "./tlbs.ts";

/**
 * The first of timing's two passes finds what each instruction meets: a TLB miss, a cache miss, a wrong prediction.
 * `Pipeline` then works out when. A whole batch is looked up as soon as it has executed, before any other core runs,
 * so no core can read another's store without taking the coherence miss.
 */
export class Lookup implements Pass {
  readonly cursor = new Cursor();
  private readonly core: Config["core"];
  private readonly random: Random;
  private loop: CompiledLookup | undefined = undefined;
  /** Whether the last instruction ran alone. */
  private alone = false;
  private rowSince = 0;
  private recycledAt = 0;
  /** The line that the uncached-accelerated buffer gathers, and the bytes in it. */
  private acceleratedLine = 0;
  private acceleratedBytes = 0;

  constructor(
    config: Config,
    id: number,
    private readonly memories: Memories,
    private readonly ops: MicroOps,
    private readonly rows: FunctionProfile[],
    private readonly switches: CoreSwitches,
    private readonly counts: CoreCounts,
  ) {
    this.core = config.core;
    this.random = new Random(config.seed, `sc ${id}`);
  }

  compile(arena: Arena): void {
    this.loop ??= new CompiledLookup(
      { config: this.core, memories: this.memories, ops: this.ops, timed: true },
      arena,
      this,
    );
  }

  /** Turns a batch of records into micro-ops. */
  run(records: Int32Array, count: number): void {
    const { cursor, loop, counts } = this;
    const end = count * Field.Words;
    this.recycleMisses();
    loop?.load(records, end);
    for (cursor.at = cursor.out = 0; ; cursor.at += Field.Words) {
      if (!this.alone && cursor.at < end) loop?.run();
      if (cursor.at === end) break;
      this.lookUp(records, cursor.at);
    }
    if (loop !== undefined) counts.loadLatencyL1.add(this.core.latency.loadCycles, loop.settle(counts));
    this.enterFunction(cursor.row, cursor.sequence);
    this.ops.close(cursor.out);
  }

  enterFunction(row: number, sequence: number): void {
    this.rows[this.cursor.row].instructions += (sequence - this.rowSince) | 0;
    this.rowSince = sequence;
    this.cursor.row = row;
  }

  mispredicted(): void {
    this.counts.mispredicts++;
    this.rows[this.cursor.row].mispredicts++;
  }

  /** Between batches everything has been dispatched, so all but a reorder queue of instructions have completed. */
  private recycleMisses(): void {
    const { sequence } = this.cursor;
    if (((sequence - this.recycledAt) | 0) < this.core.queues.reorderEntries) return;
    this.recycledAt = sequence;
    this.memories.controller.caches.misses.recycle();
  }

  private lookUp(records: Int32Array, at: number): void {
    const { cursor } = this;
    const operation = records[at + Field.Operation];
    const op: Op = operation & 0xff;
    const pc = records[at + Field.Pc];
    if (op === Op.CodePage) {
      cursor.enterPage(records);
      return;
    }
    if (cursor.startsGroup(pc)) this.fetch(pc);
    let note = 0;
    if (op >= Op.Load) note = this.access(records, at);
    else if (op >= Op.Branch) this.branch(op, pc, records[at + Field.Low], records[at + Field.High]);
    else if (op >= Op.System) this.runAlone(pc, op === Op.Sync ? Note.Fences : 0, Cause.System, 0);
    this.emit(operation, records[at + Field.Sources], note);
    cursor.pass(pc);
  }

  private emit(operation: number, sources: number, note: number): void {
    const { words } = this.ops;
    const { out } = this.cursor;
    words[out + Word.Operation] = operation;
    words[out + Word.Sources] = sources;
    words[out + Word.Note] = note;
    this.cursor.out += Word.Words;
  }

  /** Starts a fetch group at `pc`. */
  private fetch(pc: number): void {
    const { core, cursor, counts } = this;
    const { functions, tlbs, controller } = this.memories;
    const row = functions.rowAt(cursor.pcHigh, pc);
    if (row !== cursor.row) this.enterFunction(row, cursor.sequence);
    cursor.startGroup(pc, cursor.codeIsCached ? core.fetchWidth : 1);

    let note = delayed(Cause.Fetch, 0);
    const translation = tlbs.instruction(cursor.frameOf(pc), cursor.codeLow);
    if (translation !== Translation.Hit) {
      counts.itlbMisses++;
      note = delayed(Cause.Tlb, core.tlb.missCycles);
    }
    if (translation === Translation.Refill) {
      counts.tlbRefills++;
      note = delayed(Cause.Tlb, core.tlb.refillCycles) | Note.Drains;
    }
    const line = cursor.lineOf(pc);
    if (cursor.codeIsCached) {
      counts.l1iAccesses++;
      const reached = this.reach(Intent.Fetch, line, pc, INSTRUCTION_BYTES, pc);
      note += reached & ~((NoteField.CauseMask << NoteField.CauseShift) | Note.Requested);
    } else {
      counts.uncachedAccesses++;
      note |= this.await(controller.uncached(false, line * LINE_BYTES + (pc & (LINE_BYTES - 1)), INSTRUCTION_BYTES));
    }
    this.emitGroup(pc, note);
  }

  private emitGroup(pc: number, note: number): void {
    const { cursor } = this;
    const back = cursor.redirect === 0 ? 0 : (cursor.sequence - (cursor.redirect >> 1)) & NoteField.RedirectMask;
    const waits = (back << NoteField.RedirectShift) | (this.alone ? Note.Drains : 0);
    this.ops.words[cursor.out + Word.Extra] = pc;
    this.emit(MicroOp.FetchGroup, cursor.row, (note + delayed(0, cursor.groupDelay)) | waits);
    cursor.groupDelay = 0;
    cursor.redirect = 0;
    this.alone = false;
  }

  /** Makes the instruction at `pc` wait until all before it have committed, and all after it wait for it. */
  private runAlone(pc: number, flags: number, cause: Cause, cycles: number): void {
    this.emitGroup(pc, delayed(cause, cycles) | Note.Drains | flags);
    this.cursor.startGroup(pc, 1);
    this.alone = true;
  }

  private branch(op: Op, pc: number, target: number, taken: number): void {
    const { cursor, counts } = this;
    const prediction = this.memories.branches.predict(op, pc, target, taken);
    counts.branches++;
    if (prediction === Prediction.Right) return;
    if (prediction === Prediction.Late) {
      counts.btbMisses++;
      cursor.groupDelay = this.core.branch.btbMissCycles;
    } else {
      this.mispredicted();
      cursor.redirect = (cursor.sequence << 1) | 1;
    }
    cursor.endGroupAfter(pc);
  }

  /** Returns the note of a load, store or prefetch. */
  private access(records: Int32Array, at: number): number {
    const { core, counts } = this;
    const op: Op = records[at + Field.Operation] & 0xff;
    const size = records[at + Field.Operation] >>> 24;
    const bytes = size & ~UNALIGNED;
    const pc = records[at + Field.Pc];
    const low = records[at + Field.Low];
    const line = recordedLine(low, records[at + Field.High]);
    const caching: Caching = records[at + Field.High] >>> CACHING_SHIFT;
    const store = op >= Op.Store;
    let note = 0;

    if (isPrefetch(op)) counts.softwarePrefetches++;
    else if (store) counts.stores++;
    else counts.loads++;
    const translation = this.memories.tlbs.data(records[at + Field.Page], low);
    if (translation !== Translation.Hit) {
      counts.dtlbMisses++;
      note = delayed(Cause.Tlb, core.tlb.missCycles);
    }
    if (translation === Translation.Refill) {
      counts.tlbRefills++;
      this.emitGroup(pc, delayed(Cause.Tlb, core.tlb.refillCycles) | Note.Drains);
    }
    if (size & UNALIGNED) {
      counts.unalignedAccesses++;
      this.runAlone(pc, 0, Cause.System, core.latency.unalignedCycles);
    }

    if (op === Op.StoreConditional && bytes === 0) counts.failedStoreConditionals++;
    else if (caching === Caching.Cached) note = this.accessCached(op, line, low, bytes, pc, note);
    else if (!isPrefetch(op)) {
      counts.uncachedAccesses++;
      if (store && caching === Caching.UncachedAccelerated) note |= this.post(this.accelerate(line, bytes));
      else {
        this.runAlone(pc, Note.Fences, Cause.Uncached, 0);
        note |= this.post(this.flushAccelerated());
        note |= this.await(
          this.memories.controller.uncached(store, line * LINE_BYTES + (low & (LINE_BYTES - 1)), bytes),
        );
      }
    }
    if (note === 0 && op <= Op.LoadLinked) counts.loadLatencyL1.add(core.latency.loadCycles);
    return note;
  }

  private accessCached(op: Op, line: number, low: number, bytes: number, pc: number, tlb: number): number {
    const { controller, stores } = this.memories;
    const { sequence, out } = this.cursor;
    const intent =
      op >= Op.Store ? Intent.Write : op === Op.LoadLinked || op === Op.PrefetchForStore ? Intent.Own : Intent.Read;
    this.counts.l1dAccesses++;
    const reached = this.reach(intent, line, low, bytes, pc);
    const requested = reached & Note.Requested;
    let note = reached ^ requested;
    // Two delays add up, and are charged to the cache, whose is the longer.
    note += note >>> NoteField.DelayShift === 0 ? tlb : tlb & (-1 << NoteField.DelayShift);

    if (intent === Intent.Write) stores.add(low, bytes, sequence);
    if (op === Op.StoreConditional && this.switches.scDelay && requested) {
      const { scDelayCycles } = this.core;
      controller.caches.misses.rows[controller.miss + Miss.Delay] =
        scDelayCycles + this.random.below(scDelayCycles + 1);
    }
    const distance = op === Op.Load ? stores.distance(low, bytes, sequence) : 0;
    if (distance === 0) return note;
    this.ops.words[out + Word.Extra] = distance;
    // With all its bytes from the store, it need not wait for the line that the store asked for.
    return (!requested && stores.covers(low, bytes) ? note & ~Note.Miss : note) | Note.Forwarded;
  }

  /** Takes an access through the caches, and returns its note. */
  reach(intent: Intent, line: number, address: number, bytes: number, pc: number): number {
    const { controller } = this.memories;
    const level = controller.access(intent, line, address & (LINE_BYTES - 1), bytes, pc);
    const note =
      this.post(controller.prefetches) | this.await(controller.miss) | (controller.requested ? Note.Requested : 0);
    if (level === Level.L1) return note;
    const row = this.rows[this.cursor.row];
    row.l1Misses++;
    if (level === Level.Dram) row.scacheMisses++;
    return level === Level.VCache ? note | delayed(Cause.VCache, this.core.vcache.hitCycles) : note;
  }

  /** Makes the next micro-op wait for `miss`. */
  private await(miss: number): number {
    if (miss === No.Miss) return 0;
    this.ops.errands[this.cursor.out + Errand.Awaited] = miss;
    return Note.Miss;
  }

  /** Makes a list of requests leave with the next micro-op. */
  private post(first: number): number {
    if (first === No.Miss) return 0;
    this.ops.errands[this.cursor.out + Errand.Posted] = first;
    return Note.Posts;
  }

  /** Gathers an uncached-accelerated store. Returns the write that leaves when the buffer fills or moves on. */
  private accelerate(line: number, bytes: number): number {
    const left = line === this.acceleratedLine ? No.Miss : this.flushAccelerated();
    this.acceleratedLine = line;
    this.acceleratedBytes += bytes;
    return this.acceleratedBytes >= LINE_BYTES ? this.flushAccelerated() : left;
  }

  private flushAccelerated(): number {
    const bytes = Math.min(LINE_BYTES, this.acceleratedBytes);
    this.acceleratedBytes = 0;
    return bytes === 0 ? No.Miss : this.memories.controller.uncached(true, this.acceleratedLine * LINE_BYTES, bytes);
  }
}
