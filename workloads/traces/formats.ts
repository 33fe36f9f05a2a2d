// The choices that users have. The command line reads this, so it imports nothing.

export const ENTRY_POINTS = ["core", "scache", "ddr"] as const;
export type EntryPoint = (typeof ENTRY_POINTS)[number];

interface Format {
  /** How a record is written. */
  record: string;
  /** Where such a trace was taken, and so where it enters unless told otherwise. */
  entry: EntryPoint;
  /** Whether its addresses are a program's, to be given frames as a program's are. */
  virtual: boolean;
}

export const FORMATS = {
  dramsim3: { record: "ADDRESS READ|WRITE CYCLE", entry: "ddr", virtual: false },
  ramulator: { record: "ADDRESS [R|W]", entry: "ddr", virtual: false },
  ramulator2: { record: "LD|ST ADDRESS", entry: "ddr", virtual: false },
  "ramulator-cpu": { record: "INSTRUCTIONS READ_ADDRESS [WRITEBACK_ADDRESS]", entry: "ddr", virtual: false },
  din: { record: "LABEL ADDRESS", entry: "core", virtual: false },
  lackey: { record: "I|L|S|M ADDRESS,SIZE", entry: "core", virtual: true },
  champsim: { record: "64 bytes", entry: "core", virtual: true },
} as const satisfies Record<string, Format>;

export type FormatName = keyof typeof FORMATS;
export const FORMAT_NAMES = Object.keys(FORMATS) as FormatName[];

/** A trace to replay. It is plain data. */
export interface TraceSpec {
  /** `-` is standard input. */
  path: string;
  format?: FormatName;
  into?: EntryPoint;
  /** For a study of the SCache: a trace that would enter at the DDR controllers enters there instead. */
  throughSCache?: boolean;
}

export const STANDARD_INPUT = "-";
