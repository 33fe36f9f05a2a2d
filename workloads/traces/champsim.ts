import { InputError } from "../../sim/errors.ts";
import { type Batch, Kind } from "./access.ts";

/** Byte offsets in a record. */
const enum At {
  Pc = 0,
  IsBranch = 8,
  Taken = 9,
  Destinations = 10,
  Sources = 12,
  Stores = 16,
  Loads = 32,
  End = 64,
}

const ADDRESS_BYTES = 8;
/** The format has no sizes, and ChampSim takes each access to touch one line. */
const ACCESS_BYTES = 1;

function hasSoundFlags(bytes: Uint8Array, record: number): boolean {
  return bytes[record + At.IsBranch] <= 1 && bytes[record + At.Taken] <= 1;
}

/** The format has no header, but text never has two flag bytes and a PC in every 64. */
export function looksLikeChampSim(start: Uint8Array): boolean {
  for (let record = 0; record + At.End <= start.length; record += At.End) {
    const pc = start.subarray(record, record + ADDRESS_BYTES);
    if (!hasSoundFlags(start, record) || pc.every((byte) => byte === 0)) return false;
  }
  return start.length >= At.End;
}

/** Adds an access for each address from `from` up to `to` that is not 0. */
function addAll(batch: Batch, kind: Kind, view: DataView, from: number, to: number): void {
  for (let at = from; at < to; at += ADDRESS_BYTES) {
    const low = view.getInt32(at, true);
    const high = view.getInt32(at + 4, true);
    if ((low | high) !== 0) batch.add(kind, high, low, ACCESS_BYTES).continues = true;
  }
}

export class ChampSimDecoder {
  readonly format = "champsim";
  private records = 0;

  constructor(private readonly name: string) {}

  /** Adds the accesses of a chunk, which holds whole records unless it is the last. */
  decode(bytes: Uint8Array, batch: Batch): void {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    let record = 0;
    for (; record + At.End <= bytes.length; record += At.End) {
      if (!hasSoundFlags(bytes, record))
        this.refuse("its branch flags are neither 0 nor 1: check that it is a ChampSim trace of 64-byte records");
      const pc = record + At.Pc;
      const fetch = batch.add(Kind.Fetch, view.getInt32(pc + 4, true), view.getInt32(pc, true), ACCESS_BYTES);
      fetch.destinations = view.getUint16(record + At.Destinations, true);
      fetch.sources = view.getInt32(record + At.Sources, true);
      fetch.branch = bytes[record + At.IsBranch] === 1;
      fetch.taken = bytes[record + At.Taken] === 1;
      addAll(batch, Kind.Read, view, record + At.Loads, record + At.End);
      addAll(batch, Kind.Write, view, record + At.Stores, record + At.Loads);
      this.records++;
    }
    if (record < bytes.length) {
      this.refuse(`the file ends after ${bytes.length - record} of its ${At.End} bytes: check that it is whole`);
    }
  }

  private refuse(cause: string): never {
    throw new InputError(`${this.name}: record ${this.records + 1}, at byte ${this.records * At.End}: ${cause}`);
  }
}
