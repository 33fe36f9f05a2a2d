// What the user is told when a program crashes or can never go on.

import { hex } from "../../models/address.ts";
import { Gpr } from "../../models/isa/registers.ts";
import { disassemble } from "../../models/isa/table.ts";
import { TIME_LIMIT } from "../../sim/scheduler.ts";
import { registerLines } from "../register-dump.ts";
import { dispositionOf, type SignalInfo, signalName } from "./abi/signals.ts";
import { toUser } from "./abi/text.ts";
import type { Kernel } from "./kernel.ts";
import type { AddressSpace } from "./memory/address-space.ts";
import { describeAddress } from "./program/symbols.ts";
import type { Thread } from "./tasks/task.ts";

const MAX_THREADS_LISTED = 32;

function nameOf({ id, name, process }: Thread): string {
  return `${toUser(name)} (${id === process.id ? "" : `thread ${id} of `}process ${process.id})`;
}

/** An address with its symbol, or else with its place in a file. */
function place(space: AddressSpace, address: bigint): string {
  const { name, fileStart } = space.regions.at(Number(address)) ?? {};
  const inFile = name && fileStart !== undefined && `${toUser(name)}+${hex(Number(address) - fileStart)}`;
  const where = describeAddress(space, Number(address)) || inFile;
  return where ? `${hex(address)} <${where}>` : hex(address);
}

function instructionAt(space: AddressSpace, pc: bigint): string {
  const bytes = pc % 4n === 0n ? space.peek(Number(pc), 4) : undefined;
  if (bytes === undefined) return "";
  const word = Buffer.from(bytes).readUInt32LE();
  return `: 0x${word.toString(16).padStart(8, "0")}  ${disassemble(word, pc)}`;
}

/** One line for a signal that only ends a program, and the thread's whole state for one that would dump core. */
export function reportDeath(thread: Thread, { signal, fault }: SignalInfo): string {
  const { space } = thread.process;
  const headline = `${nameOf(thread)} was killed by ${signalName(signal)}${fault ? `: ${fault.cause}` : ""}.`;
  if (dispositionOf(signal) !== "crash") return headline;
  const { gpr, hi, lo, fcsr } = thread.registers;
  const pc = fault?.pc ?? thread.registers.pc;
  return [
    headline,
    `  at ${place(space, pc)}${instructionAt(space, pc)}`,
    `  return address ${place(space, gpr[Gpr.Ra])}`,
    ...registerLines(gpr, { hi, lo, fcsr }),
  ].join("\n");
}

function waitOf({ process, wait }: Thread): string {
  if (process.stopped || wait === undefined) return "is stopped, and waits for SIGCONT";
  const tooLate = wait.deadline !== undefined && wait.deadline > TIME_LIMIT;
  return `waits for ${wait.reason()}${tooLate ? ", with a timeout past the 2.4 hours that can be simulated" : ""}`;
}

export function explainStall({ threads }: Kernel): string {
  const lines = [...threads.values()].slice(0, MAX_THREADS_LISTED).map((thread) => {
    return `  ${nameOf(thread)} at ${place(thread.process.space, thread.registers.pc)} ${waitOf(thread)}`;
  });
  const others = threads.size > lines.length ? [`  and ${threads.size - lines.length} more`] : [];
  return ["deadlock: every thread is blocked for good.", ...lines, ...others].join("\n");
}
