import type { Terminal } from "../workloads/workload.ts";

/** A terminal with nobody at it: input comes from a function, and output is kept, up to `limit` bytes a stream. */
export class Capture implements Terminal {
  readonly warnings: string[] = [];
  private readonly chunks = { stdout: [] as Buffer[], stderr: [] as Buffer[] };
  private readonly written = { stdout: 0, stderr: 0 };

  constructor(
    readonly read: Terminal["read"],
    private readonly limit = Number.POSITIVE_INFINITY,
  ) {}

  poll(into: Uint8Array): number {
    return this.read(into);
  }

  write(stream: "stdout" | "stderr", bytes: Uint8Array): void {
    const room = this.limit - this.written[stream];
    if (room > 0) this.chunks[stream].push(Buffer.from(bytes.subarray(0, room)));
    if (room >= 0 && bytes.length > room)
      this.warn(`only the first ${this.limit} bytes of the guest's ${stream} are kept`);
    this.written[stream] += bytes.length;
  }

  warn(message: string): void {
    this.warnings.push(message);
  }

  output(stream: "stdout" | "stderr"): Buffer {
    return Buffer.concat(this.chunks[stream]);
  }
}

/** A `read` that gives out `input`, once. */
export function readerOf(input: string | Uint8Array): Terminal["read"] {
  let left = Buffer.from(input);
  return (into) => {
    const bytes = left.copy(into);
    left = left.subarray(bytes);
    return bytes;
  };
}
