import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { compileFiles, runTool, scratchFolder } from "../../../support/debian.ts";
import { casesOf } from "./cases.ts";
import { Simulated } from "./simulated.ts";
import { At, bytesOf, type State, statesIn } from "./state.ts";
import { digestOf, expectSame, QEMU_SUITES, RECORDED_CASES, RECORDING, type Suite } from "./suites.ts";

/** Set DIFFERENTIAL_SCALE for a longer run. */
const SCALE = Number(process.env.DIFFERENTIAL_SCALE ?? 1);

const source = fileURLToPath(new URL("runner.S", import.meta.url));
const [runner, release6Runner] = ["mips64r2", "mips64r6"].map((architecture) =>
  compileFiles([source], { flags: [`-march=${architecture}`, "-nostdlib", "-fno-pic", "-mno-abicalls"] }),
);
const inputPath = join(scratchFolder(), "states");

function underQemu(cpu: string, program: string, cases: State[]): State[] {
  writeFileSync(inputPath, bytesOf(cases));
  const { status, stderr, bytes } = runTool("sh", [
    "-c",
    'qemu-mips64el -cpu "$0" "$1" < "$2"',
    cpu,
    program,
    inputPath,
  ]);
  expect(status, stderr).toBe(0);
  return statesIn(bytes);
}

/** Release 6 has a fused multiply-add, MADDF, and has no condition codes in its FCSR. */
function fusedUnderQemu(cases: State[]): State[] {
  const shared = 0x0103ffffn;
  const translated = cases.map((state) => {
    const copy = state.copy();
    const maddf = 0x46000018 | ((state.word & 1) << 21) | (state.word & 0x1fffc0);
    copy.values[At.words] = BigInt(maddf) << 32n;
    return copy;
  });
  const outcomes = underQemu("I6400", release6Runner, translated);
  for (const [i, { values }] of outcomes.entries()) {
    values[At.words] = cases[i].values[At.words];
    values[At.fcsr] = (values[At.fcsr] & shared) | (cases[i].values[At.fcsr] & ~shared);
  }
  return outcomes;
}

function countFor({ row, fusion }: Suite): number {
  const rounds = /^(add|sub|mul|div|sqrt|recip|rsqrt|n?madd|n?msub|cvt|round|trunc|ceil|floor)\./.test(row.mnemonic);
  return SCALE * (fusion ? 10_000 : rounds ? 1000 : 200);
}

const allCases = QEMU_SUITES.map((suite) => casesOf(suite.row, countFor(suite), suite.fusion));
// One run for nearly all, since starting QEMU takes longer than a row's cases do.
const unread = underQemu("Loongson-3A1000", runner, allCases.filter((_, i) => !QEMU_SUITES[i].fusion).flat());
const suites = QEMU_SUITES.map(({ name, fusion }, i) => {
  const cases = allCases[i];
  return { name, cases, expected: fusion ? fusedUnderQemu(cases) : unread.splice(0, cases.length) };
});
const modes = [new Simulated(false), new Simulated(true)];

test.each(suites)("$name does what it does under QEMU", ({ cases, expected }) => {
  for (const mode of modes) {
    mode.load(cases);
    const outcomes = cases.map((state) => mode.run(state));
    expectSame(cases, outcomes, expected);
  }
});

test("the recording holds QEMU's answers", async () => {
  const digests = suites.map(({ name, expected }) => [name, digestOf(expected.slice(0, RECORDED_CASES))]);
  await expect(`${JSON.stringify(Object.fromEntries(digests), null, 1)}\n`).toMatchFileSnapshot(
    fileURLToPath(RECORDING),
  );
});
