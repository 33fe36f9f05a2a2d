// Runs states on our own hart, as runner.S does under QEMU.
import { ExceptionCode, Stop } from "../../../../models/isa/hart.ts";
import { Field, Op } from "../../../../models/isa/record.ts";
import { asm, Bench } from "../../../support/hart.ts";
import { SLOTS } from "./cases.ts";
import { hardwareRegister } from "./published.ts";
import { At, CODE, DATA, REGISTERS, Signal, State } from "./state.ts";

const PATH_REGISTER = 3;
const EPILOGUE = [...[1, 2, 4].map((bit) => asm("ori", PATH_REGISTER, PATH_REGISTER, bit)), asm("syscall", 0)];
const PAGE_BYTES = 4096;

/** As Linux turns exceptions into signals. */
const SIGNALS = {
  [ExceptionCode.ReservedInstruction]: Signal.illegal,
  [ExceptionCode.CoprocessorUnusable]: Signal.illegal,
  [ExceptionCode.Trap]: Signal.trap,
  [ExceptionCode.Breakpoint]: Signal.trap,
  [ExceptionCode.Overflow]: Signal.arithmetic,
  [ExceptionCode.FloatingPoint]: Signal.arithmetic,
  [ExceptionCode.AddressLoad]: Signal.bus,
  [ExceptionCode.AddressStore]: Signal.bus,
  [ExceptionCode.Syscall]: Signal.system,
};

export class Simulated {
  /** Of the last instruction under test, when recording. */
  record: number[] = [];
  private readonly bench: Bench;
  private codeFrame = 0x100_0000;

  constructor(
    translating: boolean,
    private readonly recording = false,
  ) {
    this.bench = new Bench(translating && "eager");
    this.bench.remapped.set(DATA, 0x8000);
    this.bench.hart.userLocal = hardwareRegister(29);
    this.bench.hart.environment.readHardwareRegister = hardwareRegister;
  }

  /** Puts a row's code in a new frame. */
  load(cases: State[]): void {
    const { bench } = this;
    this.codeFrame += PAGE_BYTES;
    bench.remapped.set(CODE, this.codeFrame);
    bench.hart.flushMappings(BigInt(CODE), PAGE_BYTES);
    for (const { values, word } of cases.slice(0, SLOTS)) {
      const preparation = Number(BigInt.asUintN(32, values[At.words]));
      bench.write(this.codeFrame + Number(values[At.slot]) - CODE, [preparation, word, ...EPILOGUE]);
    }
  }

  run(before: State): State {
    const { hart, exceptions, engine } = this.bench;
    const pc = before.values[At.slot] + 4n;
    this.enter(before);
    exceptions.length = 0;
    while (exceptions.length === 0) {
      const stop = hart.run(1000, this.recording);
      this.keepRecord(pc);
      if (stop === Stop.Budget) continue;
      hart.step(this.recording);
      this.keepRecord(pc);
    }

    const after = new State(before.values.slice());
    const { values } = after;
    for (const [i, number] of REGISTERS.entries()) {
      values[At.gpr + i] = hart.gpr[number];
      values[At.fpr + i] = hart.fpr[number];
    }
    values[At.hi] = hart.hi;
    values[At.lo] = hart.lo;
    values[At.fcsr] = BigInt(hart.fcsr);
    values[At.path] = hart.gpr[PATH_REGISTER];
    if (exceptions[0].pc === pc) values[At.signal] = SIGNALS[exceptions[0].code] ?? -1n;
    engine.storage.read(this.bench.remapped.get(DATA), after.memory);
    return after;
  }

  private enter({ values, memory }: State): void {
    const { hart, engine, remapped } = this.bench;
    for (const [i, number] of REGISTERS.entries()) {
      hart.gpr[number] = values[At.gpr + i];
      hart.fpr[number] = values[At.fpr + i];
    }
    hart.gpr[PATH_REGISTER] = 0n;
    hart.hi = values[At.hi];
    hart.lo = values[At.lo];
    hart.fcsr = Number(values[At.fcsr]);
    hart.pc = values[At.slot];
    engine.storage.write(remapped.get(DATA), memory);
  }

  private keepRecord(pc: bigint): void {
    const { records, recordCount } = this.bench.hart;
    for (let at = 0; at < recordCount * Field.Words; at += Field.Words) {
      const op = records[at] & 0xff;
      if (op === Op.CodePage || records[at + Field.Pc] !== Number(pc)) continue;
      // The words that a class does not use hold whatever was there.
      const used = op >= Op.Load ? Field.Words : op >= Op.Branch ? Field.Page : Field.Low;
      this.record = [...records.subarray(at, at + used)];
    }
  }
}
