import { GiB, integer, KiB, MiB, section, size } from "./parameter.ts";

const COST = [0, 1_000_000] as const;

/** A Linux program's kernel is not executed. Its work is charged to the core as these costs, and touches no cache. */
export const linuxSection = section({
  systemCallCycles: integer(200, COST, "assumed", "Cost of a system call, or of a fault that becomes a signal"),
  copyBytesPerCycle: integer(4, [1, 1_000_000], "assumed", "Rate at which a system call moves the program's data"),
  pageFaultCycles: integer(1500, COST, "assumed", "Cost of the first touch of a page, or of copying it on write"),
  contextSwitchCycles: integer(2000, COST, "assumed", "Cost of putting a thread on a core"),
  timeSliceUs: integer(4000, [10, 1_000_000], "assumed", "How long a thread keeps a core that another waits for"),
  stackBytes: size(8 * MiB, [256 * KiB, 4 * GiB], "linux", "The main thread's stack, as ulimit -s sets it"),
  maxThreads: integer(4096, [1, 32_768], "simulator", "The most threads and processes that may exist at once"),
  privateFileBytes: size(GiB, [0, 16 * GiB], "simulator", "Room for /tmp and, in parallel runs, for written files"),
});
