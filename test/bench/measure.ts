import { readFileSync } from "node:fs";
import { join } from "node:path";
import { median } from "simple-statistics";
import { runTool, scratchFolder } from "../support/debian.ts";

const LONGEST_MILLISECONDS = 900_000;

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

function runOnce(command: string[], folder: string) {
  const times = join(folder, "times");
  const timed = ["-o", times, "-f", "%U %S %e %M", ...command];
  const outcome = runTool("/usr/bin/time", timed, { cwd: folder, timeout: LONGEST_MILLISECONDS });
  if (outcome.status !== 0) throw new Error(`${command.join(" ")} failed:\n${outcome.stderr}`);
  const [user, system, wall, kilobytes] = readFileSync(times, "utf8").split(" ").map(Number);
  return { cpu: user + system, wall, megabytes: (kilobytes * 1024) / 1e6, outcome };
}

/** The medians of `runs` runs of each command. They take turns, so that a host whose speed drifts treats all alike. */
export function measure(commands: string[][], runs: number): Measurement[] {
  const folders = commands.map(() => scratchFolder());
  const rounds = Array.from({ length: runs }, () => commands.map((command, i) => runOnce(command, folders[i])));
  return folders.map((folder, i) => {
    const all = rounds.map((round) => round[i]);
    return {
      cpuSeconds: median(all.map(({ cpu }) => cpu)),
      wallSeconds: median(all.map(({ wall }) => wall)),
      peakMegabytes: median(all.map(({ megabytes }) => megabytes)),
      stdout: all[0].outcome.stdout,
      stderr: all[0].outcome.stderr,
      folder,
    };
  });
}
