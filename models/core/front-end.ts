import type { CoreConfig } from "../../configs/core.ts";
import type { Arena } from "../../sim/wasm/arena.ts";
import { Register } from "../isa/record.ts";

/** Where fetch and rename have got to. */
export class FrontEnd {
  readonly renameWidth: number;
  /** How far the instruction queue lets fetch run ahead of dispatch, in cycles. */
  readonly fetchLead: number;
  /** The rename table: for each register, when its latest value is ready. */
  readonly ready: Int32Array;
  /** The first cycle in which the present fetch group can dispatch. */
  fetched = 0;
  dispatchedInCycle = 0;
  /** The present group's part of its instructions' `Account`, its PC, and its first sequence number. */
  account = 0;
  groupPc = 0;
  groupStart = 0;

  constructor({ renameWidth, queues }: CoreConfig, arena: Arena) {
    this.ready = arena.int32s(Register.Count);
    this.renameWidth = renameWidth;
    this.fetchLead = Math.floor(queues.instructionEntries / renameWidth);
  }
}
