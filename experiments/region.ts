// The region of interest: the calls of one function, or what lies between markers.

import { Gpr } from "../models/isa/registers.ts";
import type { Machine, Processor } from "../models/machine.ts";
import { InputError } from "../sim/errors.ts";
import { suggestion } from "../sim/suggest.ts";
import type { Elf } from "../workloads/elf/elf.ts";
import { SymbolTable } from "../workloads/elf/symbols.ts";
import { LinuxGuest } from "../workloads/linux/guest.ts";
import type { Guest } from "../workloads/workload.ts";

/** As workloads/programs/loongsim.h has them. */
const enum Marker {
  Begin = 0x4c01,
  End = 0x4c02,
}

type OnChange = (inside: boolean) => void;

/** Refuses a function that `elf` lacks, unless a shared library may yet bring it. */
export function checkFunction(name: string, elf: Elf): void {
  const symbols = new SymbolTable(elf);
  const names = symbols.functionNames();
  if (elf.interpreter !== undefined || names.includes(name)) return;
  const cure =
    names.length === 0
      ? "it has no symbols: use a copy that is not stripped, or markers"
      : suggestion(name, names, "it may have been inlined: mark it noinline, or use markers");
  throw new InputError(`${elf.name} has no function ${name} to be the region of interest: ${cure}`);
}

export function watchMarkers({ cores }: Machine, onChange: OnChange): void {
  let depth = 0;
  for (const { hart } of cores) {
    hart.onMarker = (code) => {
      if (code === Marker.Begin) depth++;
      else if (code === Marker.End) depth = Math.max(0, depth - 1);
      onChange(depth > 0);
    };
  }
}

/** A thread's outermost call of the function. It ends at its return address, with the stack as it was. */
interface Call {
  thread: number;
  core: Processor;
  returnAddress: bigint;
  stackPointer: bigint;
}

/** The region is open while any thread is in a call of `name`. `elf` is the program or the kernel that was started. */
export function watchFunction(
  { cores }: Machine,
  guest: Guest,
  elf: Elf | undefined,
  name: string,
  onChange: OnChange,
): void {
  const debuggee = guest instanceof LinuxGuest ? guest.debuggee : undefined;
  let entry: bigint | undefined;
  let calls: Call[] = [];

  // A breakpoint drains the pipeline, so a core does not stop again for the calls that its own call makes.
  const placeBreakpoints = (): void => {
    const returns = new Set(calls.map((call) => call.returnAddress));
    for (const core of cores) {
      const entries = entry === undefined || calls.some((call) => call.core === core) ? [] : [entry];
      core.hart.breakpoints = [...entries, ...returns];
    }
  };
  const lookUp = (): void => {
    const addresses = debuggee?.threads().map((thread) => thread.addressOf(name)) ?? [
      elf && new SymbolTable(elf).addressOf(name),
    ];
    const address = addresses.find((found) => found !== undefined);
    if (address !== undefined) entry = BigInt(address);
    placeBreakpoints();
  };
  const onBreakpoint = (core: Processor): void => {
    const { pc, gpr } = core.hart;
    const thread = debuggee?.threadOn(core)?.id ?? core.id;
    const stackPointer = gpr[Gpr.Sp];
    // Only Linux programs have threads that we know of: a kernel's task may return on another core.
    const returned = (call: Call): boolean =>
      pc === call.returnAddress && stackPointer === call.stackPointer && (!debuggee || call.thread === thread);
    const before = calls.length;
    if (pc !== entry) calls = calls.filter((call) => !returned(call));
    else if (!calls.some((call) => call.thread === thread)) {
      calls.push({ thread, core, returnAddress: gpr[Gpr.Ra], stackPointer });
    }
    if (calls.length === before) return;
    placeBreakpoints();
    onChange(calls.length > 0);
  };

  for (const core of cores) core.onBreakpoint = () => onBreakpoint(core);
  if (debuggee) debuggee.onMapping = lookUp;
  lookUp();
}
