// Debian's Loongson-3 kernel, and a small initramfs for it.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { compile, scratchFolder } from "./debian.ts";

/** From the package debian-installer-12-netboot-mips64el. */
const IMAGES = "/usr/lib/debian-installer/images/12/mips64el/loongson-3";
export const DEBIAN_INITRD = join(IMAGES, "initrd.gz");

export function debianKernel(): string {
  return join(IMAGES, readdirSync(IMAGES).find((name) => name.startsWith("vmlinuz")) as string);
}

/** Runs a process on each CPU, and powers off. Each sums some numbers in fresh memory, with the FPU. */
const INIT = `
#define _GNU_SOURCE
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/reboot.h>
#include <sys/wait.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

int main(void) {
  struct timespec now;
  cpu_set_t cpus;
  sched_getaffinity(0, sizeof cpus, &cpus);
  for (int cpu = CPU_COUNT(&cpus) - 1; cpu >= 0; cpu--) {
    if (fork()) continue;
    CPU_ZERO(&cpus);
    CPU_SET(cpu, &cpus);
    sched_setaffinity(0, sizeof cpus, &cpus);
    volatile double *numbers = malloc(100000 * sizeof *numbers), sum = 0;
    for (int i = 0; i < 100000; i++) numbers[i] = i * (cpu + 1);
    for (int i = 0; i < 100000; i++) sum += numbers[i];
    printf("cpu %d: sum %.0f\\n", sched_getcpu(), sum);
    return 0;
  }
  while (wait(NULL) > 0) continue;
  clock_gettime(CLOCK_MONOTONIC, &now);
  printf("uptime %ld ms\\n", now.tv_sec * 1000 + now.tv_nsec / 1000000);
  tcdrain(1);
  reboot(RB_POWER_OFF);
}`;

/** An entry of a cpio archive in the "newc" format. */
function entry(name: string, mode: number, contents: Uint8Array = new Uint8Array()): Buffer {
  const fields = [0, mode, 0, 0, 1, 0, contents.length, 0, 0, 0, 0, name.length + 1, 0];
  const header = Buffer.from(`070701${fields.map((field) => field.toString(16).padStart(8, "0")).join("")}${name}\0`);
  return Buffer.concat([header, contents].flatMap((part) => [part, Buffer.alloc(-part.length & 3)]));
}

/** The path of an initramfs whose /init is C text. The kernel's own has /dev/console. */
export function initramfs(source = INIT): string {
  const path = join(scratchFolder(), "initramfs.cpio");
  writeFileSync(path, Buffer.concat([entry("init", 0o100755, readFileSync(compile(source))), entry("TRAILER!!!", 0)]));
  return path;
}
