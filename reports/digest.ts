import { marginOf } from "./arithmetic.ts";
import { limitOf } from "./limit/limit.ts";
import { cpiStackOf } from "./parts/cores.ts";
import { bitToggles, setsUsed } from "./parts/scache.ts";
import { readingsOf } from "./readings.ts";
import type { RunRecord } from "./record.ts";
import type { Digest } from "./study-record.ts";

export function digestOf(run: RunRecord): Digest {
  const readings = readingsOf(run);
  return {
    summary: run.summary,
    cpiStack: cpiStackOf(readings.cores),
    bitToggles: bitToggles(readings),
    setsUsed: setsUsed(readings),
    samplingMargin: run.sampling && marginOf(run.sampling.cycles),
    limit: limitOf(run).name,
  };
}
