import type { DdrSettings } from "../../configs/ddr.ts";
import { BURST_CLOCKS, DEVICES_PER_RANK } from "../../configs/ddr-grades.ts";
import { Command } from "./commands.ts";
import { type DdrCounts, EnergyPart } from "./statistics.ts";

/** Works out `energyPj` from the other counts: each command costs its IDD current's excess over standby. */
export function countEnergy(counts: DdrCounts, settings: DdrSettings, clockMHz: number): void {
  const { currentMilliamps: i, timingClocks: t } = settings;
  const { commands, rankClocks, energyPj } = counts;
  // Milliamperes, volts and nanoseconds multiply to picojoules.
  const picojoulesPerMilliampClock = (DEVICES_PER_RANK * settings.supplyVolts * 1000) / clockMHz;
  const set = (part: EnergyPart, milliampClocks: number): void => {
    energyPj[part] = Math.round(milliampClocks * picojoulesPerMilliampClock);
  };
  const inState = [i.IDD3N, i.IDD2N, i.IDD3P, i.IDD2P1, i.IDD2P0, i.IDD6];
  const reads = commands[Command.Read] + commands[Command.ReadClose];
  const writes = commands[Command.Write] + commands[Command.WriteClose];

  set(EnergyPart.Activate, commands[Command.Activate] * ((i.IDD0 - i.IDD3N) * t.tRAS + (i.IDD0 - i.IDD2N) * t.tRP));
  set(EnergyPart.Read, reads * (i.IDD4R - i.IDD3N) * BURST_CLOCKS);
  set(EnergyPart.Write, writes * (i.IDD4W - i.IDD3N) * BURST_CLOCKS);
  set(EnergyPart.Refresh, commands[Command.Refresh] * (i.IDD5 - i.IDD2N) * t.tRFC);
  set(
    EnergyPart.Background,
    rankClocks.reduce((sum, clocks, state) => sum + clocks * inState[state], 0),
  );
}
