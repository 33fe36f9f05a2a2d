// The register fields that stand for the scheduler's settings, in both directions.

import { type DdrSettings, type Padding, type Timings, tooShort } from "../../../configs/ddr.ts";
import { REFRESH_STEP_CLOCKS } from "../../../configs/ddr-grades.ts";
import type { DdrBlock } from "./context.ts";
import type { DDR_REGISTERS } from "./table.ts";

type Registers = typeof DDR_REGISTERS.registers;
type TimingField = { [Name in keyof Registers]: [Name, keyof Registers[Name]["fields"] & string] }[keyof Registers];

export const LONG_UNIT_CLOCKS = 256;
const LARGEST_BYTE = 0xff;
/** By the bits of Hw_pd, and by the Address register that holds the idle time of each. */
const POWER_DOWNS = ["active", "fast", "slow"] as const;
const SELF_REFRESH = POWER_DOWNS.length;
/** What PMON writes. */
const BANK_XOR_OFFSET = 20;

const TIMING_FIELDS = {
  CL: ["Column_timing", "tRL"],
  CWL: ["Column_timing", "tWL"],
  tCCD: ["Column_timing", "tCCD"],
  tWTR: ["Column_timing", "tWTR"],
  tRTP: ["Column_timing", "tRTP"],
  tWR: ["Column_timing", "tWR"],
  tXP: ["Column_timing", "tXP"],
  tXPDLL: ["Column_timing", "tXPDLL"],
  tRCD: ["Row_timing", "tRCD"],
  tRP: ["Row_timing", "tRP"],
  tRRD: ["Row_timing", "tRRD"],
  tFAW: ["Row_timing", "tFAW"],
  tRFC: ["Row_timing", "tRFC"],
  tRAS: ["Phy_timing", "tRAS_min"],
  tXSRD: ["Phy_timing", "tXSRD"],
  phyRead: ["Phy_timing", "tPHY_RDLAT"],
  phyWrite: ["Phy_timing", "tPHY_WRLAT"],
  tMOD: ["Init_timing", "tMOD"],
  tZQCL: ["Init_timing", "tZQCL"],
  tW2WDiffCs: ["Bank_spacing", "tW2W_diffCS"],
  tW2RDiffCs: ["Bank_spacing", "tW2R_diffCS"],
  tR2WDiffCs: ["Rank_spacing", "tR2W_diffCS"],
  tR2RDiffCs: ["Rank_spacing", "tR2R_diffCS"],
  tCKESR: ["Age", "tCKESR"],
  tXS: ["Resync", "tXS"],
} as const satisfies { [Name in keyof Timings]?: TimingField };

const TIMINGS = Object.entries(TIMING_FIELDS) as [keyof Timings, TimingField][];

function unitOf(name: keyof Timings): number {
  return name === "tXSRD" || name === "tZQCL" ? LONG_UNIT_CLOCKS : 1;
}

/** The registers whose fields `settingsIn` reads. */
export const SETTING_REGISTERS = [
  ...new Set(TIMINGS.map(([, [register]]) => register)),
  ...(["Mode", "Chip_select", "Power_down", "Address_#", "Write_drain"] as const),
];

