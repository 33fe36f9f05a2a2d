import type { z } from "zod";
import { flag, section } from "./parameter.ts";

export const simulationSection = section({
  translator: flag(true, "simulator", "Translate hot code to WebAssembly. Changes speed, never a result"),
});

export type SimulationConfig = z.output<typeof simulationSection>;
