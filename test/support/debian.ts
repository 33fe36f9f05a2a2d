// Debian's cross tools and QEMU, for the *.debian.test.ts files. A missing tool fails the test.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { constants, tmpdir } from "node:os";
import { join } from "node:path";

/** Where Debian keeps the mips64el loader and libraries. */
export const CROSS_SYSROOT = "/usr/mips64el-linux-gnuabi64";

const folders: string[] = [];

export function removeScratchFolders(): void {
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
}

/** A new empty folder, removed when the test file ends. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "loongsim-test-"));
  folders.push(folder);
  return folder;
}

export interface RunOptions {
  input?: string | Uint8Array;
  cwd?: string;
  env?: Record<string, string | undefined>;
}

export interface Outcome {
  /** As a shell gives it: 128 + N if the host's signal N ended the program. */
  status: number;
  stdout: string;
  stderr: string;
  /** Standard output, undecoded. */
  bytes: Buffer;
}

/** Runs a program of the host to its end. */
export function runTool(command: string, args: string[], options: RunOptions = {}): Outcome {
  const result = spawnSync(command, args, { maxBuffer: 1 << 30, timeout: 120_000, ...options });
  if (result.error) throw new Error(`${command}: ${result.error.message} (.ci/run lists the Debian packages)`);
  return {
    status: result.status ?? 128 + constants.signals[result.signal as NodeJS.Signals],
    get stdout() {
      return result.stdout.toString();
    },
    stderr: result.stderr.toString(),
    bytes: result.stdout,
  };
}

/** Runs `gcc`, `as`, `objdump` or another of the cross tools, which must succeed, and returns what it printed. */
export function crossTool(name: string, args: string[], options: RunOptions = {}): string {
  const outcome = runTool(`mips64el-linux-gnuabi64-${name}`, args, options);
  if (outcome.status !== 0) throw new Error(`${name} ${args.join(" ")}\n${outcome.stderr}`);
  return outcome.stdout;
}

export interface CompileOptions {
  /** The source's file ending. Assembly goes through the preprocessor. */
  language?: "c" | "cc" | "S";
  /** They follow the source, so libraries may be among them. */
  flags?: string[];
  /** Links against shared libraries, as a position-independent executable. */
  dynamic?: boolean;
}

/** Compiles source files, with `-O2 -static` unless told otherwise, and returns the program's path. */
export function compileFiles(paths: string[], { flags = [], dynamic = false }: CompileOptions = {}): string {
  const program = join(scratchFolder(), "program");
  const compiler = paths.some((path) => /\.(cc|cpp)$/.test(path)) ? "g++" : "gcc";
  crossTool(compiler, ["-O2", ...(dynamic ? [] : ["-static"]), "-o", program, ...paths, ...flags]);
  return program;
}

/** Like `compileFiles`, for source given as text. */
export function compile(source: string, options: CompileOptions = {}): string {
  const path = join(scratchFolder(), `program.${options.language ?? "c"}`);
  writeFileSync(path, source);
  return compileFiles([path], options);
}

export interface QemuOptions extends RunOptions {
  /** QEMU's default CPU ignores writes to the floating-point flags, so ours is the nearest Loongson. */
  cpu?: string;
  sysroot?: string;
}

/** Runs a Linux program under QEMU, with no environment but `env`. */
export function qemu(program: string, args: string[] = [], options: QemuOptions = {}): Outcome {
  const { cpu = "Loongson-3A1000", sysroot = CROSS_SYSROOT, env = {}, ...rest } = options;
  // A guest that crashes must leave no core file behind.
  const command = ["-c", 'ulimit -c 0; unset PWD; exec /usr/bin/qemu-mips64el "$@"', "sh"];
  return runTool("/bin/sh", [...command, "-cpu", cpu, "-L", sysroot, program, ...args], { ...rest, env });
}