/** A value that its field cannot hold shows as the nearest that it can. */
export function showSettings(registers: DdrBlock, settings: DdrSettings): void {
  const t = settings.timingClocks;
  const byte = (value: number): number => Math.min(LARGEST_BYTE, Math.ceil(value));
  for (const [name, [register, field]] of TIMINGS)
    registers.set(register, field as never, byte(t[name] / unitOf(name)));
  registers.set("Row_timing", "tREF", Math.floor(t.tREFI / LONG_UNIT_CLOCKS));
  registers.set("Resync", "tREF_low", Math.floor((t.tREFI % LONG_UNIT_CLOCKS) / REFRESH_STEP_CLOCKS));
  registers.set("Init_timing", "tXPR", byte(t.tXS));
  registers.assign("Mode", { Ddr3_mode: settings.standard === "DDR3", Cmd_timming: t.command - 1 });
  const ranks = (1 << settings.ranks) - 1;
  const Ba_xor_row_offset = settings.bankXor ? BANK_XOR_OFFSET : 0;
  registers.assign("Chip_select", { Cs_enable: ranks, Cs_mrs: ranks, Cs_zq: ranks, Ba_xor_row_offset });
  registers.set("Age", "Cmdq_age_64", settings.ageLimitClocks);
  registers.assign("Write_drain", { tRDQidle: settings.writeIdleClocks, Wr_pkg_num: byte(settings.writeDrainEntries) });
  registers.set("Address_#", "Cs_place", settings.mapping.startsWith("row"));
  const powerDown = settings.powerDown === "off" ? 0 : 1 << POWER_DOWNS.indexOf(settings.powerDown);
  const pd = powerDown | (Number(settings.selfRefresh) << SELF_REFRESH);
  registers.assign("Power_down", { Hw_pd_0: pd, Hw_pd_1: pd, Hw_pd_2: pd, Hw_pd_3: pd });
  for (let mode = 0; mode <= SELF_REFRESH; mode++) {
    const idle = mode === SELF_REFRESH ? settings.selfRefreshIdleClocks : settings.powerDownIdleClocks;
    registers.set("Address_#", "age", idle, mode);
  }
}

/** The settings that the registers stand for. */
export interface Shown extends Partial<Omit<DdrSettings, "timingClocks" | "padding">> {
  timingClocks: Partial<Timings>;
  padding: Padding;
}

export function settingsIn(registers: DdrBlock): Shown {
  const timings = TIMINGS.map(([name, [register, field]]) => [
    name,
    registers.get(register, field as never) * unitOf(name),
  ]);
  const tREFI =
    registers.get("Row_timing", "tREF") * LONG_UNIT_CLOCKS + registers.get("Resync", "tREF_low") * REFRESH_STEP_CLOCKS;
  const { Hw_pd_0, Hw_pd_1, Hw_pd_2, Hw_pd_3 } = registers.fields("Power_down");
  const allowed = Hw_pd_0 | Hw_pd_1 | Hw_pd_2 | Hw_pd_3;
  const deepest = POWER_DOWNS.findLastIndex((_, bit) => (allowed >> bit) & 1);
  return {
    standard: registers.get("Mode", "Ddr3_mode") ? "DDR3" : "DDR2",
    mapping: registers.get("Address_#", "Cs_place") ? "row-rank-bank-column" : "rank-row-bank-column",
    bankXor: registers.get("Chip_select", "Ba_xor_row_offset") !== 0,
    ageLimitClocks: registers.get("Age", "Cmdq_age_64"),
    writeDrainEntries: registers.get("Write_drain", "Wr_pkg_num"),
    writeIdleClocks: registers.get("Write_drain", "tRDQidle"),
    powerDown: POWER_DOWNS[deepest] ?? "off",
    powerDownIdleClocks: registers.get("Address_#", "age", Math.max(0, deepest)),
    selfRefresh: ((allowed >> SELF_REFRESH) & 1) === 1,
    selfRefreshIdleClocks: registers.get("Address_#", "age", SELF_REFRESH),
    timingClocks: { ...Object.fromEntries(timings), tREFI, command: registers.get("Mode", "Cmd_timming") + 1 },
    padding: { ...registers.fields("Bank_spacing"), ...registers.fields("Rank_spacing") },
  };
}

function changes<Values extends object>(before: Values, after: Values): Partial<Values> {
  return Object.fromEntries(
    Object.entries(after).filter(([key, value]) => value !== before[key as keyof Values]),
  ) as Partial<Values>;
}

/** `configured`, with what software has changed since the registers showed it. The rest keeps its exact value. */
export function reprogrammed(configured: DdrSettings, initial: Shown, now: Shown): DdrSettings {
  const timingClocks = { ...configured.timingClocks, ...changes(initial.timingClocks, now.timingClocks) };
  for (const { name, least } of tooShort(timingClocks)) timingClocks[name] = least;
  return { ...configured, ...changes(initial, now), timingClocks, padding: now.padding };
}
