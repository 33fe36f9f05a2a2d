import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { loongsimStats, MAIN, refusal, scratchFile, startLoongsim } from "../../support/cli.ts";
import { compile, scratchFolder } from "../../support/debian.ts";
import { DEBIAN_INITRD, debianKernel, initramfs } from "../../support/kernel.ts";

const kernel = debianKernel();
const small = ["--initrd", initramfs(), kernel];

function expectProcessOnEach(cpus: number, stdout: string): void {
  expect(stdout).toMatch(new RegExp(`Brought up \\d+ nodes?, ${cpus} CPUs`));
  const sums = Array.from({ length: cpus }, (_, cpu) => `cpu ${cpu}: sum ${(cpu + 1) * 4_999_950_000}`);
  expect(stdout.match(/cpu \d+: sum \d+/g)?.sort()).toEqual(sums.sort());
  expect(stdout).toContain("reboot: Power down");
}

test("the kernel brings up 4 CPUs, runs a process on each and powers off", () => {
  const { status, stdout, stats } = loongsimStats(["boot", "--mode", "functional", ...small]);
  expectProcessOnEach(4, stdout);
  // The kernel's clock starts a little late, and never leaps.
  const lag = 1000 * stats.summary.seconds - Number(/uptime (\d+) ms/.exec(stdout)[1]);
  expect([lag > 0, lag < 150], `${lag} ms`).toEqual([true, true]);
  expect(status).toBe(0);
});

test("it does so in detailed mode too, refilling its TLB with its own handler", async () => {
  // Bounce buffers, large hash tables, delay loops and self-tests would be most of the run, and nothing needs them.
  const lean = "swiotlb=1 dhash_entries=4096 ihash_entries=4096 lpj=3000000 cryptomgr.notests";
  const out = scratchFolder();
  // It is the longest run of all the tests, and may outlast the usual guard against hangs.
  const args = [MAIN, "boot", "--out", out, "--append", lean, ...small];
  const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: 580_000 });
  const stats = JSON.parse(readFileSync(join(out, "stats.json"), "utf8"));
  expectProcessOnEach(4, stdout);
  expect(stats.exitStatus).toBe(0);
  for (const [core, { tlbRefills, interrupts }] of stats.statistics.cp0.entries()) {
    expect(Math.min(tlbRefills, interrupts, stats.statistics.core[core].l1dMisses)).toBeGreaterThan(0);
    expect(stats.statistics.core[core].tlbRefills).toBe(0);
  }
});

test("with Debian's initrd, a BusyBox shell answers what is typed", async () => {
  const args = ["boot", "--mode", "functional", "--initrd", DEBIAN_INITRD, "--append", "rdinit=/bin/sh", kernel];
  const { child, shows, ended } = startLoongsim(args);
  await shows(/~ # /);
  child.stdin.write("mount -t proc proc /proc; cat /proc/cpuinfo; echo $((6 * 7))\n");
  await shows(/^42\r?$/m);
  child.stdin.write("reboot -f\n");
  await shows(/Restarting system[\s\S]*Brought up 1 node, 4 CPUs/);
  child.kill("SIGTERM");
  const { stdout } = await ended;
  expect(stdout).not.toContain("Call Trace");
  expect(stdout.match(/^cpu model\s*: ICT Loongson-3/gm)).toHaveLength(4);
  expect(stdout.match(/^tlb_entries\s*: 1088/gm)).toHaveLength(4);
});

test("what cannot boot is refused", () => {
  expect(refusal(["boot", compile("int main() {}")])).toContain("is a program, not a kernel");
  expect(refusal(["boot", scratchFile("vmlinuz", "text")])).toContain("vmlinuz");
  expect(refusal(["boot", "--initrd", "absent.gz", kernel])).toContain("absent.gz: cannot read this RAM disk");
  expect(refusal(["boot", "--set", "core.count=8", kernel])).toContain("mailboxes");
  expect(refusal(["boot", "--append", "x".repeat(5000), kernel])).toContain("shorten it");
});
