import { z } from "zod";
import { coreSection } from "./core.ts";
import { ddrSection } from "./ddr.ts";
import { pagesSection } from "./pages.ts";
import { choice, integer } from "./parameter.ts";
import { scacheSection } from "./scache.ts";
import { simulationSection } from "./simulation.ts";

export const configSchema = z.strictObject({
  seed: integer(1, [0, 2 ** 32 - 1], "simulator", "Seed of every random choice"),
  chips: choice(1, [1, 2, 4], "vol1", "Chips on the board"),
  core: coreSection,
  scache: scacheSection,
  ddr: ddrSection,
  pages: pagesSection,
  simulation: simulationSection,
});

/** A resolved configuration: every key has its value. */
export type Config = z.output<typeof configSchema>;
