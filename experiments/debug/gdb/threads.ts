// What GDB sees as threads: those of a Linux program's first process, or else the cores themselves.

import { Access, NOT_STORAGE } from "../../../models/isa/hart.ts";
import { Frame } from "../../../models/isa/record.ts";
import type { Machine, Processor } from "../../../models/machine.ts";
import { CCA_CACHED, unmapped } from "../../../models/privileged/segments.ts";
import type { Debuggee, DebugThread } from "../../../workloads/linux/debuggee.ts";
import { peek } from "../peek.ts";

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

/** Gives `visit` each page's part of `data`, with its physical address. False once one is unmapped or refused. */
function eachPage(
  { hart }: Processor,
  address: bigint,
  data: Uint8Array,
  visit: (physical: number, part: Uint8Array) => boolean,
): boolean {
  for (let from = 0; from < data.length; ) {
    const virtual = BigInt.asIntN(64, address + BigInt(from));
    // The kernel's memory can be read even while the core runs a user's code.
    const direct = virtual < 0n ? unmapped(virtual, CCA_CACHED) : undefined;
    const mapping = direct ?? hart.environment.translate(virtual, Access.Load);
    const to = from + Frame.Bytes - Number(virtual & BigInt(Frame.Mask));
    if (!("physical" in mapping && visit(mapping.physical, data.subarray(from, to)))) return false;
    from = to;
  }
  return true;
}

export function coreThreads(machine: Machine): Threads {
  const threads = machine.cores.map(
    (core): Thread => ({
      id: core.id + 1,
      name: `core ${core.id}`,
      core,
      registers: core.hart,
      read(address, bytes) {
        const data = new Uint8Array(bytes);
        return eachPage(core, address, data, (physical, part) => peek(machine, core, physical, part))
          ? data
          : undefined;
      },
      write: (address, data) =>
        eachPage(core, address, data, (physical, part) => {
          const stored = core.hart.bus.storageOf(physical);
          if (stored !== NOT_STORAGE) machine.storage.write(stored, part);
          return stored !== NOT_STORAGE;
        }),
    }),
  );
  return { all: () => threads, on: (core) => threads[core.id] };
}
