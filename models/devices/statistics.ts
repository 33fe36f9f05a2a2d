import { type Counts, counter, vector } from "../../sim/statistics.ts";

export const deviceStatistics = {
  name: "devices",
  meaning: "The interrupts, clocks and serial ports of a chip",
  statistics: {
    interrupts: vector("interrupts", "Times that each of the router's 32 sources rose"),
    ipis: vector("interrupts", "Writes to each core's IPI_Set"),
    throttledTime: counter("ps", "Time for which the temperature sensors slowed the cores"),
    uartSentBytes: counter("bytes", "Sent by both UARTs"),
    uartReceivedBytes: counter("bytes", "Received by both UARTs"),
  },
} as const;

export const matrixStatistics = {
  name: "matrix",
  meaning: "A matrix accelerator. Each chip has two",
  statistics: {
    operations: counter("operations", "Transposes, moves and prefetches finished"),
    readBytes: counter("bytes", "Read from source matrices"),
    writtenBytes: counter("bytes", "Written to target matrices"),
    busyTime: counter("ps", "Time spent on finished operations"),
  },
} as const;

export const dmaStatistics = {
  name: "dma",
  meaning: "A DMA device. Each chip has the one behind HT1, then the one behind PCI",
  statistics: {
    readBytes: counter("bytes", "Read from memory"),
    writtenBytes: counter("bytes", "Written to memory"),
    requests: counter("requests", "Finished requests, each within a line"),
    latency: counter("ps", "Their total latency"),
    missingFlushes: counter("requests", "PCI requests that touched a line which a cache held"),
  },
} as const;

export type DeviceCounts = Counts<typeof deviceStatistics>;
