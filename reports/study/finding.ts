import type { Finding } from "../finding.ts";
import { plural, subjectText } from "../format.ts";
import { settingsText } from "../settings.ts";
import type { Study } from "../study-record.ts";
import { identityOf, type Ranking } from "./ranking.ts";
import { scidFinding } from "./scid.ts";
import { sweepFinding } from "./sweep.ts";

export function studySubject({ kind, name, workloads }: Study): string {
  if (kind === "sweep") return name;
  return `SCID_SEL for ${workloads.length === 1 ? subjectText(workloads[0]) : plural(workloads.length, "workload")}`;
}

export function studyFinding(study: Study, ranking: Ranking): Finding {
  const { baseline, workloads } = ranking;
  if (baseline === undefined) return { headline: "No point has a result", evidence: [] };
  const finding = study.kind === "scid" ? scidFinding(study, ranking, baseline) : sweepFinding(ranking, baseline);
  if (identityOf(study, baseline.settings) !== identityOf(study, study.baseline)) {
    finding.evidence.push(`The baseline has no result, so speed-ups are over ${settingsText(baseline.settings)}.`);
  }
  const leftOut = study.workloads.map(({ name }) => name).filter((name) => !workloads.includes(name));
  if (leftOut.length > 0) finding.evidence.push(`Left out for want of a baseline result: ${leftOut.join(", ")}.`);
  return finding;
}
