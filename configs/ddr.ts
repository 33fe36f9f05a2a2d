import type { z } from "zod";
import { choice, section } from "./parameter.ts";

export const ddrSection = section({
  controllers: choice(2, [1, 2], "vol1", "Memory controllers in use on each chip"),
});

export type DdrConfig = z.output<typeof ddrSection>;
