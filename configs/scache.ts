import type { z } from "zod";
import { integer, section } from "./parameter.ts";

export const scacheSection = section({
  scidSel: integer(0, [0, 15], "pmon", "SCID_SEL: address bits [2n+7:2n+6] choose the slice"),
});

export type SCacheConfig = z.output<typeof scacheSection>;
