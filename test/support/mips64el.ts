import { packagePath } from "../../sim/package.ts";
import { runTool } from "./debian.ts";

/** A sysroot with Debian's own mips64el programs. The first call on a machine downloads them. */
export function debianRoot(): string {
  const { status, stdout, stderr } = runTool(packagePath(".ci", "fetch-mips64el"), []);
  if (status !== 0) throw new Error(`.ci/fetch-mips64el failed:\n${stderr}`);
  return stdout.trim();
}
