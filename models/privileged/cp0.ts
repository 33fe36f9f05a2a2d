import { Random } from "../../sim/random.ts";
import { LINE_BYTES } from "../address.ts";
import type { Board } from "../board.ts";
import { type CorePins, REGISTER_CORES } from "../devices/wiring.ts";
import {
  type Access,
  Enable,
  type Environment,
  ExceptionCode,
  type GuestException,
  type Mapping,
  Privileged,
} from "../isa/hart.ts";
import { fieldOf } from "../isa/operands.ts";
import { CYCLES_PER_COUNT, HardwareRegister } from "../isa/registers.ts";
import type { Processor } from "../machine.ts";
import { CacheInstruction } from "./cache-instruction.ts";
import { Exceptions, RESET_VECTOR } from "./exceptions.ts";
import { Mmu } from "./mmu.ts";
import { PageWalk } from "./page-walk.ts";
import { Control, PerformanceCounters } from "./performance-counters.ts";
import { Cause, Cp0Register, Diag, GSConfig, Privilege, RegisterFile, Status } from "./registers.ts";
import { cp0Statistics } from "./statistics.ts";
import { Timer } from "./timer.ts";
import { VTLB_ENTRIES } from "./tlb.ts";

const PRID_OF_3A1000 = 0x6305n;
/** EBase.WG, which opens the bits above. */
const WRITE_GATE = 0x800n;
const BELOW_GATED = (1n << 30n) - 1n;
const LARGEST_FTLB_PAGE_CODE = 10n;
/** The core's divider counts in eighths of the node clock. */
const RATIO_DENOMINATOR = 8;
const PINS_SHIFT = 10;
const ADDRESSING = Status.ERL | Status.UX | Status.SX | Status.KX;

function isEntryLo(register: Cp0Register): boolean {
  return register === Cp0Register.EntryLo0 || register === Cp0Register.EntryLo1;
}

/** A core's coprocessor 0: what stands behind its hart when the guest is the system software. */
export class Cp0 implements Environment {
  /** Called in place of entering a vector in the boot ROM, if it is set. */
  onBootVector: ((exception: GuestException, word: number) => void) | undefined = undefined;
  /** If it is set, a write to Count copies that core's, whatever was written. */
  countLeader: Cp0 | undefined = undefined;
  /** Whether it has executed WAIT, and no interrupt has come. */
  waiting = false;
  started = false;
  /** EBase.CPUNum. */
  readonly number: number;
  private readonly registers = new RegisterFile();
  private readonly mmu: Mmu;
  private readonly walk: PageWalk;
  private readonly exceptions: Exceptions;
  private readonly timer: Timer;
  private readonly counters: PerformanceCounters;
  private readonly cacheInstruction: CacheInstruction;
  private readonly pins: CorePins;

  /** What the hart's remembered mappings were made under: `ADDRESSING`, and the last mode that was not the kernel's. */
  private addressing = 0;
  private outerPrivilege = Privilege.User;

  constructor(
    private readonly board: Board,
    readonly core: Processor,
  ) {
    const { config, scheduler, statistics } = board;
    const { registers } = this;
    const inNode = core.id % config.core.count;
    const counts = statistics.add(cp0Statistics);
    this.number = core.node * Math.max(config.core.count, REGISTER_CORES) + inNode;
    this.mmu = new Mmu(registers, core, new Random(config.seed, `tlb ${core.id}`));
    this.walk = new PageWalk(registers, this.mmu);
    this.exceptions = new Exceptions(registers, this.mmu, core.hart, counts);
    this.cacheInstruction = new CacheInstruction(registers, this.mmu, core, board.memory.ports[core.id]);
    this.timer = new Timer(scheduler, core.clock, () => {
      if (registers.word(Cp0Register.GSConfig) & GSConfig.InnerTimer) this.request(Cause.TI, true);
    });
    this.counters = new PerformanceCounters(scheduler, core, counts, (pending) => this.request(Cause.PCI, pending));
    statistics.beforeReading(() => this.counters.settle());
    statistics.afterRewinding(() => this.counters.rebase());
    this.pins = board.devices[core.node].pins[inNode];
    this.pins.onChange = () => this.followPins();
    core.hart.environment = this;
    core.chargeRefills = false;
  }

  /** A cold reset. The core then stays still until `start`. */
  reset(): void {
    const { registers, core } = this;
    this.stop();
    this.waiting = false;
    registers.reset(this.board.config);
    registers.values[Cp0Register.EBase] |= BigInt(this.number);
    this.mmu.invalidate();
    this.mmu.followAsid();
    this.timer.count = 0n;
    this.timer.setCompare(0);
    this.counters.reset();
    core.hart.clearLink();
    core.hart.pc = RESET_VECTOR;
    this.followConfiguration();
    this.followStatus();
    this.followPins();
  }

  start(): void {
    this.started = true;
    this.review();
  }

  stop(): void {
    this.started = false;
    this.review();
  }

