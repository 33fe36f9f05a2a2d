import { GPR_NAMES } from "../models/isa/operands.ts";

const REGISTERS_PER_LINE = 4;

/** The general registers and any `others`, as a crash report shows them. */
export function registerLines(gpr: BigInt64Array, others: Record<string, bigint | number> = {}): string[] {
  const named = [...GPR_NAMES.map((name, index) => [name, gpr[index]] as const), ...Object.entries(others)];
  const cells = named.map(
    ([name, value]) => `${name.padStart(6)} ${BigInt.asUintN(64, BigInt(value)).toString(16).padStart(16, "0")}`,
  );
  return Array.from({ length: Math.ceil(cells.length / REGISTERS_PER_LINE) }, (_, line) =>
    cells.slice(line * REGISTERS_PER_LINE, (line + 1) * REGISTERS_PER_LINE).join(""),
  );
}
