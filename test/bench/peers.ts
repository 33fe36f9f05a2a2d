// Other simulators, on the same work. The user brings their binaries.

import { appendFileSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Field, Op } from "../../models/isa/record.ts";
import { runTool, scratchFolder } from "../support/debian.ts";
import { simulateHere } from "../support/simulate.ts";
import { champSim } from "../support/traces.ts";
import { benchProgram, REPLAY_REQUESTS, randomMix, sourceOf } from "./cases.ts";
import type { Measurement } from "./measure.ts";

/** A command to measure beside a case. */
export interface Rival {
  command: string[];
  /** How many instructions or requests it did. */
  work(measured: Measurement): number;
}

export interface Peer {
  /** The case whose work it does. */
  versus: string;
  prepare(binary: string): Promise<Rival>;
}

const PEER_INSTRUCTIONS = 3_000_000;

/** ChampSim tells the kind of a branch by its use of these registers. */
const [STACK, FLAGS, PC] = [6, 25, 26];
const FIRST_ORDINARY_REGISTER = 32;

function branchRegisters(op: Op, sources: number[]): { sources: number[]; destinations: number[] } {
  if (op === Op.Return) return { sources: [STACK], destinations: [STACK, PC] };
  if (op === Op.Call || op === Op.IndirectCall) return { sources: [STACK, PC, ...sources], destinations: [STACK, PC] };
  return { sources: op <= Op.BranchLikely ? [PC, FLAGS, ...sources] : sources, destinations: [PC] };
}

/** The start of the integer program, as a ChampSim trace. ChampSim has no delay slots, so each takes its branch's place. */
async function champSimTrace(): Promise<string> {
  const path = join(scratchFolder(), "integer.champsim");
  const registers = (...numbers: number[]) => numbers.filter(Boolean).map((each) => each + FIRST_ORDINARY_REGISTER);
  let delayed: object | undefined;
  const write = (records: Int32Array, count: number): void => {
    const instructions = [];
    for (let at = 0; at < count * Field.Words; at += Field.Words) {
      const [op, destination, , , ...sources] = new Uint8Array(records.buffer, records.byteOffset + 4 * at, 8);
      if (op === Op.CodePage) continue;
      const [pc, low] = [records[at + Field.Pc] >>> 0, records[at + Field.Low] >>> 0];
      const access = op >= Op.Store ? { stores: [low] } : op >= Op.Load ? { loads: [low] } : {};
      instructions.push({
        pc,
        sources: registers(...sources),
        destinations: registers(destination),
        ...access,
        ...delayed,
      });
      const taken = records[at + Field.High] === 1;
      const isBranch = op >= Op.Branch && op < Op.Load;
      delayed = isBranch ? { branch: true, taken, ...branchRegisters(op, registers(...sources)) } : undefined;
    }
    appendFileSync(path, champSim(instructions));
  };
  const record = ({ cores: [{ hart }] }) => {
    const run = hart.run.bind(hart);
    hart.run = (budget, recorded) => {
      const stop = run(budget, recorded);
      write(hart.records, hart.recordCount);
      return stop;
    };
    return {};
  };
  await simulateHere(benchProgram("integer"), {
    args: ["1000"],
    maxInstructions: PEER_INSTRUCTIONS * 1.1,
    observers: [record],
  });
  return path;
}

export const PEERS: Record<string, Peer> = {
  champsim: {
    versus: "integer",
    async prepare(binary) {
      const command = [binary, "--warmup-instructions", "0", "--simulation-instructions", `${PEER_INSTRUCTIONS}`];
      return { command: [...command, await champSimTrace()], work: () => PEER_INSTRUCTIONS };
    },
  },
  dramsim3: {
    versus: "replay",
    async prepare(binary) {
      // It runs for a number of clocks, and the stream takes more than four for each request.
      const settings = join(dirname(binary), "configs", "DDR3_1Gb_x8_1333.ini");
      const work = ({ folder }: Measurement): number => {
        const [channel] = Object.values(JSON.parse(readFileSync(join(folder, "dramsim3.json"), "utf8")));
        return channel.num_reads_done + channel.num_writes_done;
      };
      return { command: [binary, settings, "-c", `${REPLAY_REQUESTS}`, "-t", randomMix()], work };
    },
  },
  gem5: {
    versus: "integer",
    async prepare(binary) {
      // gem5 runs no MIPS64, so it gets the same source built for RISC-V.
      const program = join(scratchFolder(), "integer");
      runTool("riscv64-linux-gnu-gcc", ["-O2", "-static", "-o", program, sourceOf("integer")]);
      const script = join(dirname(binary), "..", "..", "configs", "deprecated", "example", "se.py");
      const options = ["--cpu-type=O3CPU", "--caches", "--l2cache", `--maxinsts=${PEER_INSTRUCTIONS}`];
      return {
        command: [binary, script, ...options, `--cmd=${program}`, "--options=1000"],
        work: () => PEER_INSTRUCTIONS,
      };
    },
  },
};
