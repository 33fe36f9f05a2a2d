import { Engine } from "../../models/isa/engine.ts";
import {
  type Environment,
  ExceptionCode,
  type GuestException,
  type Hart,
  NOT_STORAGE,
  Stop,
} from "../../models/isa/hart.ts";
import { Caching } from "../../models/isa/record.ts";

export { assemble as asm } from "../../models/isa/table.ts";

/** The first page of a device, which reads as its address and logs what is written. */
export const DEVICE = 0x1000_0000;
/** From here on nothing is mapped. */
export const UNMAPPED = 0x2000_0000;
export const CODE = 0x10000;

/** Harts on flat memory, with nothing behind them. An exception is logged, and its instruction skipped. */
export class Bench {
  readonly engine: Engine;
  readonly hart: Hart;
  readonly exceptions: (GuestException & { pc: bigint })[] = [];
  readonly deviceWrites: [address: number, bytes: number, value: bigint][] = [];
  /** Virtual pages that lead elsewhere than to the same physical address. */
  readonly remapped = new Map<number, number>();

  constructor(translator: boolean | "eager" = true) {
    this.engine = new Engine({ translator });
    this.hart = this.addHart();
  }

  addHart(): Hart {
    const hart = this.engine.createHart({
      storageOf: (address) => (address >= DEVICE && address < DEVICE + 4096 ? NOT_STORAGE : address),
      read: (address, bytes) => BigInt.asUintN(8 * bytes, BigInt(address)),
      write: (address, bytes, value) => void this.deviceWrites.push([address, bytes, value]),
    });
    const environment: Environment = {
      translate: (address) => {
        if (address < 0n || address >= UNMAPPED) return { code: ExceptionCode.TlbLoad, address };
        const page = Number(address & ~0xfffn);
        return { physical: (this.remapped.get(page) ?? page) + Number(address & 0xfffn), caching: Caching.Cached };
      },
      raise: (exception) => {
        this.exceptions.push({ ...exception, pc: hart.pc });
        hart.pc += 4n;
      },
      readHardwareRegister: () => undefined,
    };
    hart.environment = environment;
    hart.pc = BigInt(CODE);
    return hart;
  }

  write(address: number, words: number[]): void {
    this.engine.storage.write(address, new Uint8Array(Uint32Array.from(words).buffer));
  }

  read(address: number, words: number): number[] {
    const into = new Uint32Array(words);
    this.engine.storage.read(address, new Uint8Array(into.buffer));
    return [...into];
  }

  /** Runs until an instruction has raised an exception, and returns that. */
  runToException(hart = this.hart): GuestException & { pc: bigint } {
    const count = this.exceptions.length;
    const limit = hart.instructions + 1e8;
    while (this.exceptions.length === count) {
      if (hart.instructions > limit) throw new Error("no exception was raised");
      if (hart.run(100_000, false) !== Stop.Budget) hart.step(false);
    }
    return this.exceptions[count];
  }
}
