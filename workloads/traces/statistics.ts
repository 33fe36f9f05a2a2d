import { type Counts, counter } from "../../sim/statistics.ts";

export const traceStatistics = {
  name: "trace",
  meaning: "The trace that was replayed",
  statistics: {
    records: counter("records", "Records replayed"),
    reads: counter("accesses", "Reads and loads in those records"),
    writes: counter("accesses", "Writes, stores and write-backs"),
    fetches: counter("accesses", "Instruction fetches"),
    others: counter("accesses", "Dinero's other and flush records, which are not replayed"),
    movedPages: counter("pages", "Pages of physical addresses that had to be given another frame"),
    aliasedAccesses: counter("accesses", "Accesses to pages that share a frame, because the memory was full"),
  },
};

export type TraceCounts = Counts<typeof traceStatistics>;