  /** `Software.poll`. */
  poll(): void {
    if (this.exceptions.interruptIsDue) this.raise({ code: ExceptionCode.Interrupt }, 0);
  }

  translate(address: bigint, access: Access): Mapping | GuestException {
    return this.mmu.translate(address, access);
  }

  raise(exception: GuestException, word: number): void {
    if (this.onBootVector && this.registers.word(Cp0Register.Status) & Status.BEV) this.onBootVector(exception, word);
    else {
      this.exceptions.enter(exception);
      this.followStatus();
    }
  }

  readHardwareRegister(register: HardwareRegister): bigint | undefined {
    if (!this.mayRead(register)) return undefined;
    const { board, core } = this;
    switch (register) {
      case HardwareRegister.CpuNum:
        return BigInt(this.number);
      case HardwareRegister.SynciStep:
        return BigInt(LINE_BYTES);
      case HardwareRegister.Count:
        return BigInt.asIntN(32, this.timer.count);
      case HardwareRegister.CountResolution:
        return BigInt(CYCLES_PER_COUNT);
      case HardwareRegister.ConstantTimer:
        return BigInt(board.devices[core.node].timer.count);
      case HardwareRegister.FrequencyRatio: {
        const ratio = core.clock.megahertz / board.chips[core.node].clocks.node.megahertz;
        return BigInt((Math.round(ratio * RATIO_DENOMINATOR) << 8) | RATIO_DENOMINATOR);
      }
      default:
        return undefined;
    }
  }

  executePrivileged(operation: Privileged, word: number): GuestException | undefined {
    const { registers, mmu } = this;
    const { gpr } = this.core.hart;
    const rt = fieldOf("rt", word);
    const register: Cp0Register = 8 * fieldOf("cs", word) + fieldOf("sel", word);
    switch (operation) {
      case Privileged.Read:
        gpr[rt] = this.readWord(register);
        break;
      case Privileged.Read64:
        gpr[rt] = this.read(register);
        break;
      case Privileged.Write:
        this.writeWord(register, gpr[rt]);
        break;
      case Privileged.Write64:
        this.write(register, gpr[rt]);
        break;
      case Privileged.DisableInterrupts:
      case Privileged.EnableInterrupts:
        gpr[rt] = registers.values[Cp0Register.Status];
        registers.change(Cp0Register.Status, Status.IE, operation === Privileged.EnableInterrupts ? Status.IE : 0);
        this.review();
        break;
      case Privileged.Return:
        this.exceptions.leave();
        this.followStatus();
        break;
      case Privileged.Wait:
        this.waiting = true;
        this.review();
        break;
      case Privileged.TlbRead:
        mmu.read();
        break;
      case Privileged.TlbWriteIndexed:
        mmu.writeIndexed();
        break;
      case Privileged.TlbWriteRandom:
        mmu.writeRandom();
        break;
      case Privileged.TlbProbe:
        mmu.probe();
        break;
      case Privileged.TlbInvalidate:
        mmu.invalidate();
        break;
      case Privileged.Cache:
        return this.cacheInstruction.execute(
          rt,
          BigInt.asIntN(64, gpr[fieldOf("rs", word)] + BigInt(fieldOf("immediate", word))),
        );
      default:
        this.walk.execute(operation, word, this.core.hart);
    }
    return undefined;
  }

  /** As DMFC0 does. */
  read(register: Cp0Register): bigint {
    const { values } = this.registers;
    if (register >> 3 === Cp0Register.PerfCnt >> 3) return this.counters.read(register & 7);
    switch (register) {
      case Cp0Register.Random:
        return BigInt(this.mmu.randomIndex());
      case Cp0Register.UserLocal:
        return this.core.hart.userLocal;
      case Cp0Register.Count:
        return this.timer.count;
      case Cp0Register.PGD:
        return values[values[Cp0Register.BadVAddr] < 0n ? Cp0Register.KScratch6 : Cp0Register.PWBase];
      case Cp0Register.PRId:
        return this.registers.word(Cp0Register.Diag) & Diag.IDSEL ? PRID_OF_3A1000 : values[register];
      default:
        return values[register];
    }
  }

  /** As DMTC0 does. */
  write(register: Cp0Register, value: bigint): void {
    if (isEntryLo(register)) this.mmu.writeEntryLo(register, value);
    else if (register >> 3 === Cp0Register.PerfCnt >> 3) this.counters.write(register & 7, value);
    else {
      this.registers.write(register, value, this.openBits(register, value));
      this.followWrite(register, value);
    }
  }

  /** MFC0 and MTC0 see EntryLo's RI and XI in bits 31 and 30. */
  private readWord(register: Cp0Register): bigint {
    const value = this.read(register);
    return BigInt.asIntN(32, isEntryLo(register) ? (value & BELOW_GATED) | ((value >> 62n) << 30n) : value);
  }

  private writeWord(register: Cp0Register, value: bigint): void {
    this.write(register, isEntryLo(register) ? (value & BELOW_GATED) | ((value >> 30n) << 62n) : value);
  }

