import { LINE_BITS } from "../address.ts";
import { CACHING_SHIFT, Caching, Field, Op } from "../isa/record.ts";
import { Side } from "../scache/transaction.ts";
import { Intent } from "./cache-controller.ts";
import { type Memories, recordedLine } from "./lookup.ts";

const FRAME_BYTES = 4096;

/** Functional warming: takes a batch through the TLBs, caches and predictors, with no time and no statistics. */
export function warm({ controller, tlbs, branches }: Memories, records: Int32Array, count: number): void {
  const l1i = controller.caches.l1[Side.Instruction];
  const l1d = controller.caches.l1[Side.Data];
  let codeLow = 0;
  let codeHigh = 0;
  let fetched = -1;
  for (let at = 0, end = count * Field.Words; at < end; at += Field.Words) {
    const op: Op = records[at + Field.Operation] & 0xff;
    const pc = records[at + Field.Pc];
    if (pc >>> LINE_BITS !== fetched || op === Op.CodePage) {
      if (op === Op.CodePage) {
        codeLow = records[at + Field.Low] & -FRAME_BYTES;
        codeHigh = records[at + Field.High];
        tlbs.instruction((records[at + Field.Page] << 20) | (pc >>> 12), codeLow);
      }
      fetched = pc >>> LINE_BITS;
      const line = recordedLine(codeLow | (pc & (FRAME_BYTES - 1)), codeHigh);
      const cached = codeHigh >>> CACHING_SHIFT === Caching.Cached;
      if (cached && l1i.quietRead[line & l1i.setMask] !== line) controller.warm(Intent.Fetch, line);
    }
    if (op < Op.Branch || op === Op.CodePage) continue;

    const low = records[at + Field.Low];
    const high = records[at + Field.High];
    if (op < Op.Load) branches.predict(op, pc, low, high);
    else if (high >>> CACHING_SHIFT === Caching.Cached) {
      tlbs.data(records[at + Field.Page], low);
      const line = recordedLine(low, high);
      const set = (low >>> LINE_BITS) & l1d.setMask;
      if (op >= Op.Store) {
        if (l1d.quietWrite[set] !== line) controller.warm(Intent.Write, line);
      } else if (l1d.quietRead[set] !== line) controller.warm(Intent.Read, line);
    }
  }
}
