// The built bundle, in processes of their own, since a test's worker may run V8 with other flags.
import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { packagePath } from "../../sim/package.ts";
import { loongsim } from "../support/cli.ts";
import { runTool, scratchFolder } from "../support/debian.ts";

const RUN = ["run", "--config", "3a3000-board", "--max-instructions", "2000", "sort"];

function filesOf(root: string, ending: string): string[] {
  const folder = join(root, "dist", "bundle");
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));
}

function withLoader(expression: string, ...args: string[]): string {
  const loader = JSON.stringify(packagePath("dist", "sim", "bundle.cjs"));
  return runTool(process.execPath, ["--print", `const bundle = require(${loader}); ${expression}`, ...args]).stdout;
}

test("V8 accepts the bytecode of every script", () => {
  const scripts = filesOf(packagePath(), ".js");
  const accepted = "process.argv.slice(1).filter((file) => bundle.compile(file).cachedDataRejected === false).length";
  expect(scripts.length).toBeGreaterThan(10);
  expect(Number(withLoader(accepted, ...scripts))).toBe(scripts.length);
});

test("a script keeps its text, in ASCII", () => {
  const script = withLoader("bundle.scriptOf(process.argv[1])", "return ['µs', `龙芯`, /^[😀：]$/u.test('😀')];");
  expect(script).toMatch(/^\p{ASCII}+$/u);
  expect(new Function(`return ${script}`)()()).toEqual(["µs", "龙芯", true]);
});

test.each([
  ["missing", (file: string) => rmSync(file)],
  ["cut short", (file: string) => truncateSync(file, 100)],
  ["something else", (file: string) => writeFileSync(file, "not bytecode ".repeat(100))],
])("a run is the same if the bytecode is %s", (_, spoil) => {
  const root = scratchFolder();
  for (const part of ["dist/bundle", "dist/sim/bundle.cjs", "dist/cli/loongsim.cjs", "package.json"])
    cpSync(packagePath(part), join(root, part), { recursive: true });
  for (const part of ["configs", "workloads"]) symlinkSync(packagePath(part), join(root, part));
  for (const file of filesOf(root, ".bytecode")) spoil(file);
  const { status, stderr } = runTool(process.execPath, [join(root, "dist/cli/loongsim.cjs"), ...RUN]);
  expect(status, stderr).toBe(0);
  expect(stderr).toBe(loongsim(RUN).stderr);
});

test("the packages in the bundle keep their licences", () => {
  const licences = readFileSync(packagePath("dist", "bundle", "LICENSES.txt"), "utf8");
  for (const name of ["commander", "d3-array", "yaml", "zod"])
    expect(licences).toContain(readFileSync(packagePath("node_modules", name, "LICENSE"), "utf8"));
});
