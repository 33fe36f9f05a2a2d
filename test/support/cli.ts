// The built command, as a user runs it. The npm test scripts build it first.
import { type ChildProcessWithoutNullStreams, type ExecFileOptions, execFile, spawn } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import type { RunRecord } from "../../reports/record.ts";
import { packagePath } from "../../sim/package.ts";
import { type Outcome, type RunOptions, runTool, scratchFolder } from "./debian.ts";

export const MAIN = packagePath("dist", "cli", "loongsim.cjs");

/** Runs `loongsim ARGS` to its end, in a new empty folder unless `cwd` is given. */
export function loongsim(args: string[], options: RunOptions = {}): Outcome {
  return runTool(process.execPath, [MAIN, ...args], { cwd: options.cwd ?? scratchFolder(), ...options });
}

/** Runs `loongsim COMMAND --out FOLDER ARGS`, and reads its stats.json. */
export function loongsimStats(
  [command, ...args]: string[],
  options: RunOptions = {},
): Outcome & { stats: RunRecord; out: string } {
  const out = scratchFolder();
  const outcome = loongsim([command, "--out", out, ...args], options);
  expect(outcome.status, outcome.stderr).not.toBe(2);
  return { ...outcome, out, stats: JSON.parse(readFileSync(join(out, "stats.json"), "utf8")) };
}

/** Runs a command that must be refused with exit status 2 and no stack trace, and returns its message. */
export function refusal(args: string[], options: RunOptions = {}): string {
  const { status, stderr } = loongsim(args, options);
  expect(status, stderr).toBe(2);
  expect(stderr).not.toMatch(/^\s+at /m);
  return stderr;
}

export interface Running {
  child: ChildProcessWithoutNullStreams;
  /** Resolves once standard output and error together have shown `pattern`. */
  shows(pattern: RegExp): Promise<void>;
  ended: Promise<{ status: number | null; stdout: string; stderr: string }>;
}

/** Starts `loongsim ARGS`, for a test that types at it or sends it a signal. */
export function startLoongsim(args: string[], { cwd = scratchFolder(), env }: RunOptions = {}): Running {
  const child = spawn(process.execPath, [MAIN, ...args], { cwd, env, timeout: 300_000, killSignal: "SIGKILL" });
  const seen = { stdout: "", stderr: "" };
  const streams = ["stdout", "stderr"] as const;
  for (const stream of streams) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      seen[stream] += text;
    });
  }
  const ended: Running["ended"] = new Promise((resolve) => child.on("close", (status) => resolve({ status, ...seen })));
  const shows = (pattern: RegExp) =>
    new Promise<void>((resolve, reject) => {
      const look = () => pattern.test(seen.stdout + seen.stderr) && resolve();
      for (const stream of streams) child[stream].on("data", look);
      look();
      ended.then(() => reject(new Error(`it ended without showing ${pattern}:\n${seen.stdout}${seen.stderr}`)));
    });
  return { child, shows, ended };
}

/** Writes a file into `folder`, or into a new one, and returns its path. */
export function scratchFile(name: string, contents: string | Uint8Array, folder = scratchFolder()): string {
  writeFileSync(join(folder, name), contents);
  return join(folder, name);
}

/** Runs a program that must succeed, and gives all that it printed. Vitest fails a worker that blocks for a minute. */
export function mustRun(command: string, args: string[], options: ExecFileOptions): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = execFile(
      command,
      args,
      { maxBuffer: 1 << 30, timeout: 500_000, ...options },
      (error, stdout, stderr) =>
        error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(`${stdout}${stderr}`),
    );
    child.stdin?.end();
  });
}
