import type { z } from "zod";
import { integer, policy, real, section } from "./parameter.ts";

export const coreSection = section({
  count: integer(4, [1, 16], "vol1", "Cores on each chip"),
  clockMHz: real(1500, [1, 10_000], "vol1", "Clock of the cores, the crossbars and the SCache"),
  prefetcher: policy("stream", ["stream", "none"], "vol2", "The prefetcher; none turns all prefetching off"),
});

export type CoreConfig = z.output<typeof coreSection>;
