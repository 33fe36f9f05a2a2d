import type { Machine } from "../../models/machine.ts";
import type { Terminal, Workload } from "../workload.ts";
import { LinuxGuest } from "./guest.ts";
import { type LinuxOptions, resolveSetup } from "./setup.ts";

export type { LinuxGuest } from "./guest.ts";
export { type LinuxOptions, locateProgram } from "./setup.ts";

interface LinuxWorkload extends Workload {
  start(machine: Machine, terminal: Terminal): LinuxGuest;
}

/** Checks the programs, their loaders and their libraries, and throws an `InputError` if any is wrong. */
export function linuxWorkload(options: LinuxOptions): LinuxWorkload {
  const setup = resolveSetup(options);
  return { start: (machine, terminal) => new LinuxGuest(machine, terminal, setup) };
}
