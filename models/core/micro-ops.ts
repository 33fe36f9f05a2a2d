// What `Lookup` hands to `Pipeline`: each instruction with what it met on its way, and the fetch groups between them.

import type { Arena } from "../../sim/wasm/arena.ts";
import { MAX_RECORDS } from "../isa/record.ts";

export const enum MicroOp {
  /** In place of an `Op`: it stands before the instructions that are fetched together. */
  FetchGroup = 255,
}

export const enum Word {
  /** As in a record. */
  Operation,
  /** An instruction's are as in a record. A fetch group has its function's row in the profile. */
  Sources,
  /** `Note` bits. Zero for an instruction that takes just its usual latency. */
  Note,
  /** A fetch group has its PC. A forwarded load has how many instructions back its store is. */
  Extra,
  Words,
}

/** The misses that go with a micro-op, where its note says so. */
export const enum Errand {
  /** The one that it waits for. */
  Awaited,
  /** The first of a list that leaves with it. */
  Posted,
}

export const enum Note {
  /** It has an `Errand.Awaited`. */
  Miss = 1,
  /** It has an `Errand.Posted`. */
  Posts = 2,
  /** A load that reads what a recent store wrote. */
  Forwarded = 4,
  /** A group that waits until everything before it has committed. */
  Drains = 8,
  /** A group that also waits until every store miss has completed. */
  Fences = 16,
  /** Only during lookup: the miss is the access's own. */
  Requested = 32,
}

/** The numbers in a note, above its flags. */
export const enum NoteField {
  /** Two bits: a group waits for the mispredicted branch this many instructions back. */
  RedirectShift = 6,
  RedirectMask = 3,
  /** Four bits: the `Cause` of its delay. */
  CauseShift = 8,
  CauseMask = 15,
  /** The rest: cycles of delay. */
  DelayShift = 12,
}

export function delayed(cause: number, cycles: number): number {
  return (cycles << NoteField.DelayShift) | (cause << NoteField.CauseShift);
}

/** How far timing has got with a batch. */
export const enum Progress {
  Done,
  /** It can go no further until the miss queue has news. */
  Blocked,
  /** What happens next depends on whether a miss returns by its present cycle, so the scheduler must get there first. */
  Ahead,
}

/** One batch. At worst each instruction has a fetch group, and two more in which it waits to run alone. */
export class MicroOps {
  readonly words: Int32Array;
  /** By a micro-op's offset, plus an `Errand`. They are apart so that plain micro-ops stay small. */
  readonly errands: Int32Array;
  /** Offsets in `words`: of the first that is not dispatched, and of the end. */
  next = 0;
  end = 0;

  constructor(arena: Arena) {
    this.words = arena.int32s(2 * MAX_RECORDS * Word.Words + Word.Words);
    this.errands = arena.int32s(this.words.length);
    this.close(0);
  }

  /** Ends the batch at `end`, with a group that the compiled loop stops at and so needs no bound. */
  close(end: number): void {
    this.next = 0;
    this.end = end;
    this.words[end + Word.Operation] = MicroOp.FetchGroup;
    this.words[end + Word.Note] = Note.Drains;
  }
}
