import { NOT_STORAGE } from "../../models/isa/hart.ts";
import type { Machine, Processor } from "../../models/machine.ts";
import { ROM_END, ROM_START } from "../../workloads/bare-metal/image.ts";

/** Reads memory or the boot ROM, within one 4 KiB page. False for any other device, which a read might change. */
export function peek({ storage }: Machine, { hart: { bus } }: Processor, physical: number, into: Uint8Array): boolean {
  const stored = bus.storageOf(physical);
  const inRom = physical >= ROM_START && physical < ROM_END;
  if (stored !== NOT_STORAGE) storage.read(stored, into);
  else if (inRom) into.set(into.map((_, offset) => Number(bus.read(physical + offset, 1))));
  return stored !== NOT_STORAGE || inRom;
}
