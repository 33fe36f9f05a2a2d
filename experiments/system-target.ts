// Opens the targets that have the whole board to themselves.

import type { Config } from "../configs/schema.ts";
import { InputError } from "../sim/errors.ts";
import { readLimited } from "../sim/files.ts";
import { romOf } from "../workloads/bare-metal/image.ts";
import { bareMetalWorkload, romWorkload } from "../workloads/bare-metal/workload.ts";
import { bootWorkload } from "../workloads/boot/workload.ts";
import { type Elf, readElf } from "../workloads/elf/elf.ts";
import { isElf } from "../workloads/elf/identity.ts";
import type { Workload } from "../workloads/workload.ts";

const LARGEST_ROM_MIB = 16;
const LARGEST_INITRD_MIB = 1024;

export interface BootTarget {
  kind: "boot";
  kernel: string;
  initrd?: string;
  append?: string;
  /** Whether a reboot ends the run. */
  once?: boolean;
}

/** The raw contents of the boot ROM. */
export interface RomTarget {
  kind: "rom";
  image: string;
}

/** `args` begins with the program's name. One that is linked at the reset vector is firmware. */
export function openBareMetal(elf: Elf, args: string[], config: Config): { workload: Workload; powerOn: boolean } {
  const rom = romOf(elf);
  return { workload: rom ? romWorkload(rom, elf.name, elf) : bareMetalWorkload(elf, args, config), powerOn: !!rom };
}

export function openRom({ image }: RomTarget): Workload {
  const bytes = readLimited(image, LARGEST_ROM_MIB, "ROM image");
  if (isElf(bytes)) throw new InputError(`${image} is an ELF file, not a raw image: run it without --rom`);
  return romWorkload(bytes, image);
}

export function openKernel(
  { kernel, initrd, append, once }: BootTarget,
  config: Config,
): { workload: Workload; elf: Elf } {
  const elf = readElf(kernel);
  const disk =
    initrd === undefined ? undefined : { name: initrd, bytes: readLimited(initrd, LARGEST_INITRD_MIB, "RAM disk") };
  return { workload: bootWorkload({ kernel: elf, initrd: disk, append, once }, config), elf };
}
