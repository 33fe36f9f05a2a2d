// Bare-metal C programs, over the runtime of the built-in ones (workloads/programs/system/runtime/system.h).
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { packagePath } from "../../sim/package.ts";
import { crossTool, scratchFolder } from "./debian.ts";
import { type Options, simulateHere } from "./simulate.ts";

const PROGRAMS = packagePath("workloads", "programs");
const RUNTIME = join(PROGRAMS, "system", "runtime");
const FLAGS = "-O2 -Wall -Werror -Wno-main -Wno-unused -ffreestanding -fno-pic -mno-abicalls -msym32 -G0".split(" ");
const LINK = ["-nostdlib", "-static", "-no-pie", "-Wl,--build-id=none"];

const PRELUDE = `#include "${RUNTIME}/system.h"
const char program_name[] = "test";
#define SHOW(name, value) print(#name "=%lx\\n", (uint64_t)(value))
// The node clocks that some statements take.
#define TIME(...) ({ barrier(); uint64_t start_ = now(); __VA_ARGS__; barrier(); now() - start_; })
#define UNTIL(condition) while (!(condition)) continue
// Reading the time costs the host far more than a loop does.
#define SPIN() for (int i_ = 0; i_ < 100; i_++) __asm__ volatile("")
#define PAUSE(clocks) do { uint64_t end_ = now() + (clocks); while (now() < end_) SPIN(); } while (0)
#define PENDING (READ_CP0(13, 0) >> 8 & 0x7c)
#line 1
`;

let objects: string[] | undefined;

function runtimeObjects(): string[] {
  const cwd = scratchFolder();
  const sources = readdirSync(RUNTIME).filter((name) => /\.[cS]$/.test(name));
  const paths = [...sources.map((name) => join(RUNTIME, name)), join(PROGRAMS, "runtime", "print.c")];
  crossTool("gcc", [...FLAGS, "-fno-tree-loop-distribute-patterns", "-c", ...paths], { cwd });
  return readdirSync(cwd).map((name) => join(cwd, name));
}

/** Compiles C text that defines `main`, and returns the ELF file's path. It may use the macros of `PRELUDE`. */
export function compileBareMetal(source: string): string {
  objects ??= runtimeObjects();
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "test.c"), PRELUDE + source);
  const placed = ["-fno-tree-loop-distribute-patterns", "-Wl,-Ttext-segment=0xffffffff80200000"];
  crossTool("gcc", [...FLAGS, ...LINK, ...placed, "-o", "test.elf", "test.c", ...objects], { cwd });
  return join(cwd, "test.elf");
}

/** Assembles a raw image that runs from the reset vector, and returns its path. */
export function assembleRom(source: string): string {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "rom.S"), `.globl __start\n__start:\n${source}\n`);
  crossTool("gcc", [...FLAGS, ...LINK, "-Wl,-Ttext=0xffffffffbfc00000", "-o", "rom.elf", "rom.S"], { cwd });
  crossTool("objcopy", ["-O", "binary", "-j", ".text", "rom.elf", "rom.bin"], { cwd });
  return join(cwd, "rom.bin");
}

/**
 * Runs C text, or a path from `compileBareMetal`, which must end with status 0. Text with no `main` is its body.
 * `shown` has each `SHOW(name, value)`: a number, or a bigint from 2^53 up.
 */
export async function runBareMetal(program: string, options: Options = {}) {
  const source = /\bmain\(/.test(program) ? program : `int main(void) {\n${program}\nreturn 0; }`;
  const path = program.endsWith(".elf") ? program : compileBareMetal(source);
  const outcome = await simulateHere(path, { maxInstructions: 50_000_000, ...options });
  expect({ status: outcome.exit?.status, failure: outcome.failure }, outcome.stdout).toEqual({ status: 0 });
  const shown = Object.fromEntries(
    [...outcome.stdout.matchAll(/^(\w+)=([\da-f]+)$/gm)].map(([, name, digits]) => {
      const value = BigInt(`0x${digits}`);
      return [name, value < 2n ** 53n ? Number(value) : value];
    }),
  );
  return { ...outcome, shown, statistics: outcome.record.statistics };
}

/** `actual` is within `share` of `wanted`. */
export function expectNear(actual: number, wanted: number, share = 0.02): void {
  expect(Math.abs(actual / wanted - 1), `${actual} against ${wanted}`).toBeLessThan(share);
}
