// A trace's bytes, in chunks: from a file or standard input, decompressed if need be.

import { closeSync, openSync, readSync } from "node:fs";
import { MessageChannel, receiveMessageOnPort, Worker } from "node:worker_threads";
import { InputError, SimulationError } from "../../sim/errors.ts";
import { causeOf } from "../../sim/files.ts";
import { packagePath } from "../../sim/package.ts";
import type { Job, Message } from "./decompress-worker.ts";

export const CHUNK_BYTES = 1 << 16;
/** Only a worker that has died is silent for so long. */
const WORKER_SILENCE_MILLISECONDS = 60_000;

export interface ByteSource {
  /** Returns the bytes read: 0 at the end. */
  read(into: Uint8Array): number;
  close(): void;
}

export function fileSource(path: string): ByteSource {
  const attempt = (action: () => number): number => {
    try {
      return action();
    } catch (error) {
      throw new InputError(`${path}: cannot read this trace: ${causeOf(error)}`);
    }
  };
  const file = attempt(() => openSync(path, "r"));
  return { read: (into) => attempt(() => readSync(file, into)), close: () => closeSync(file) };
}

/** Whole chunks, however the bytes arrive, so that nothing depends on the host. */
export class Chunks {
  private readonly buffer = Buffer.allocUnsafeSlow(CHUNK_BYTES);
  private peeked: Buffer | undefined = undefined;
  private ended = false;

  constructor(private readonly source: ByteSource) {}

  /** At most `most` bytes, valid until the next call. Undefined at the end. */
  next(most = CHUNK_BYTES): Buffer | undefined {
    const chunk = this.peek();
    this.peeked = chunk.length > most ? chunk.subarray(most) : undefined;
    return chunk.length > 0 ? chunk.subarray(0, most) : undefined;
  }

  /** Whether it is known that `next` has given the last bytes. */
  get exhausted(): boolean {
    return this.ended && this.peeked === undefined;
  }

  peek(): Buffer {
    let length = 0;
    while (this.peeked === undefined && !this.ended && length < CHUNK_BYTES) {
      const bytes = this.source.read(this.buffer.subarray(length));
      this.ended = bytes === 0;
      length += bytes;
    }
    this.peeked ??= this.buffer.subarray(0, length);
    return this.peeked;
  }

  close(): void {
    this.source.close();
  }
}

class Decompressor implements ByteSource {
  private readonly channel = new MessageChannel();
  private readonly sent = new Int32Array(new SharedArrayBuffer(4));
  private readonly taken = new Int32Array(new SharedArrayBuffer(4));
  private readonly worker: Worker;
  private output: Uint8Array = new Uint8Array(0);

  constructor(
    private readonly name: string,
    private readonly compression: Job["compression"],
    private readonly input: Chunks,
  ) {
    const job: Job = { compression, port: this.channel.port2, sent: this.sent, taken: this.taken };
    const file = packagePath("dist", "workloads", "traces", "decompress-worker.js");
    this.worker = new Worker(file, { workerData: job, transferList: [job.port], execArgv: [] });
    this.worker.unref();
  }

  read(into: Uint8Array): number {
    while (this.output.length === 0) {
      const message = this.receive();
      if (message === "end") return 0;
      if (message === "input") this.channel.port1.postMessage(this.input.next() ?? null);
      else if (message instanceof Uint8Array) this.output = message;
      else
        throw new InputError(
          `${this.name}: the ${this.compression} data is damaged or cut short (${message.error}): fetch or compress it again`,
        );
    }
    const bytes = this.output.subarray(0, into.length);
    into.set(bytes);
    this.output = this.output.subarray(bytes.length);
    return bytes.length;
  }

  close(): void {
    void this.worker.terminate();
    this.channel.port1.close();
    this.input.close();
  }

  private receive(): Message {
    const count = Atomics.load(this.taken, 0);
    while (Atomics.load(this.sent, 0) === count) {
      if (Atomics.wait(this.sent, 0, count, WORKER_SILENCE_MILLISECONDS) !== "timed-out") continue;
      throw new SimulationError(
        `${this.name}: the thread that decompresses it has stopped: decompress it yourself, into a pipe`,
      );
    }
    Atomics.add(this.taken, 0, 1);
    Atomics.notify(this.taken, 0);
    return receiveMessageOnPort(this.channel.port1)?.message;
  }
}

/** How files begin, and what to do about the kinds that cannot be replayed. */
const REFUSED: [magic: string, cause: string][] = [
  ["BZh", "it is compressed with bzip2: pipe it in with `bzcat FILE | loongsim replay -`"],
  ["\x28\xb5\x2f\xfd", "it is compressed with zstd: pipe it in with `zstdcat FILE | loongsim replay -`"],
  ["PK\x03\x04", "it is a zip archive: take the trace out of it first"],
  ["\x7fELF", "it is a program, not a trace: use `loongsim run`"],
];

function startsWith(chunks: Chunks, magic: string): boolean {
  return chunks.peek().toString("latin1", 0, magic.length) === magic;
}

/** Goes by the content, not by the name. */
export function decompressed(name: string, chunks: Chunks): Chunks {
  if (startsWith(chunks, "\x1f\x8b\x08")) return new Chunks(new Decompressor(name, "gzip", chunks));
  if (startsWith(chunks, "\xfd7zXZ\0")) return new Chunks(new Decompressor(name, "xz", chunks));
  const refused = REFUSED.find(([magic]) => startsWith(chunks, magic));
  if (refused) throw new InputError(`${name}: ${refused[1]}`);
  return chunks;
}
