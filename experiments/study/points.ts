// Every point of a study, checked before the first one runs.

import { type Assignment, checkedConfigOf, resolveLayers, withAssignments } from "../../configs/load.ts";
import { settingText } from "../../reports/settings.ts";
import type { StudyPoint, StudyWorkload } from "../../reports/study-record.ts";
import { InputError } from "../../sim/errors.ts";
import { checkReadable, isPipe } from "../../sim/files.ts";
import { checkPolicies, loadPlugins } from "../plugins.ts";
import { prepare } from "../run.ts";
import { type Design, settingsOf, variantsOf } from "./design.ts";
import type { Job } from "./job.ts";
import { fingerprintOf, keyOf, simulatorFingerprint } from "./store.ts";

export interface Point extends Pick<StudyPoint, "settings" | "seed"> {
  job: Job;
}

/** A key for the variant's configuration, if that is possible. */
function checkVariant({ layers }: Design, variant: Assignment[]): string {
  try {
    const config = checkedConfigOf(withAssignments(layers, variant));
    checkPolicies(config);
    return keyOf({ ...config, seed: undefined });
  } catch (error) {
    if (!(error instanceof InputError) || variant.length === 0) throw error;
    const point = variant.map(({ key, value }) => `${key}=${settingText(key, value)}`).join(", ");
    throw new InputError(`${error.message} (at the point ${point})`);
  }
}

/** The points in their fixed order: by workload, then by variant, then by seed. `store` is where they will be saved. */
export async function checkedPoints(
  design: Design,
  store: string,
): Promise<{ points: Point[]; workloads: StudyWorkload[] }> {
  const { layers, plugins, seeds } = design;
  const variants = variantsOf(design);
  await loadPlugins(plugins);
  const variantKeys = variants.map((variant) => checkVariant(design, variant));
  const configured = resolveLayers(withAssignments(layers, variants[0]));
  const code = [simulatorFingerprint(), ...plugins.map(fingerprintOf)];
  const points: Point[] = [];
  const workloads: StudyWorkload[] = [];
  for (const trial of design.trials) {
    const { name, target, plan, stdin, asksForInput, expectStatus } = trial;
    if (stdin !== undefined) checkReadable(stdin, "standard input");
    const { subject, files } = await prepare({ ...configured, target, plan, plugins, isolated: true });
    const pipe = files.find(isPipe);
    if (pipe)
      throw new InputError(`${pipe}: every point reads this, and a pipe can be read only once: save it to a file`);
    workloads.push({ name, ...subject });
    const trialKey = keyOf(
      code,
      target,
      plan,
      expectStatus,
      files.map(fingerprintOf),
      stdin ? fingerprintOf(stdin) : asksForInput,
    );
    for (const [index, variant] of variants.entries()) {
      for (const seed of seeds) {
        const key = keyOf(trialKey, variantKeys[index], seed);
        const seeded = withAssignments(layers, [...variant, { key: "seed", value: seed, place: "seed" }]);
        points.push({
          settings: settingsOf(variant),
          seed,
          job: { folder: store, key, layers: seeded, plugins, trial },
        });
      }
    }
  }
  return { points, workloads };
}
