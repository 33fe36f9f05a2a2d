import { comparisonFinding, comparisonNotices, differenceTable, measureTable, type NamedRun } from "../comparison.ts";
import { paragraph, screen, tableLines } from "./layout.ts";

export function comparisonText(runs: NamedRun[]): string {
  const { headline, evidence } = comparisonFinding(runs);
  return screen(
    comparisonNotices(runs).flatMap((notice) => paragraph(notice)),
    tableLines(differenceTable(runs)),
    tableLines(measureTable(runs)),
    [`${headline}.`, ...evidence].flatMap((sentence) => paragraph(sentence)),
  );
}
