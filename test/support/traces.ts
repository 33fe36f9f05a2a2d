/** The same few accesses in each text format that can hold them, with what they mean. */
export const SAMPLES = {
  dramsim3: {
    text: "0x7ffe00001040 READ 5\n2000ABC0 WRITE 9\n0x40 P_MEM_WR 9\n0x80 IFETCH 12\n",
    accesses: ["read 7ffe00001040 at 5", "write 2000abc0 at 9", "write 40 at 9", "read 80 at 12"],
  },
  ramulator: {
    text: "0x7ffe00001040 R\n0x2000abc0 W\n0x80\n",
    accesses: ["read 7ffe00001040", "write 2000abc0", "read 80"],
  },
  ramulator2: {
    text: "LD 140728898424896\nST 0x2000abc0\nLD 128\n",
    accesses: ["read 7ffe00001040", "write 2000abc0", "read 80"],
  },
  "ramulator-cpu": {
    text: "0 140728898424896\n17 128 0x2000abc0\n",
    accesses: ["read 7ffe00001040", "read 80 after 17", "write 2000abc0"],
  },
  din: {
    text: "2 400100\n0 7ffe00001046 the rest is ignored\n1 2000abc0\n3 0\n4 0\n",
    accesses: ["fetch 400100/4", "read 7ffe00001044/4", "write 2000abc0/4", "other 0/4", "other 0/4"],
  },
  lackey: {
    text: "==71== Lackey\nI  00400100,3\n L ffffffffff600008,8\n==71==\n S 2000abc0,16\n M 7ffe00001046,2\n--71-- warning\n",
    accesses: [
      "fetch 400100/3",
      "read ffffffffff600008/8",
      "write 2000abc0/16",
      "read 7ffe00001046/2",
      "write 7ffe00001046/2",
    ],
  },
};

export interface ChampSimInstruction {
  pc: bigint | number;
  branch?: boolean;
  taken?: boolean;
  destinations?: number[];
  sources?: number[];
  stores?: (bigint | number)[];
  loads?: (bigint | number)[];
}

export function champSim(instructions: ChampSimInstruction[]): Buffer {
  const bytes = Buffer.alloc(64 * instructions.length);
  instructions.forEach(({ pc, branch, taken, destinations = [], sources = [], stores = [], loads = [] }, index) => {
    const record = bytes.subarray(64 * index);
    record.writeBigUInt64LE(BigInt(pc));
    record.set([Number(branch ?? false), Number(taken ?? false)], 8);
    record.set(destinations, 10);
    record.set(sources, 12);
    for (const [slot, address] of stores.entries()) record.writeBigUInt64LE(BigInt(address), 16 + 8 * slot);
    for (const [slot, address] of loads.entries()) record.writeBigUInt64LE(BigInt(address), 32 + 8 * slot);
  });
  return bytes;
}
