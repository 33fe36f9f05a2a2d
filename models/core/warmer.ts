import type { CoreConfig } from "../../configs/core.ts";
import type { Arena } from "../../sim/wasm/arena.ts";
import { CACHING_SHIFT, Caching, Field, Op } from "../isa/record.ts";
import { Prediction } from "./branch-unit.ts";
import { Intent } from "./cache-controller.ts";
import { CompiledLookup, type Pass } from "./compiled/lookup.ts";
import { Cursor, recordedLine } from "./cursor.ts";
import type { Memories } from "./memories.ts";
import type { MicroOps } from "./micro-ops.ts";

/** Functional warming: takes batches through the TLBs, caches and predictors, with no time and no statistics. */
export class Warmer implements Pass {
  readonly cursor = new Cursor();
  private loop: CompiledLookup | undefined = undefined;

  constructor(
    private readonly config: CoreConfig,
    private readonly memories: Memories,
  ) {}

  /** The loop writes micro-ops that nothing reads, into `ops`, which is idle while the core warms. */
  compile(arena: Arena, ops: MicroOps): void {
    this.loop ??= new CompiledLookup({ config: this.config, memories: this.memories, ops, timed: false }, arena, this);
  }

  run(records: Int32Array, count: number): void {
    const { cursor, loop } = this;
    const end = count * Field.Words;
    loop?.load(records, end);
    for (cursor.at = cursor.out = 0; ; cursor.at += Field.Words) {
      loop?.run();
      if (cursor.at === end) break;
      this.warm(records, cursor.at);
    }
  }

  reach(intent: Intent, line: number): number {
    this.memories.controller.warm(intent, line);
    return 0;
  }

  private warm(records: Int32Array, at: number): void {
    const { cursor } = this;
    const { controller, tlbs, branches, functions } = this.memories;
    const op: Op = records[at + Field.Operation] & 0xff;
    const pc = records[at + Field.Pc];
    const low = records[at + Field.Low];
    const high = records[at + Field.High];
    if (op === Op.CodePage) {
      cursor.enterPage(records);
      return;
    }
    if (cursor.startsGroup(pc)) {
      cursor.startGroup(pc, this.config.fetchWidth);
      functions.rowAt(cursor.pcHigh, pc);
      tlbs.instruction(cursor.frameOf(pc), cursor.codeLow);
      if (cursor.codeIsCached) controller.warm(Intent.Fetch, cursor.lineOf(pc));
    }
    cursor.pass(pc);
    if (op < Op.Branch) return;
    if (op < Op.Load) {
      if (branches.predict(op, pc, low, high) !== Prediction.Right) cursor.endGroupAfter(pc);
    } else if (high >>> CACHING_SHIFT === Caching.Cached) {
      tlbs.data(records[at + Field.Page], low);
      controller.warm(op >= Op.Store ? Intent.Write : Intent.Read, recordedLine(low, high));
    }
  }
}
