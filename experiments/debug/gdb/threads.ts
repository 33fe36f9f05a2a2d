// What GDB sees as threads: those of a Linux program's first process, or else the cores themselves.

import { Access, NOT_STORAGE } from "../../../models/isa/hart.ts";
import type { Machine, Processor } from "../../../models/machine.ts";
import { CCA_CACHED, unmapped } from "../../../models/privileged/segments.ts";
import type { Debuggee, DebugThread } from "../../../workloads/linux/debuggee.ts";

export interface Thread extends Pick<DebugThread, "id" | "name" | "core" | "registers"> {
  read(address: bigint, bytes: number): Uint8Array | undefined;
  write(address: bigint, bytes: Uint8Array): boolean;
  /** Only a Linux thread has these. */
  auxiliaryVector?: Uint8Array;
  signal?(signal: number): void;
}

export interface Threads {
  all(): Thread[];
  on(core: Processor): Thread | undefined;
}

export function processThreads(debuggee: Debuggee): Threads {
  const [{ processId }] = debuggee.threads();
  const own = (thread: DebugThread | undefined): Thread[] => {
    if (thread?.processId !== processId) return [];
    const { id, name, core, registers, auxiliaryVector } = thread;
    const access: Pick<Thread, "read" | "write" | "signal"> = {
      read: (address, bytes) => thread.read(Number(address), bytes),
      write: (address, bytes) => thread.write(Number(address), bytes),
      signal: (signal) => thread.signal(signal),
    };
    return [{ id, name, core, registers, auxiliaryVector, ...access }];
  };
  return { all: () => debuggee.threads().flatMap(own), on: (core) => own(debuggee.threadOn(core))[0] };
}

/** A mapping holds for this much. */
const MAPPED_BYTES = 4096n;

/** Where `bytes` from `address` are stored, in pieces. Devices are left out, since reading one may change it. */
function piecesOf({ hart }: Processor, address: bigint, bytes: number): [stored: number, from: number, to: number][] {
  const pieces: ReturnType<typeof piecesOf> = [];
  for (let from = 0; from < bytes; ) {
    const virtual = BigInt.asIntN(64, address + BigInt(from));
    // The kernel's memory can be read even while the core runs a user's code.
    const direct = virtual < 0n ? unmapped(virtual, CCA_CACHED) : undefined;
    const mapping = direct ?? hart.environment.translate(virtual, Access.Load);
    const stored = "physical" in mapping ? hart.bus.storageOf(mapping.physical) : NOT_STORAGE;
    if (stored === NOT_STORAGE) return [];
    const to = Math.min(bytes, from + Number(MAPPED_BYTES - (virtual & (MAPPED_BYTES - 1n))));
    pieces.push([stored, from, to]);
    from = to;
  }
  return pieces;
}

export function coreThreads({ cores, storage }: Machine): Threads {
  const threads = cores.map(
    (core): Thread => ({
      id: core.id + 1,
      name: `core ${core.id}`,
      core,
      registers: core.hart,
      read(address, bytes) {
        const data = new Uint8Array(bytes);
        const pieces = piecesOf(core, address, bytes);
        for (const [stored, from, to] of pieces) storage.read(stored, data.subarray(from, to));
        return pieces.length > 0 ? data : undefined;
      },
      write(address, data) {
        const pieces = piecesOf(core, address, data.length);
        for (const [stored, from, to] of pieces) storage.write(stored, data.subarray(from, to));
        return pieces.length > 0;
      },
    }),
  );
  return { all: () => threads, on: (core) => threads[core.id] };
}
