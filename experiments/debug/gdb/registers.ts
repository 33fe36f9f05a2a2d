// The registers as GDB numbers them, 64 bits each. The one table gives both the target description and the values.

import { FIR } from "../../../models/isa/rows/float-moves.ts";
import { Cp0 } from "../../../models/privileged/cp0.ts";
import { Cp0Register } from "../../../models/privileged/registers.ts";
import type { Thread } from "./threads.ts";

const INSTRUCTION_BYTES = 4n;
const FEATURES = ["cpu", "cp0", "fpu"] as const;

interface Register {
  name: string;
  feature: (typeof FEATURES)[number];
  type?: string;
  read(thread: Thread): bigint;
  /** Writes to one that has none are dropped. */
  write?(thread: Thread, value: bigint): void;
}

function bank(prefix: string, feature: Register["feature"], file: "gpr" | "fpr"): Register[] {
  return Array.from({ length: 32 }, (_, index) => ({
    name: prefix + index,
    feature,
    type: file === "fpr" ? "ieee_double" : undefined,
    read: ({ registers }) => registers[file][index],
    write({ registers }, value) {
      if (file === "fpr" || index > 0) registers[file][index] = value;
    },
  }));
}

function accumulator(name: "hi" | "lo"): Register {
  return {
    name,
    feature: "cpu",
    read: ({ registers }) => registers[name],
    write({ registers }, value) {
      registers[name] = value;
    },
  };
}

/** A Linux program has no CP0, and reads zeros. */
function cp0(name: string, register: Cp0Register): Register {
  const read = ({ core }: Thread): bigint => {
    const environment = core?.hart.environment;
    return environment instanceof Cp0 ? environment.read(register) : 0n;
  };
  return { name, feature: "cp0", read };
}

/** As on the real chip, a thread that stops in a delay slot is at its branch. */
function pcOf({ registers, core }: Thread): bigint {
  return core?.hart.inDelaySlot ? registers.pc - INSTRUCTION_BYTES : registers.pc;
}

export const PC: Register = {
  name: "pc",
  feature: "cpu",
  type: "code_ptr",
  read: pcOf,
  write(thread, value) {
    if (value !== pcOf(thread)) thread.registers.pc = value;
  },
};

export const REGISTERS: Register[] = [
  ...bank("r", "cpu", "gpr"),
  cp0("status", Cp0Register.Status),
  accumulator("lo"),
  accumulator("hi"),
  cp0("badvaddr", Cp0Register.BadVAddr),
  cp0("cause", Cp0Register.Cause),
  PC,
  ...bank("f", "fpu", "fpr"),
  {
    name: "fcsr",
    feature: "fpu",
    read: ({ registers }) => BigInt(registers.fcsr >>> 0),
    write({ registers }, value) {
      registers.fcsr = Number(BigInt.asIntN(32, value));
    },
  },
  { name: "fir", feature: "fpu", read: () => BigInt(FIR) },
  cp0("epc", Cp0Register.EPC),
];

export function targetDescription(): string {
  const features = FEATURES.map((feature) => {
    const members = REGISTERS.map(({ name, type = "int", feature: own }, number) =>
      own === feature ? `<reg name="${name}" bitsize="64" regnum="${number}" type="${type}"/>` : "",
    );
    return `<feature name="org.gnu.gdb.mips.${feature}">${members.join("")}</feature>`;
  });
  return `<?xml version="1.0"?><target version="1.0"><architecture>mips</architecture>${features.join("")}</target>`;
}

export function encodeRegister(value: bigint): string {
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64LE(BigInt.asIntN(64, value));
  return bytes.toString("hex");
}

export function decodeRegister(digits: string): bigint {
  return Buffer.from(digits, "hex").readBigInt64LE();
}
