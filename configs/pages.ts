import type { z } from "zod";
import { choice, section } from "./parameter.ts";

export const pagesSection = section({
  placement: choice("random", ["sequential", "random"], "simulator", "How a Linux program's pages are given frames"),
});

export type PagesConfig = z.output<typeof pagesSection>;
