import { Is, NO_CORE, type Planned, ProbeKind } from "./plan.ts";

function isRead(plan: Planned): boolean {
  return plan.is(Is.Fetch | Is.Read);
}

function isWrite(plan: Planned): boolean {
  return plan.is(Is.ReadExclusive | Is.Upgrade);
}

function isDma(plan: Planned): boolean {
  return plan.core === NO_CORE && plan.is(Is.Access | Is.Uncached);
}

function probes(plan: Planned, kind: ProbeKind = plan.probeKind): number {
  let count = 0;
  for (let cores = plan.probes; cores !== 0; cores &= cores - 1) count++;
  return kind === plan.probeKind ? count : 0;
}

/**
 * What one request adds to each event of a slice's performance counters, by the numbers of volume 2, table 8-3.
 * Event 26, a page colour that does not match, cannot happen with 16 KiB pages.
 */
export const SLICE_EVENTS: Partial<Record<number, (plan: Planned) => number | boolean>> = {
  1: (plan) => plan.is(Is.Access | Is.Uncached),
  2: (plan) => plan.is(Is.Access),
  3: (plan) => plan.is(Is.Access) && !isDma(plan),
  4: (plan) => plan.is(Is.Access) && !plan.is(Is.CorePrefetch),
  5: isRead,
  6: isWrite,
  7: (plan) => isRead(plan) && !plan.is(Is.CorePrefetch),
  8: (plan) => isWrite(plan) && !plan.is(Is.CorePrefetch),
  9: (plan) => plan.is(Is.DmaRead),
  10: (plan) => plan.is(Is.DmaWrite),
  11: (plan) => plan.is(Is.UncachedRead) && isDma(plan),
  12: (plan) => plan.is(Is.UncachedWrite) && isDma(plan),
  13: isDma,
  14: (plan) => plan.is(Is.CorePrefetch),
  15: (plan) => plan.is(Is.Prefetch),
  16: (plan) => plan.is(Is.StoreFill),
  17: (plan) => probes(plan),
  18: (plan) => plan.is(Is.AnsweredDirty),
  19: (plan) => plan.is(Is.Eviction),
  20: (plan) => plan.is(Is.WriteBack),
  21: (plan) => plan.is(Is.ReadingMemory) && !plan.is(Is.Uncached),
  22: (plan) => plan.is(Is.WritingMemory) && !plan.is(Is.Uncached),
  23: (plan) => plan.is(Is.Access) && !plan.is(Is.Hit),
  24: (plan) => isRead(plan) && !plan.is(Is.Hit),
  25: (plan) => isWrite(plan) && !plan.is(Is.Hit),
  27: (plan) => isRead(plan) && plan.is(Is.Hit) && plan.probes === 0,
  28: (plan) => isRead(plan) && plan.probes !== 0,
  29: (plan) => isWrite(plan) && plan.is(Is.Hit) && plan.probes === 0,
  30: (plan) => isWrite(plan) && probes(plan, ProbeKind.InvalidateWriteBack) > 0,
  31: (plan) => isWrite(plan) && probes(plan, ProbeKind.Invalidate) > 0,
  32: (plan) => plan.is(Is.DmaRead) && plan.is(Is.Hit),
  33: (plan) => plan.is(Is.DmaWrite) && !plan.is(Is.Hit),
  34: (plan) => plan.is(Is.DmaWrite) && plan.probes !== 0,
  35: (plan) => probes(plan, ProbeKind.Invalidate),
  36: (plan) => probes(plan, ProbeKind.WriteBack),
  37: (plan) => probes(plan, ProbeKind.InvalidateWriteBack),
};
