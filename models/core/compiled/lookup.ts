import type { Arena } from "../../../sim/wasm/arena.ts";
import type { WasmFunction } from "../../../sim/wasm/module.ts";
import type { TagArray } from "../../cache/tag-array.ts";
import { Field, MAX_RECORDS } from "../../isa/record.ts";
import type { Intent } from "../cache-controller.ts";
import { type Cursor, recordedLine } from "../cursor.ts";
import { Word } from "../micro-ops.ts";
import type { CoreCounts } from "../statistics.ts";
import { Item, Log } from "./log.ts";
import { Cell, Logged, LookupLoop, type LookupTables } from "./lookup-loop.ts";

/** The pass of the model that a loop stands in for. */
export interface Pass {
  readonly cursor: Cursor;
  /** Takes a cached access through the caches, and returns the note of the micro-op at the cursor. */
  reach(intent: Intent, line: number, address: number, bytes: number, pc: number): number;
  enterFunction?(row: number, sequence: number): void;
  mispredicted?(): void;
}

/** An instruction may start a group in another function, and then hit or mispredict. */
const ITEMS_PER_RECORD = 3;

/** Lends a pass's cursor to the compiled loop, which looks records up until one needs the model. */
export class CompiledLookup {
  private readonly cells: Int32Array;
  private readonly log: Log;
  private readonly l1Tags: TagArray[];
  private readonly loop: WasmFunction;
  /** The records in hand, a copy of them if they are outside the arena, and the address of whichever it reads. */
  private records: Int32Array = new Int32Array(0);
  private copy: Int32Array | undefined = undefined;
  private address = 0;

  constructor(
    parts: Pick<LookupTables, "config" | "memories" | "ops" | "timed">,
    private readonly arena: Arena,
    private readonly pass: Pass,
  ) {
    const cells = arena.int32s(Cell.Count);
    const log = new Log(ITEMS_PER_RECORD * MAX_RECORDS, arena);
    this.cells = cells;
    this.log = log;
    this.l1Tags = parts.memories.controller.caches.l1.map(({ tags }) => tags);
    this.loop = new LookupLoop({ ...parts, cells, log, reach: this.reach.bind(this) }).finish(arena);
  }

  load(records: Int32Array, end: number): void {
    if (records !== this.records) {
      this.records = records;
      this.copy = this.arena.holds(records) ? undefined : this.arena.int32s(records.length);
      this.address = (this.copy ?? records).byteOffset | 0;
    }
    this.copy?.set(records.subarray(0, end));
    this.cells[Cell.End] = this.address + (end << 2);
  }

  run(): void {
    const { cells, address } = this;
    const { cursor } = this.pass;
    cells[Cell.Row] = cursor.row;
    cells[Cell.Out] = cursor.out << 2;
    cells[Cell.Skew] = cursor.sequence - cursor.out / Word.Words;
    cells[Cell.NextPc] = cursor.nextPc;
    cells[Cell.GroupEnd] = cursor.groupEnd;
    cells[Cell.GroupDelay] = cursor.groupDelay;
    cells[Cell.Redirect] = cursor.redirect;
    cells[Cell.PcHigh] = cursor.pcHigh;
    cells[Cell.CodeLow] = cursor.codeLow;
    cells[Cell.CodeHigh] = cursor.codeHigh;
    cursor.at = (this.loop((address + (cursor.at << 2)) | 0, 0) - address) >> 2;
    cursor.out = cells[Cell.Out] >> 2;
    cursor.sequence = (cells[Cell.Skew] + cursor.out / Word.Words) | 0;
    cursor.nextPc = cells[Cell.NextPc];
    cursor.groupEnd = cells[Cell.GroupEnd];
    cursor.groupDelay = cells[Cell.GroupDelay];
    cursor.redirect = cells[Cell.Redirect];
    cursor.pcHigh = cells[Cell.PcHigh];
    cursor.codeLow = cells[Cell.CodeLow];
    cursor.codeHigh = cells[Cell.CodeHigh];
    this.replay();
  }

  /** Hands over what the loop has counted, and returns how many loads took just L1D's latency. */
  settle(counts: CoreCounts): number {
    const { cells } = this;
    const plainLoads = cells[Cell.Loads] - cells[Cell.NotedLoads];
    counts.l1iAccesses += cells[Cell.Fetches];
    counts.l1dAccesses += cells[Cell.Loads] + cells[Cell.Stores];
    counts.loads += cells[Cell.Loads];
    counts.stores += cells[Cell.Stores];
    counts.branches += cells[Cell.Branches];
    counts.btbMisses += cells[Cell.BtbMisses];
    for (let cell = Cell.Fetches; cell < Cell.Count; cell++) cells[cell] = 0;
    return plainLoads;
  }

  private reach(intent: Intent, record: number, out: number): number {
    const { cells, records, pass } = this;
    const at = (record - this.address) >> 2;
    const line = recordedLine(cells[Cell.Low], cells[Cell.High]);
    this.replay();
    pass.cursor.out = out >> 2;
    return pass.reach(intent, line, cells[Cell.Low], records[at + Field.Operation] >>> 24, records[at + Field.Pc]);
  }

  /** Tells the model what the loop has logged. */
  private replay(): void {
    const { words } = this.log;
    for (let at = 1, end = this.log.take(); at < end; at += Item.Words) {
      const kind: Logged = words[at + Item.Kind];
      const first = words[at + Item.First];
      const second = words[at + Item.Second];
      if (kind === Logged.Function) this.pass.enterFunction?.(first, second);
      else if (kind === Logged.Mispredict) this.pass.mispredicted?.();
      else this.l1Tags[second].touch((first / this.l1Tags[second].ways) | 0, first);
    }
  }
}
