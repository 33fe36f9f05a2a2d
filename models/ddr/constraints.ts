import type { DdrSettings } from "../../configs/ddr.ts";
import { BURST_CLOCKS } from "../../configs/ddr-grades.ts";
import { Command } from "./commands.ts";

/** What a command holds up. */
export const enum Scope {
  Bank,
  Rank,
  OtherRanks,
  /** Its rank, counted from the fourth such command back. */
  FourInRank,
}

/** After any command of `from`, every command of `to` in the scope waits for so many clocks. */
export type Constraint = [scope: Scope, from: Command[], to: Command[], clocks: number];

const READS = [Command.Read, Command.ReadClose];
const WRITES = [Command.Write, Command.WriteClose];
const COLUMNS = [...READS, ...WRITES];
const ACTIVATE = [Command.Activate];
const PRECHARGES = [Command.Precharge, Command.PrechargeAll];
/** These need every bank of the rank closed and at rest. */
const WHOLE_RANK = [Command.Refresh, Command.SelfRefresh, Command.SetMode, Command.Calibrate];
const POWER_DOWN = [Command.PowerDown];
const AWAKE = [...COLUMNS, ...ACTIVATE, ...PRECHARGES, ...WHOLE_RANK, ...POWER_DOWN];

/** The spacing of commands in JESD79-2 and JESD79-3, with bursts of 8 and no additive latency. */
export function constraintsOf({ standard, banks, powerDown, padding, timingClocks: t }: DdrSettings): Constraint[] {
  const ddr2 = standard === "DDR2";
  const tRC = t.tRAS + t.tRP;
  const tRPA = ddr2 && banks === 8 ? t.tRP + 1 : t.tRP;
  const readEnd = t.CL + BURST_CLOCKS;
  const writeEnd = t.CWL + BURST_CLOCKS;
  // DDR2 counts tRTP from the second half of the burst, which it fetches apart.
  const readToPrecharge = ddr2 ? BURST_CLOCKS / 2 + t.tRTP : t.tRTP;
  const writeToPrecharge = writeEnd + t.tWR;
  const readToWrite = t.CL + t.tCCD + (ddr2 ? 1 : 2) - t.CWL;
  const writeToRead = writeEnd + t.tWTR;
  const padded = (scope: Scope, same: "BA" | "CS"): Constraint[] => {
    const rows = [
      ["R2R", READS, READS, t.tCCD],
      ["W2W", WRITES, WRITES, t.tCCD],
      ["R2W", READS, WRITES, readToWrite],
      ["W2R", WRITES, READS, writeToRead],
      ["R2P", READS, PRECHARGES, readToPrecharge],
      ["W2P", WRITES, PRECHARGES, writeToPrecharge],
    ] as const;
    return rows.flatMap(([pair, from, to, clocks]) => {
      const added = padding[`t${pair}_same${same}`];
      return added ? [[scope, from, to, clocks + added]] : [];
    });
  };

  // biome-ignore format: a table
  return [
    [Scope.Bank,       ACTIVATE,                   COLUMNS,                    t.tRCD],
    [Scope.Bank,       ACTIVATE,                   [Command.Precharge],        t.tRAS],
    [Scope.Bank,       ACTIVATE,                   ACTIVATE,                   tRC],
    [Scope.Bank,       [Command.Precharge],        ACTIVATE,                   t.tRP],
    [Scope.Bank,       [Command.Read],             [Command.Precharge],        readToPrecharge],
    [Scope.Bank,       [Command.Write],            [Command.Precharge],        writeToPrecharge],
    // An auto-precharge waits for every earlier read and write of its bank.
    [Scope.Bank,       READS,                      ACTIVATE,                   readToPrecharge + t.tRP],
    [Scope.Bank,       WRITES,                     ACTIVATE,                   writeToPrecharge + t.tRP],

    [Scope.Rank,       ACTIVATE,                   ACTIVATE,                   t.tRRD],
    [Scope.FourInRank, ACTIVATE,                   ACTIVATE,                   t.tFAW],
    [Scope.Rank,       READS,                      READS,                      t.tCCD],
    [Scope.Rank,       WRITES,                     WRITES,                     t.tCCD],
    [Scope.Rank,       READS,                      WRITES,                     readToWrite],
    [Scope.Rank,       WRITES,                     READS,                      writeToRead],

    [Scope.OtherRanks, READS,                      READS,                      t.tCCD + t.tR2RDiffCs],
    [Scope.OtherRanks, WRITES,                     WRITES,                     t.tCCD + t.tW2WDiffCs],
    [Scope.OtherRanks, READS,                      WRITES,                     t.tR2WDiffCs],
    [Scope.OtherRanks, WRITES,                     READS,                      t.tW2RDiffCs],

    [Scope.Rank,       ACTIVATE,                   [Command.PrechargeAll],     t.tRAS],
    [Scope.Rank,       READS,                      [Command.PrechargeAll],     readToPrecharge],
    [Scope.Rank,       WRITES,                     [Command.PrechargeAll],     writeToPrecharge],
    [Scope.Rank,       [Command.PrechargeAll],     [...ACTIVATE, ...WHOLE_RANK], tRPA],
    [Scope.Rank,       [Command.Precharge],        WHOLE_RANK,                 t.tRP],
    [Scope.Rank,       ACTIVATE,                   WHOLE_RANK,                 tRC],
    [Scope.Rank,       READS,                      WHOLE_RANK,                 readToPrecharge + t.tRP],
    [Scope.Rank,       WRITES,                     WHOLE_RANK,                 writeToPrecharge + t.tRP],
    [Scope.Rank,       [Command.Refresh],          AWAKE,                      t.tRFC],
    [Scope.Rank,       [Command.SetMode],          AWAKE,                      t.tMOD],
    [Scope.Rank,       [Command.Calibrate],        AWAKE,                      t.tZQCL],

    [Scope.Rank,       READS,                      [...POWER_DOWN, Command.SelfRefresh], readEnd + 1],
    [Scope.Rank,       WRITES,                     POWER_DOWN,                 writeToPrecharge + 1],
    [Scope.Rank,       POWER_DOWN,                 [Command.PowerUp],          t.tCKE],
    [Scope.Rank,       [Command.PowerUp],          [...POWER_DOWN, Command.SelfRefresh], t.tCKE],
    [Scope.Rank,       [Command.PowerUp],          AWAKE,                      t.tXP],
    [Scope.Rank,       [Command.PowerUp],          COLUMNS,                    powerDown === "slow" ? t.tXPDLL : 0],
    [Scope.Rank,       [Command.SelfRefresh],      [Command.LeaveSelfRefresh], t.tCKESR],
    [Scope.Rank,       [Command.LeaveSelfRefresh], AWAKE,                      t.tXS],
    [Scope.Rank,       [Command.LeaveSelfRefresh], [...COLUMNS, ...POWER_DOWN], t.tXSRD],

    ...padded(Scope.Bank, "BA"),
    ...padded(Scope.Rank, "CS"),
  ];
}
