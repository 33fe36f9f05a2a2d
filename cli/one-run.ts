// What `run`, `replay` and `boot` do once each has its target.

import { join } from "node:path";
import { loadConfig } from "../configs/load.ts";
import { runSaver } from "../experiments/output.ts";
import { type Attachment, type Outcome, type Progress, prepare, simulate } from "../experiments/run.ts";
import type { Target } from "../experiments/target.ts";
import { count, duration } from "../reports/format.ts";
import type { RunRecord } from "../reports/record.ts";
import { runText } from "../reports/text/run.ts";
import { Status } from "../sim/errors.ts";
import { type DebugFlags, debugObservers } from "./debug.ts";
import { catchSignals, say, stopSignal } from "./exit.ts";
import { patiently } from "./optimiser.ts";
import { planOf, pluginsOf, type RunFlags } from "./options.ts";
import { HostTerminal } from "./terminal.ts";

/** A short run shows no progress. */
const QUIET_SECONDS = 1;

interface RunExtras {
  /** Whether the guest has a serial console, which takes every key. */
  console?: boolean;
}

function progressOn(terminal: HostTerminal): (progress: Progress) => void {
  const start = process.uptime();
  return ({ instructions, seconds }) => {
    const elapsed = process.uptime() - start;
    if (elapsed < QUIET_SECONDS) return;
    const rate = count(instructions / elapsed);
    terminal.showStatus(`${duration(seconds)} simulated, ${count(instructions)} instructions, ${rate} a second`);
  };
}

/** Starting a guest may block on its input. Until it has started there is nothing to save, so signals just kill. */
function catchOnceStarted(): Attachment {
  catchSignals();
  return {};
}

/** Sets the exit status, and says how the run went. */
function conclude({ record, exit, failure, shortfall }: Outcome, terminal: HostTerminal, quiet = false): RunRecord {
  process.exitCode = failure === undefined ? (exit?.status ?? 0) : Status.Failed;
  for (const message of [exit?.report, failure, shortfall]) if (message !== undefined) terminal.warn(message);
  if (!quiet) {
    terminal.startLine();
    process.stderr.write(runText(record));
  }
  return record;
}

export async function oneRun(target: Target, flags: RunFlags & DebugFlags, extras: RunExtras = {}): Promise<void> {
  const { out, quiet } = flags;
  const spec = { ...loadConfig(flags), target, plan: planOf(flags), plugins: pluginsOf(flags) };
  const opened = await prepare(spec);
  const observers = await debugObservers(flags, opened.files);
  const save = out === undefined ? undefined : runSaver(out, spec.plan);

  const terminal = new HostTerminal();
  if (extras.console) terminal.passEveryKey();
  const onProgress = process.stderr.isTTY && !quiet ? progressOn(terminal) : undefined;
  const host = { terminal, signal: stopSignal, observers: [catchOnceStarted, ...observers], onProgress };
  const record = await patiently(async () => conclude(await simulate(spec, host, opened), terminal, quiet));
  await save?.(record);
  if (out !== undefined && !quiet) say(`the report is ${join(out, "report.html")}`);
}
