import { MiB } from "../../configs/parameter.ts";
import { InputError } from "../../sim/errors.ts";
import { type Access, Batch } from "./access.ts";
import { type ByteSource, CHUNK_BYTES, Chunks, decompressed } from "./bytes.ts";
import { ChampSimDecoder, looksLikeChampSim } from "./champsim.ts";
import type { FormatName } from "./formats.ts";
import { TextTraceDecoder } from "./text-decoder.ts";

const MOST_MIB_WITH_NO_RECORD = 4;
/** Once the format is known, a batch is kept small enough to stay in the host's cache. */
const BATCH_BYTES = 8192;

/** The accesses of a trace, one at a time, in constant memory. */
export class TraceReader {
  readonly format: FormatName;
  private chunks: Chunks;
  private readonly decoder: ChampSimDecoder | TextTraceDecoder;
  private readonly batch = new Batch();
  private position = 0;
  private ended = false;
  private batchBytes = CHUNK_BYTES;

  /** Reads as far as the first record, so a file that is no trace is refused here. */
  constructor(
    readonly name: string,
    source: ByteSource,
    format: FormatName | undefined,
    warn: (message: string) => void,
  ) {
    this.chunks = new Chunks(source);
    try {
      this.chunks = decompressed(name, this.chunks);
      const binary = format === "champsim" || (format === undefined && looksLikeChampSim(this.chunks.peek()));
      this.decoder = binary ? new ChampSimDecoder(name) : new TextTraceDecoder(name, format, warn);
      if (!this.refill()) throw new InputError(`${name}: it holds no records: check that it is the right file`);
    } catch (error) {
      this.close();
      throw error;
    }
    this.batchBytes = BATCH_BYTES;
    this.format = this.decoder.format as FormatName;
  }

  /** Valid until the next call. Undefined at the end. */
  next(): Access | undefined {
    return this.position < this.batch.length || this.refill() ? this.batch.accesses[this.position++] : undefined;
  }

  close(): void {
    this.chunks.close();
  }

  /** Returns false at the end. */
  private refill(): boolean {
    const { batch } = this;
    for (let skipped = 0; this.position === batch.length; skipped += this.batchBytes) {
      if (this.ended) return false;
      if (skipped > MOST_MIB_WITH_NO_RECORD * MiB) {
        throw new InputError(
          `${this.name}: ${MOST_MIB_WITH_NO_RECORD} MiB go by with no record: check that it is a trace`,
        );
      }
      const chunk = this.chunks.next(this.batchBytes) ?? new Uint8Array(0);
      this.ended = this.chunks.exhausted;
      this.position = batch.length = 0;
      this.decoder.decode(chunk, batch, this.ended);
    }
    return true;
  }
}
