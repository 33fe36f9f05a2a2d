import { cpus } from "node:os";
import { resolve } from "node:path";
import { Argument, Command } from "commander";
import { packagePath } from "../../sim/package.ts";
import { removeScratchFolders } from "../support/debian.ts";
import { CASES, REPLAY_REQUESTS } from "./cases.ts";
import { type Measurement, measure } from "./measure.ts";
import { PEERS, type Rival } from "./peers.ts";

const command = new Command("npm run bench --")
  .description("Prints the medians of whole-process CPU time and peak memory, beside QEMU's and any peer's")
  .addArgument(new Argument("[cases...]", "all, if none is named").choices(Object.keys(CASES)))
  .option("--runs <count>", "runs of each case", "3")
  .option("--champsim <binary>", "bin/champsim")
  .option("--dramsim3 <binary>", "dramsim3main.out, beside its configs folder")
  .option("--gem5 <binary>", "build/RISCV/gem5.opt, in its source tree; needs riscv64-linux-gnu-gcc")
  .addHelpText("after", "\nExample:\n  npm run bench -- integer --champsim ../ChampSim/bin/champsim")
  .parse();
const options = command.opts();
const runs = Number(options.runs);

const WIDTHS = [20, 9, 8, 8, 9, 9, 8, 7];

function print(...cells: string[]): void {
  console.log(cells.map((cell, i) => (i === 0 ? cell.padEnd(WIDTHS[i]) : cell.padStart(WIDTHS[i]))).join(" "));
}

function printRow(
  name: string,
  work: number,
  { cpuSeconds, wallSeconds, peakMegabytes }: Measurement,
  ...rest: string[]
) {
  const [millions, rate] = [work, work / cpuSeconds].map((count) => `${Number((count / 1e6).toPrecision(3))}`);
  print(name, millions, cpuSeconds.toFixed(2), wallSeconds.toFixed(2), rate, peakMegabytes.toFixed(0), ...rest);
}

const LOONGSIM = [process.execPath, packagePath("dist", "cli", "loongsim.cjs")];
const QEMU = ["qemu-mips64el", "-cpu", "Loongson-3A1000"];

function instructionsOf({ stderr }: Measurement): number {
  return Number(stderr.match(/([\d,]+) instructions/)?.[1].replaceAll(",", ""));
}

/** QEMU counts no instructions, so a functional run does. */
function qemuOnInteger(): Rival {
  const { command, qemu } = CASES["integer-functional"]();
  return { command: [...QEMU, ...qemu], work: () => instructionsOf(measure([[...LOONGSIM, ...command]], 1)[0]) };
}

async function bench(name: string): Promise<void> {
  const { command, qemu, sameOutput, byRate } = CASES[name]();
  const rivals: [string, Rival][] = byRate ? [["QEMU on integer", qemuOnInteger()]] : [];
  for (const [peer, { versus, prepare }] of Object.entries(PEERS)) {
    if (versus === name && options[peer] !== undefined) rivals.push([peer, await prepare(resolve(options[peer]))]);
  }
  const commands = [[...LOONGSIM, ...command], ...rivals.map(([, rival]) => rival.command)];
  const [ours, ...others] = measure(qemu ? [...commands, [...QEMU, ...qemu]] : commands, runs);
  const theirs = others[rivals.length];
  if (sameOutput && theirs.stdout !== ours.stdout) throw new Error(`${name}: the output is not QEMU's`);
  const work = command[0] === "replay" ? REPLAY_REQUESTS : instructionsOf(ours);
  // GNU time counts hundredths of a second.
  const ratio = theirs?.cpuSeconds >= 0.03 ? (ours.cpuSeconds / theirs.cpuSeconds).toFixed(1) : "";
  printRow(name, work, ours, theirs?.cpuSeconds.toFixed(2) ?? "", ratio);

  for (const [index, [label, rival]] of rivals.entries()) {
    const done = rival.work(others[index]);
    const rate = work / ours.cpuSeconds / (done / others[index].cpuSeconds);
    printRow(`  ${label}`, done, others[index]);
    console.log(`  loongsim's rate is ${rate < 1 ? `1/${(1 / rate).toFixed(0)} of` : `${rate.toFixed(1)} times`} that`);
  }
}

console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}, medians of ${runs} runs`);
console.log("Work is in millions of instructions, or of requests for a replay.\n");
print("Case", "Work", "CPU s", "Wall s", "Work/s", "Peak MB", "QEMU s", "x QEMU");
try {
  for (const name of command.args.length > 0 ? command.args : Object.keys(CASES)) await bench(name);
} finally {
  removeScratchFolders();
}
