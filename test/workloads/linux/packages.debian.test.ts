// Debian's own programs give QEMU's output and exit status.
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { loongsim, scratchFile } from "../../support/cli.ts";
import { qemu, runTool } from "../../support/debian.ts";
import { debianRoot } from "../../support/mips64el.ts";

const sysroot = debianRoot();
const numbers = Array.from({ length: 4000 }, (_, index) => `${(index * 7919) % 10_007}\n`).join("");
const workplace = (): string => dirname(scratchFile("numbers", numbers));

function simulate(mode: string, program: string, args: string[]) {
  const options = { cwd: workplace(), input: numbers };
  const { status, bytes, stderr } = loongsim(
    ["run", "--quiet", "--mode", mode, "--sysroot", sysroot, program, "--", ...args],
    options,
  );
  expect(stderr).not.toContain("loongsim:");
  return [status, bytes.toString("latin1")];
}

const SQL = `create table t(a, b);
  with recursive c(x) as (select 1 union all select x + 1 from c where x < 300) insert into t select x, x * x % 97 from c;
  create index i on t(b); select b, count(*), avg(a) from t group by b order by 2 desc, 1 limit 3;`;
const LUA = `local t = {} for line in io.lines() do if #t < 500 then t[#t + 1] = math.sin(tonumber(line)) end end
  table.sort(t) print(t[99], pcall(error, "x"), coroutine.wrap(function() coroutine.yield(1 // 0.0) end)()) os.exit(3)`;
const PYTHON = `import sys, os, _thread
done = _thread.allocate_lock(); done.acquire(); _thread.start_new_thread(done.release, ()); done.acquire()
print(sum(map(int, sys.stdin)) ** 9, 2 ** 0.5, os.listdir("."), flush=True)
sys.exit(os.wait()[1] >> 8 if os.fork() else 4)`;
const PERL = 'my %h; $h{$_ % 7} += $_ while <>; print "$_=$h{$_}\\n" for sort keys %h; exit 5';

test.each<[string, string[], number]>([
  ["/bin/busybox", ["awk", "{ sum += $1 } NR == 500 { print sum; exit 6 }"], 6],
  ["/usr/bin/xz", ["-T4", "-0", "--block-size=4KiB", "-c", "numbers"], 0],
  ["/usr/bin/sqlite3", ["database", SQL], 0],
  ["/usr/bin/lua5.4", ["-e", LUA], 3],
  ["/usr/bin/openssl", ["dgst", "-sha256", "numbers"], 0],
  ["/usr/bin/python3", ["-S", "-B", "-c", PYTHON], 4],
  ["/usr/bin/perl", ["-e", PERL], 5],
])("%s", (program, args, status) => {
  const expected = qemu(join(sysroot, program), args, { cwd: workplace(), input: numbers, sysroot });
  expect(expected.status, expected.stderr).toBe(status);
  for (const mode of ["functional", "detailed"]) {
    expect(simulate(mode, program, args)).toEqual([status, expected.bytes.toString("latin1")]);
  }
});

test("a busybox pipeline", () => {
  const pipeline = (tool: string) =>
    `${tool} head -300 | ${tool} sort -rn | ${tool} gzip > packed; ${tool} zcat < packed | ${tool} tail -2; exit 7`;
  // QEMU cannot follow an execve, so there each stage gets a QEMU of its own.
  const emulated = `qemu-mips64el -cpu Loongson-3A1000 -L '${sysroot}' '${sysroot}/bin/busybox'`;
  const expected = runTool("sh", ["-c", pipeline(emulated)], { cwd: workplace(), input: numbers });
  expect(expected.stdout).toMatch(/^\d+\n0\n$/);
  for (const mode of ["functional", "detailed"]) {
    expect(simulate(mode, "/bin/busybox", ["sh", "-c", pipeline("busybox")])).toEqual([7, expected.stdout]);
  }
});

test("bash, make, tar and coreutils do what the host's own do", () => {
  const script = `set -e; mkdir -p a/b; head -50 numbers > a/b/c; ln -s b/c a/link; tar czf /dev/stdout a | (mkdir x; tar xzf - -C x)
    printf 'all: p q\\np q:\\n\\t@sed -n 2p x/a/link > $@\\n' > Makefile; make -s -j2; cat p <(grep -c 9 q); cat numbers | grep 1 > /dev/null; rm -r a; ls -R`;
  const expected = runTool("bash", ["-c", script], { cwd: workplace(), env: { PATH: "/usr/bin:/bin" } });
  expect(expected.stdout).toMatch(/^7919\n1\n/);
  expect(simulate("functional", "/bin/bash", ["-c", `export PATH; ${script}`])).toEqual([0, expected.stdout]);
});
