export const enum Command {
  Read,
  Write,
  /** With auto-precharge. */
  ReadClose,
  WriteClose,
  Activate,
  Precharge,
  PrechargeAll,
  Refresh,
  PowerDown,
  PowerUp,
  SelfRefresh,
  LeaveSelfRefresh,
  SetMode,
  Calibrate,
}

/** The standard's names, in the order of `Command`. */
// biome-ignore format: one row
export const COMMAND_NAMES = [
  "RD", "WR", "RDA", "WRA", "ACT", "PRE", "PREA", "REF", "PDE", "PDX", "SRE", "SRX", "MRS", "ZQCL",
] as const;

/** One line of the command log. A field that the command does not carry is 0. */
export interface LoggedCommand {
  clock: number;
  name: (typeof COMMAND_NAMES)[number];
  rank: number;
  /** For MRS, the number of the mode register. */
  bank: number;
  /** For MRS, its value. */
  row: number;
  /** In bursts. */
  column: number;
}
