// Puts ELF files and other bytes into physical memory, as a boot loader does.

import type { Config } from "../../configs/schema.ts";
import { hex, NODE_BYTES } from "../../models/address.ts";
import { firmwareMemory } from "../../models/crossbar/firmware.ts";
import { Access } from "../../models/isa/hart.ts";
import type { Machine } from "../../models/machine.ts";
import { CCA_CACHED, unmapped } from "../../models/privileged/segments.ts";
import { InputError } from "../../sim/errors.ts";
import { type Elf, type Segment, SegmentFlag } from "../elf/elf.ts";

/** The top of low memory, which the firmware keeps for what it hands over. */
export const FIRMWARE_START = 0x0f00_0000;
export const FIRMWARE_END = 0x1000_0000;
export const ROM_START = 0x1fc0_0000;
export const ROM_END = 0x1fd0_0000;
const CHUNK_BYTES = 4096;

/** A segment that is linked at a mapped address is loaded at its physical one. */
export function physicalOf({ address, physicalAddress }: Segment): number {
  const mapping = unmapped(address, CCA_CACHED) ?? unmapped(physicalAddress, CCA_CACHED);
  return mapping?.physical ?? Number(BigInt.asUintN(64, physicalAddress));
}

function contentsOf({ bytes }: Elf, { offset, fileBytes }: Segment): Uint8Array {
  return bytes.subarray(offset, offset + fileBytes);
}

/** The boot ROM's contents, if the file is linked to run from the reset vector. */
export function romOf(elf: Elf): Uint8Array | undefined {
  if (unmapped(elf.entry, CCA_CACHED)?.physical !== ROM_START) return undefined;
  const image = new Uint8Array(ROM_END - ROM_START);
  let end = 0;
  for (const segment of elf.segments) {
    // A linker may put the file's own headers before the code.
    const at = physicalOf(segment) - ROM_START;
    const contents = contentsOf(elf, segment).subarray(Math.max(0, -at), Math.max(0, image.length - at));
    if (contents.length === 0) continue;
    image.set(contents, Math.max(0, at));
    end = Math.max(end, Math.max(0, at) + contents.length);
  }
  return image.subarray(0, end);
}

/** Refuses a file that the firmware could not load. */
export function checkLoadable(elf: Elf, config: Config): void {
  const cure = "Link it in kseg0, as with -Wl,-Ttext-segment=0xffffffff80200000.";
  if (unmapped(elf.entry, CCA_CACHED) === undefined) {
    throw new InputError(`${elf.name} starts at ${hex(elf.entry)}, which is not in kseg0, kseg1 or xkphys. ${cure}`);
  }
  for (const segment of segmentsInMemory(elf)) {
    const start = physicalOf(segment);
    const end = start + segment.memoryBytes;
    const node = Math.floor(start / NODE_BYTES) * NODE_BYTES;
    const inMemory = firmwareMemory(config).some(
      (range) => start >= node + range.start && end <= node + range.start + range.bytes,
    );
    const place = `${elf.name} has a segment at physical ${hex(start)} to ${hex(end)}`;
    if (!inMemory || node >= config.chips * NODE_BYTES)
      throw new InputError(`${place}, which is not all memory. ${cure}`);
    if (start < FIRMWARE_END && end > FIRMWARE_START) {
      throw new InputError(`${place}, but the firmware keeps ${hex(FIRMWARE_START)} to ${hex(FIRMWARE_END)}. ${cure}`);
    }
  }
}

/** GNU ld leaves a segment of notes at its default user address, where nothing uses it. */
export function segmentsInMemory({ segments }: Elf): Segment[] {
  return segments.filter(({ address, flags }) => address < 0n || flags !== SegmentFlag.Read);
}

export function writePhysical({ cores, storage }: Machine, address: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length; ) {
    const count = Math.min(bytes.length - done, CHUNK_BYTES - ((address + done) % CHUNK_BYTES));
    storage.write(cores[0].hart.bus.storageOf(address + done, Access.Store), bytes.subarray(done, done + count));
    done += count;
  }
}

/** Memory that has never been used is zero already, and is left untouched so that it costs the host nothing. */
export function loadElf(machine: Machine, elf: Elf, used: boolean): void {
  const zeros = new Uint8Array(CHUNK_BYTES);
  for (const segment of segmentsInMemory(elf)) {
    const start = physicalOf(segment);
    writePhysical(machine, start, contentsOf(elf, segment));
    for (let at = segment.fileBytes; used && at < segment.memoryBytes; at += CHUNK_BYTES) {
      writePhysical(machine, start + at, zeros.subarray(0, segment.memoryBytes - at));
    }
  }
}
