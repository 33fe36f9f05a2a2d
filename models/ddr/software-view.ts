import type { DdrSettings } from "../../configs/ddr.ts";
import { badWordsOf } from "../../configs/ddr-faults.ts";
import type { Scheduler } from "../../sim/scheduler.ts";
import type { InterruptLine } from "../devices/wiring.ts";
import type { DdrController } from "./controller.ts";
import type { DdrBlock } from "./registers/context.ts";
import type { Checked } from "./registers/ecc.ts";
import { RegisterFile } from "./registers/register-file.ts";

const WORD_BYTES = 8;

/** What software sees of a memory controller, beyond its timing: its registers, and the bad bits in its DRAM. */
export class SoftwareView {
  private readonly configured: DdrSettings;
  /** Most runs never touch the registers, so they are built when first wanted. */
  private built: RegisterFile | undefined = undefined;
  private firmwareApplied = false;
  /** By the address of a word within the controller. */
  private readonly badBits = new Map<number, number[]>();

  constructor(
    number: number,
    private readonly controller: DdrController,
    private readonly scheduler: Scheduler,
    private readonly interrupt: InterruptLine,
  ) {
    this.configured = controller.settings;
    for (const { controller: at, word, bits } of badWordsOf(this.configured.faults.badBits)) {
      if (at === number) this.badBits.set(word, bits);
    }
  }

  get registers(): DdrBlock {
    return this.file.registers;
  }

  reset(): void {
    this.built?.close();
    this.built = undefined;
    this.firmwareApplied = false;
  }

  applyFirmware(): void {
    this.firmwareApplied = true;
    this.built?.applyFirmware();
  }

  hasBadBits(address: number, bytes: number): boolean {
    for (const word of this.badBits.keys()) if (word < address + bytes && word + WORD_BYTES > address) return true;
    return false;
  }

  /**
   * An access within one word, where `hasBadBits`. `data` is the word as it was written. What comes back is for the
   * whole word.
   */
  access(address: number, bytes: number, data: bigint, write: boolean): Checked {
    const word = address - (address % WORD_BYTES);
    if (write && bytes === WORD_BYTES) return { wrong: 0n, busError: false };
    return this.file.ecc.check(word, data, this.badBits.get(word) ?? [], write);
  }

  private get file(): RegisterFile {
    if (this.built === undefined) {
      this.built = new RegisterFile(this.configured, this.controller, this.scheduler, this.interrupt);
      if (this.firmwareApplied) this.built.applyFirmware();
    }
    return this.built;
  }
}
