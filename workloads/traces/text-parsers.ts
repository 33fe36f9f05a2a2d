import { type Access, type Batch, Kind } from "./access.ts";
import { type Fields, quoted } from "./fields.ts";
import type { FormatName } from "./formats.ts";

/** Keeps a time in picoseconds exact at the slowest memory clock. */
export const LAST_CLOCK = 2 ** 39;
export const LONGEST_GAP = 2 ** 30;
export const LARGEST_ACCESS_BYTES = 4096;
export const DINERO_WORD_BYTES = 4;
export const DINERO_KINDS = [Kind.Read, Kind.Write, Kind.Fetch, Kind.Other, Kind.Other];
const DRAMSIM3_READS = ["ifetch", "p_mem_rd", "p_fetch", "p_lock_rd"];

export type TextFormat = Exclude<FormatName, "champsim">;

/** Adds the accesses of one record, or throws `Malformed`. */
type Parser = (fields: Fields, batch: Batch, warn: (message: string) => void) => void;

function add(batch: Batch, kind: Kind, fields: Fields, index: number, base: 10 | 16, bytes?: number): Access {
  fields.readWide(index, base, "address");
  return batch.add(kind, fields.high, fields.low, bytes);
}

function readOrWrite(fields: Fields, index: number, read: string, write: string): Kind {
  if (fields.is(index, read)) return Kind.Read;
  if (fields.is(index, write)) return Kind.Write;
  return fields.refuse(index, `is neither ${read.toUpperCase()} nor ${write.toUpperCase()}`);
}

function dramsim3Kind(fields: Fields, warn: (message: string) => void): Kind {
  if (fields.is(1, "read")) return Kind.Read;
  if (fields.is(1, "write") || fields.is(1, "p_mem_wr") || fields.is(1, "boff")) return Kind.Write;
  const word = fields.text(1);
  if (!/^[a-z]\w*$/i.test(word)) fields.refuse(1, "is not an operation");
  if (!DRAMSIM3_READS.includes(word.toLowerCase())) {
    warn(`${quoted(word)} is taken for a read, as DRAMsim3 takes any word that it does not know`);
  }
  return Kind.Read;
}

export const TEXT_PARSERS: Record<TextFormat, Parser> = {
  dramsim3(fields, batch, warn) {
    fields.expect(3, 3);
    const access = add(batch, dramsim3Kind(fields, warn), fields, 0, 16);
    access.clock = fields.whole(2, LAST_CLOCK, "cycle");
    if (fields.prefixed) fields.refuse(2, "is not a decimal cycle");
  },

  ramulator(fields, batch) {
    fields.expect(1, 2);
    add(batch, fields.count === 1 ? Kind.Read : readOrWrite(fields, 1, "r", "w"), fields, 0, 16);
  },

  ramulator2(fields, batch) {
    fields.expect(2, 2);
    add(batch, readOrWrite(fields, 0, "ld", "st"), fields, 1, 10);
  },

  "ramulator-cpu"(fields, batch) {
    fields.expect(2, 3);
    const gap = fields.whole(0, LONGEST_GAP, "count of instructions");
    add(batch, Kind.Read, fields, 1, 10).gap = gap;
    if (fields.count === 3) add(batch, Kind.Write, fields, 2, 10).continues = true;
  },

  din(fields, batch) {
    fields.expect(2, Number.POSITIVE_INFINITY);
    const kind = DINERO_KINDS[fields.whole(0, DINERO_KINDS.length - 1, "label")];
    // Dinero rounds each access to a word.
    add(batch, kind, fields, 1, 16, DINERO_WORD_BYTES).offset &= -DINERO_WORD_BYTES;
  },

  lackey(fields, batch) {
    fields.expect(3, 3);
    const modify = fields.is(0, "m");
    let kind = Kind.Read;
    if (fields.is(0, "i")) kind = Kind.Fetch;
    else if (fields.is(0, "s")) kind = Kind.Write;
    else if (!modify && !fields.is(0, "l")) fields.refuse(0, "is not I, L, S or M");
    const bytes = Math.max(1, fields.whole(2, LARGEST_ACCESS_BYTES, "size"));
    add(batch, kind, fields, 1, 16, bytes);
    if (modify) batch.add(Kind.Write, fields.high, fields.low, bytes).continues = true;
  },
};
