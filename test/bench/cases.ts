import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { REFERENCE_PRESET, REFERENCE_ROWS } from "../../experiments/validation/ddr-patterns.ts";
import { hex } from "../../models/address.ts";
import { packagePath } from "../../sim/package.ts";
import { CROSS_SYSROOT, compile, compileFiles, scratchFolder } from "../support/debian.ts";
import { debianKernel, initramfs } from "../support/kernel.ts";
import { debianRoot } from "../support/mips64el.ts";

export interface Case {
  /** What follows `loongsim`. */
  command: string[];
  /** The same work, as QEMU's arguments. */
  qemu?: string[];
  /** Whether QEMU must print the same. The built-in workloads print times. */
  sameOutput?: boolean;
  /** Whether its rate is also compared with QEMU's on `integer`, where QEMU is at its best. */
  byRate?: boolean;
}

export const REPLAY_REQUESTS = 2_000_000;
const INTEGER_ROUNDS = 15_000;

const QUERIES = `
  create table t(id integer primary key, name text, size real);
  with recursive n(i) as (select 1 union all select i + 1 from n where i < 20000)
    insert into t select i, printf('%x-%d', i * 2654435761 % 1000003, i % 97), i * 0.5 from n;
  create index by_name on t(name);
  select count(*), sum(length(a.name)) from t a join t b on a.name = b.name where a.name like '%1%';
  select substr(name, 1, 1), count(*), round(avg(size)) from t group by 1 order by 2 desc limit 3;
  update t set name = upper(name) where id % 3 = 0;
  select count(distinct name) from t;`;

export function sourceOf(name: string): string {
  return packagePath("test", "bench", "programs", `${name}.c`);
}

export function benchProgram(name: string): string {
  return compileFiles([sourceOf(name)], { flags: ["-lm"] });
}

function program(mode: string, path: string, ...args: (string | number)[]): Case {
  const words = args.map(String);
  const qemu = ["-L", CROSS_SYSROOT, path, ...words];
  return { command: ["run", "--mode", mode, path, "--", ...words], qemu, sameOutput: true };
}

function builtIn(name: string, ...args: string[]): Case {
  const qemu = [packagePath("workloads", "programs", "bin", `${name}.elf`), ...args];
  return { command: ["run", name, "--", ...args], qemu };
}

function sqlite(mode: string): Case {
  const root = debianRoot();
  const args = [":memory:", QUERIES];
  return {
    command: ["run", "--mode", mode, "--sysroot", root, "/usr/bin/sqlite3", "--", ...args],
    qemu: ["-L", root, join(root, "usr/bin/sqlite3"), ...args],
    sameOutput: true,
  };
}

/** The reference stream `random-mix`, in DRAMsim3's format. */
export function randomMix(): string {
  const path = join(scratchFolder(), "random-mix.trace");
  const pattern = REFERENCE_ROWS["random-mix"].pattern();
  const lines = Array.from({ length: REPLAY_REQUESTS }, (_, index) => {
    const { address, write } = pattern(index);
    return `${hex(address)} ${write ? "WRITE" : "READ"} 0\n`;
  });
  writeFileSync(path, lines.join(""));
  return path;
}

/** Each is made only when it is run. */
export const CASES: Record<string, () => Case> = {
  "start-up": () => program("detailed", compile("int main(void) { return 0; }")),
  "integer-functional": () => program("functional", benchProgram("integer"), 4 * INTEGER_ROUNDS),
  "float-functional": () => program("functional", benchProgram("float"), 30_000),
  "sqlite-functional": () => sqlite("functional"),
  integer: () => program("detailed", benchProgram("integer"), INTEGER_ROUNDS),
  float: () => program("detailed", benchProgram("float"), 10_000),
  sqlite: () => ({ ...sqlite("detailed"), byRate: true }),
  chase: () => builtIn("latency", "size=16MiB", "from=16MiB", "loads=500000"),
  streaming: () => ({ ...builtIn("stream", "size=24MiB", "passes=2"), byRate: true }),
  sharing: () => builtIn("lock", "turns=20000"),
  boot: () => ({ command: ["boot", "--mode", "functional", "--initrd", initramfs(), debianKernel()] }),
  replay: () => ({ command: ["replay", "--config", REFERENCE_PRESET, "--into", "ddr", randomMix()] }),
};
