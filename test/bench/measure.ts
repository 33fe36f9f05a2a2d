import { readFileSync } from "node:fs";
import { join } from "node:path";
import { median } from "simple-statistics";
import { runTool, scratchFolder } from "../support/debian.ts";

export interface Measurement {
  /** User and system time of the whole process, with all its threads. */
  cpuSeconds: number;
  wallSeconds: number;
  peakMegabytes: number;
  stdout: string;
  stderr: string;
  /** Where it ran. */
  folder: string;
}

/** The medians of `runs` runs of a command, which must succeed. */
export function measure(command: string[], runs: number): Measurement {
  const folder = scratchFolder();
  const times = join(folder, "times");
  const all = Array.from({ length: runs }, () => {
    const outcome = runTool("/usr/bin/time", ["-o", times, "-f", "%U %S %e %M", ...command], { cwd: folder });
    if (outcome.status !== 0) throw new Error(`${command.join(" ")} failed:\n${outcome.stderr}`);
    const [user, system, wall, kilobytes] = readFileSync(times, "utf8").split(" ").map(Number);
    return { cpu: user + system, wall, megabytes: (kilobytes * 1024) / 1e6, outcome };
  });
  return {
    cpuSeconds: median(all.map(({ cpu }) => cpu)),
    wallSeconds: median(all.map(({ wall }) => wall)),
    peakMegabytes: median(all.map(({ megabytes }) => megabytes)),
    stdout: all[0].outcome.stdout,
    stderr: all[0].outcome.stderr,
    folder,
  };
}
