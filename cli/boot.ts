import type { Command } from "commander";
import { debugOptions } from "./debug.ts";
import { examples, type RunFlags, runOptions } from "./options.ts";

interface BootFlags extends RunFlags {
  initrd?: string;
  append?: string;
  reboot: boolean;
}

export function addBoot(program: Command): void {
  const command = program
    .command("boot")
    .argument("<kernel>", "a Linux kernel for Loongson-3, as an ELF file: vmlinux or vmlinuz")
    .usage("[options] KERNEL")
    .optionsGroup("Kernel:")
    .option("--initrd <file>", "an initial RAM disk")
    .option("--append <text>", "add to the kernel's command line")
    .option("--no-reboot", "end the run if the guest reboots");
  debugOptions(runOptions(command))
    .summary("boot a Linux kernel")
    .description("Stands in for the firmware and boots Linux, with its serial console on the terminal.")
    .addHelpText("after", examples('boot --mode functional --initrd initrd.gz --append "rdinit=/bin/sh" vmlinuz'))
    .action(async (kernel: string, flags: BootFlags) => {
      const { oneRun } = await import("./one-run.ts");
      const { initrd, append, reboot } = flags;
      await oneRun({ kind: "boot", kernel, initrd, append, once: !reboot }, flags, { console: true });
    });
}