  /** The bits that a write of `value` may change, beyond what the register's definition allows. */
  private openBits(register: Cp0Register, value: bigint): bigint {
    if (register === Cp0Register.EBase || register === Cp0Register.GSEBase)
      return value & WRITE_GATE ? -1n : BELOW_GATED;
    if (register !== Cp0Register.Config4) return -1n;
    const pageCode = (value >> 8n) & 0x1fn;
    return pageCode >= 1n && pageCode <= LARGEST_FTLB_PAGE_CODE ? -1n : 0n;
  }

  private followWrite(register: Cp0Register, value: bigint): void {
    switch (register) {
      case Cp0Register.UserLocal:
        this.core.hart.userLocal = value;
        break;
      case Cp0Register.Count:
        this.timer.count = this.countLeader?.timer.count ?? value;
        break;
      case Cp0Register.Compare:
        this.timer.setCompare(this.registers.word(register));
        this.request(Cause.TI, false);
        break;
      case Cp0Register.EntryHi:
        this.mmu.followAsid();
        break;
      case Cp0Register.Status:
      case Cp0Register.HWREna:
        this.followStatus();
        break;
      case Cp0Register.Cause:
        this.followPins();
        break;
      case Cp0Register.Config:
      case Cp0Register.Config4:
      case Cp0Register.GSConfig:
        this.followConfiguration();
        break;
      case Cp0Register.Diag:
        if (value & BigInt(Diag.VTLB)) this.mmu.invalidate(0, VTLB_ENTRIES);
        if (value & BigInt(Diag.FTLB)) this.mmu.invalidate(VTLB_ENTRIES);
        if (value & BigInt(Diag.ITLB | Diag.DTLB)) this.core.flushTlbs();
        break;
    }
  }

  private get hasCp0(): boolean {
    return (
      this.registers.privilege === Privilege.Kernel || (this.registers.word(Cp0Register.Status) & Status.CU0) !== 0
    );
  }

  private mayRead(register: HardwareRegister): boolean {
    return this.hasCp0 || ((this.registers.word(Cp0Register.HWREna) >> register) & 1) !== 0;
  }

  private followStatus(): void {
    const { hart } = this.core;
    const { privilege } = this.registers;
    const status = this.registers.word(Cp0Register.Status);
    const outerPrivilege = privilege === Privilege.Kernel ? this.outerPrivilege : privilege;
    if ((status & ADDRESSING) !== this.addressing || outerPrivilege !== this.outerPrivilege) hart.flushMappings();
    this.addressing = status & ADDRESSING;
    this.outerPrivilege = outerPrivilege;
    hart.enabled =
      ((status >> 28) & (Enable.Coprocessor1 | Enable.Coprocessor2)) |
      (this.hasCp0 ? Enable.Coprocessor0 : 0) |
      (this.mayRead(HardwareRegister.UserLocal) ? Enable.UserLocal : 0) |
      (privilege === Privilege.Kernel ? Enable.Kernel : 0);
    this.counters.enter(status & Status.ERL ? 0 : status & Status.EXL ? Control.Exl : Control.Kernel << privilege);
    this.review();
  }

  private followConfiguration(): void {
    const bits = this.registers.word(Cp0Register.GSConfig);
    const { switches } = this.core;
    switches.instructionPrefetch = (bits & GSConfig.IPref) !== 0;
    switches.dataPrefetch = (bits & GSConfig.DPref) !== 0;
    switches.storePrefetch = switches.dataPrefetch && !(bits & GSConfig.DisSTPref);
    switches.storeFill = this.board.config.core.storeFill && (bits & GSConfig.STFill) !== 0;
    switches.scDelay = (bits & GSConfig.SCRand) !== 0;
    this.mmu.configure();
  }

  private followPins(): void {
    const { registers, pins } = this;
    registers.change(Cp0Register.Cause, 0x1f << PINS_SHIFT, pins.interrupts << PINS_SHIFT);
    this.timer.setRunning(pins.clocked && !(registers.word(Cp0Register.Cause) & Cause.DC));
    this.review();
  }

  /** The timer and the performance counters share IP7. */
  private request(source: Cause, pending: boolean): void {
    const { registers } = this;
    registers.change(Cp0Register.Cause, source | Cause.IP7, pending ? source : 0);
    if (registers.word(Cp0Register.Cause) & (Cause.TI | Cause.PCI)) registers.change(Cp0Register.Cause, 0, Cause.IP7);
    this.review();
  }

  /** Decides whether the core runs, and whether it is interrupted. An interrupt ends WAIT even while Status.IE is off. */
  private review(): void {
    const { core, exceptions } = this;
    if (exceptions.unmasked !== 0) this.waiting = false;
    if (exceptions.interruptIsDue) core.requestPoll();
    if (!this.started || this.waiting || !this.pins.clocked) core.halt();
    else if (core.halted) {
      core.resume();
      this.counters.awaitOverflow();
    }
  }
}
