export const enum Command {
  Read,
  Write,
  Activate,
  Precharge,
  /** With auto-precharge. */
  ReadClose,
  WriteClose,
  PrechargeAll,
  Refresh,
  PowerDown,
  PowerUp,
  SelfRefresh,
  LeaveSelfRefresh,
  SetMode,
  Calibrate,
}

/** What a request can need next. They are the first of `Command`, in its order. */
export const BANK_COMMANDS = [Command.Read, Command.Write, Command.Activate, Command.Precharge];

/** The standard's names, in the order of `Command`. */
// biome-ignore format: one row
export const COMMAND_NAMES = [
  "RD", "WR", "ACT", "PRE", "RDA", "WRA", "PREA", "REF", "PDE", "PDX", "SRE", "SRX", "MRS", "ZQCL",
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
