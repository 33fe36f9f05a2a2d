// What runs: named as plain data, then opened as a workload. Each kind's code is imported when it is needed.

import { existsSync } from "node:fs";
import { basename, resolve } from "node:path";
import type { Config } from "../configs/schema.ts";
import type { Subject } from "../reports/record.ts";
import { InputError } from "../sim/errors.ts";
import { suggestion } from "../sim/suggest.ts";
import { builtInWorkloads } from "../workloads/built-in.ts";
import { type Elf, parseElf, readProgramFile } from "../workloads/elf/elf.ts";
import { isElf } from "../workloads/elf/identity.ts";
import { STANDARD_INPUT } from "../workloads/traces/formats.ts";
import type { Workload } from "../workloads/workload.ts";
import type { CommandLine } from "./command-line.ts";
import type { BootTarget, RomTarget } from "./system-target.ts";
import type { TraceTarget } from "./trace-target.ts";

/** Linux programs that run side by side, or one bare-metal program. */
export interface ProgramTarget {
  kind: "program";
  commands: CommandLine[];
  /** The guest's working directory, from which relative paths count. */
  folder: string;
  copies?: number;
  sysroot?: string;
  directories?: string[];
  environment?: Record<string, string>;
}

export type Target = ProgramTarget | TraceTarget | BootTarget | RomTarget;

export interface OpenTarget {
  workload: Workload;
  subject: Subject;
  /** The host's files that it is made of. */
  files: string[];
  /** The program or the kernel, if there is just one, for its symbols. */
  elf?: Elf;
  /** Whether it starts from power-on, not from the firmware's state. */
  powerOn?: boolean;
}

/** A relative path stays so where it can, so that messages name the file as the user did. */
export function within(folder: string, path: string): string {
  return folder === process.cwd() ? path : resolve(folder, path);
}

/** As in a shell, a bare name is looked up, and a name with a slash is a file. */
function pathOf(program: string, folder: string): string {
  const builtIn = builtInWorkloads.find(({ name }) => name === program);
  if (builtIn) return builtIn.path;
  const path = within(folder, program);
  if (program.includes("/") || existsSync(path)) return path;
  const names = builtInWorkloads.map(({ name }) => name);
  const cure = suggestion(program, names, "`loongsim list` shows the built-in ones");
  throw new InputError(`there is no file or built-in workload named ${program}: ${cure}`);
}

async function openProgram(target: ProgramTarget, config: Config, isolated: boolean): Promise<OpenTarget> {
  const { commands, folder } = target;
  const { linuxWorkload, locateProgram } = await import("../workloads/linux/workload.ts");
  const sysroot = target.sysroot && within(folder, target.sysroot);
  const programs = commands.map(({ program, args }) => ({ path: pathOf(program, folder), name: program, args }));
  const files = programs.map(({ path }) => locateProgram(path, sysroot));
  const bytes = readProgramFile(files[0]);
  const elf = commands.length === 1 && isElf(bytes) ? parseElf(bytes, commands[0].program) : undefined;
  const beside = commands.slice(1).flatMap(({ program, args }) => ["--with", program, ...args]);
  const subject: Subject = { command: "run", program: commands[0].program, args: [...commands[0].args, ...beside] };
  if (elf !== undefined && elf.entry < 0n) {
    if ((target.copies ?? 1) > 1)
      throw new InputError(`${elf.name} is a bare-metal program, which has the board to itself: leave out --copies`);
    const { openBareMetal } = await import("./system-target.ts");
    return { ...openBareMetal(elf, [basename(elf.name), ...commands[0].args], config), subject, files, elf };
  }
  const workload = linuxWorkload({
    programs,
    copies: target.copies,
    sysroot,
    directories: target.directories?.map((path) => within(folder, path)),
    environment: target.environment,
    workingDirectory: folder,
    isolated,
  });
  return { workload, subject, files, elf };
}

async function openTrace(target: TraceTarget): Promise<OpenTarget> {
  const { traceWorkload } = await import("../workloads/traces/workload.ts");
  const subject: Subject = { command: "replay", program: target.path, args: [] };
  return { workload: traceWorkload(target), subject, files: target.path === STANDARD_INPUT ? [] : [target.path] };
}

async function openSystem(target: BootTarget | RomTarget, config: Config): Promise<OpenTarget> {
  const { openKernel, openRom } = await import("./system-target.ts");
  if (target.kind === "rom") {
    const subject: Subject = { command: "run", program: target.image, args: [] };
    return { workload: openRom(target), subject, files: [target.image], powerOn: true };
  }
  const { kernel, initrd, append } = target;
  const subject: Subject = { command: "boot", program: kernel, args: append ? [append] : [] };
  return { ...openKernel(target, config), subject, files: initrd === undefined ? [kernel] : [kernel, initrd] };
}

/** A short name for a target, as a study's results show it. */
export function labelOf(target: Target): string {
  if (target.kind === "trace") return basename(target.path);
  if (target.kind === "boot") return basename(target.kernel);
  if (target.kind === "rom") return basename(target.image);
  return target.commands.map(({ program, args }) => [basename(program), ...args].join(" ")).join(" + ");
}

/** Reads and checks the files of `target`. If it is `isolated`, what the guest writes stays private to each run. */
export function openTarget(target: Target, config: Config, isolated: boolean): Promise<OpenTarget> {
  switch (target.kind) {
    case "program":
      return openProgram(target, config, isolated);
    case "boot":
    case "rom":
      return openSystem(target, config);
    case "trace":
      return openTrace(target);
  }
}
