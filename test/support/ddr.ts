import { DdrBench, type Pattern } from "../../experiments/validation/ddr-bench.ts";
import { REFERENCE_PRESET } from "../../experiments/validation/ddr-patterns.ts";
import { Random } from "../../sim/random.ts";
import { makeConfig } from "./config.ts";

/** The reference memory, with keys of the `ddr` section changed. */
export function ddrConfig(ddr: Record<string, unknown> = {}, preset = REFERENCE_PRESET) {
  return makeConfig(Object.fromEntries(Object.entries(ddr).map(([key, value]) => [`ddr.${key}`, value])), preset);
}

export function ddrBench(ddr: Record<string, unknown> = {}, preset = REFERENCE_PRESET) {
  return new DdrBench(ddrConfig(ddr, preset));
}

/** An address in the reference memory. */
export function at({ row = 0, rank = 0, bank = 0, column = 0 }) {
  return row * 2 ** 17 + rank * 2 ** 16 + bank * 2 ** 13 + column * 64;
}

/** Bursts of reads and writes to a few rows, with pauses of every length between them. */
export function burstyTraffic(seed: number): Pattern {
  const random = new Random(seed, "bursty");
  let clock = 0;
  let address = 0;
  return () => {
    if (random.below(20) === 0) clock += random.below(2 ** random.below(16));
    const place = { row: random.below(4), rank: random.below(2), bank: random.below(8), column: random.below(8) };
    address = random.below(2) === 0 ? address + 64 : at(place) + random.below(2) * 2 ** 30;
    return { address, write: random.below(3) === 0, clock };
  };
}
