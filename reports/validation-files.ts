import { csv } from "./csv.ts";
import { curves } from "./html/charts.ts";
import { categoryColour } from "./html/colours.ts";
import { page, panel, section, table } from "./html/page.ts";
import { CURVE_TITLE, comparisonTable, errorOf, mixText, passes, type Validation, verdictOf } from "./validation.ts";

function validationPage({ comparisons, curve }: Validation): string {
  const checks = comparisons.filter(({ calibration }) => !calibration);
  const calibrations = comparisons.filter(({ calibration }) => calibration);
  const calibrated = `The model meets ${calibrations.filter(passes).length} of the ${calibrations.length} figures of a real chip. Those are calibration, not proof: parameters are fitted to them.`;
  const groups = [...new Set(comparisons.map(({ group }) => group))];
  const tables = groups.map((name) =>
    panel("wide", "", "", table(comparisonTable(comparisons.filter(({ group }) => group === name)))),
  );
  const mixes = [...new Set(curve.map(({ readShare }) => readShare))].map((share, index) => ({
    name: mixText(share),
    colour: categoryColour(index),
    points: curve
      .filter(({ readShare }) => readShare === share)
      .map((point) => ({ x: point.bandwidthGBps, y: point.readLatencyNs })),
  }));
  return page({
    subject: "loongsim validate",
    setting: "The model against references from outside it",
    notices: [],
    finding: {
      headline: `${checks.filter(passes).length} of ${checks.length} checks are within their allowed error.`,
      evidence: calibrations.length > 0 ? [calibrated] : [],
    },
    tiles: [],
    sections: [
      section("Comparisons", ...tables),
      section("Loaded latency", panel("wide", CURVE_TITLE, "", curves("wide", { x: "GB/s", y: "ns" }, mixes))),
    ],
  });
}

export function validationFiles(validation: Validation): Record<string, string> {
  return {
    "validation.csv": csv([
      ["group", "check", "unit", "model", "reference", "error", "allowed", "result", "source"],
      ...validation.comparisons.map((row) => [
        row.group,
        row.name,
        row.unit,
        row.model,
        row.reference,
        errorOf(row),
        row.allowed,
        verdictOf(row),
        row.source,
      ]),
    ]),
    "latency-curve.csv": csv([
      ["readShare", "offeredLoad", "bandwidthGBps", "readLatencyNs"],
      ...validation.curve.map((point) => [
        point.readShare,
        point.offeredLoad,
        point.bandwidthGBps,
        point.readLatencyNs,
      ]),
    ]),
    "validation.html": validationPage(validation),
  };
}
