import { PAGE_BYTES } from "../../models/address.ts";
import type { Board } from "../../models/board.ts";
import { isPipe } from "../../sim/files.ts";
import { Callback } from "../../sim/scheduler.ts";
import type { Exit, Guest, Terminal, Workload } from "../workload.ts";
import { Kind } from "./access.ts";
import { type ByteSource, CHUNK_BYTES, fileSource } from "./bytes.ts";
import { Cursor } from "./cursor.ts";
import { DdrFeeder, type DdrStream } from "./ddr-feeder.ts";
import { type EntryPoint, FORMATS, STANDARD_INPUT, type TraceSpec } from "./formats.ts";
import { TraceSource } from "./instruction-source.ts";
import { Placement } from "./placement.ts";
import { TraceReader } from "./reader.ts";
import { SCacheFeeder } from "./scache-feeder.ts";
import { type TraceCounts, traceStatistics } from "./statistics.ts";

/** How long write-backs and prefetches may take to finish, when background DMA means that events never run out. */
const LONGEST_DRAIN_PICOSECONDS = 100e6;

function standardInput(board: Board, terminal: Terminal): ByteSource {
  const read = (into: Uint8Array): number => {
    const bytes = terminal.read(into);
    terminal.expect?.(CHUNK_BYTES);
    board.scheduler.stop();
    return bytes;
  };
  return { read, close: () => {} };
}

class Replay implements Guest {
  exit: Exit | undefined = undefined;
  private readonly reader: TraceReader;
  private readonly counts: TraceCounts;
  private readonly cursor: Cursor;

  constructor(
    spec: TraceSpec,
    private readonly board: Board,
    private readonly terminal: Terminal,
  ) {
    const piped = spec.path === STANDARD_INPUT;
    const source = piped ? standardInput(board, terminal) : fileSource(spec.path);
    this.reader = new TraceReader(piped ? "standard input" : spec.path, source, spec.format, (text) =>
      terminal.warn(text),
    );
    this.counts = board.statistics.add(traceStatistics);
    const { entry, virtual } = FORMATS[this.reader.format];
    const into: EntryPoint = spec.into ?? (entry === "ddr" && spec.throughSCache ? "scache" : entry);
    const { chips, ddr } = board.config;
    const nodes = Array.from({ length: virtual ? 1 : chips }, (_, node) => node);
    const dram = [{ start: 0, bytes: ddr.controllers * ddr.capacityBytes }];
    const memory = into === "ddr" ? dram : nodes.flatMap((node) => board.memoryOf(node));
    this.cursor = new Cursor(this.reader, new Placement(memory, virtual, board.config, this.counts), this.counts);
    try {
      if (into === "core") this.feedCore();
      else if (into === "scache") this.feedSCache();
      else this.feedDdr();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  explainStall(): string {
    return `${this.reader.name}: the replay stopped after ${this.counts.records} records, with requests unanswered`;
  }

  close(): void {
    this.reader.close();
    const { movedPages, aliasedAccesses, others } = this.counts;
    const warn = (count: number, message: string): void => {
      if (count > 0) this.terminal.warn(`${this.reader.name}: ${count} ${message}`);
    };
    warn(
      movedPages,
      "pages of 16 KiB lie outside the memory, or where such a page was put, and were moved to free frames",
    );
    warn(
      aliasedAccesses,
      "accesses found the memory full, and share a frame with another page: raise ddr.capacityBytes",
    );
    warn(others, "records with label 3 (other) or 4 (flush) were counted and not replayed");
  }

  private feedCore(): void {
    const [core] = this.board.cores;
    const [{ start, bytes }] = this.board.memoryOf(0);
    core.source = new TraceSource(this.cursor, start + bytes - PAGE_BYTES, () => {
      core.halt();
      this.drain();
    });
    core.resume();
  }

  private feedSCache(): void {
    const { scheduler, memory, config, chips } = this.board;
    const feed = {
      scheduler,
      clock: memory.nodes[0].clock,
      ddrClock: chips[0].controllers[0].clock,
      ports: memory.ports.slice(0, config.core.count),
      missEntries: config.core.queues.missEntries,
      instructionsPerCycle: config.core.commitWidth,
    };
    new SCacheFeeder(feed, this.cursor, () => this.drain()).start();
  }

  private feedDdr(): void {
    const { scheduler, config, chips } = this.board;
    const { controllers } = chips[0];
    const { cursor } = this;
    const clocksPerInstruction = controllers[0].clock.megahertz / (config.core.clockMHz * config.core.commitWidth);
    const stream: DdrStream = (request) => {
      if (!cursor.step()) return false;
      const { kind, clock, gap } = cursor.access;
      request.address = cursor.address;
      request.write = kind === Kind.Write;
      request.clock = clock;
      request.pause = gap > 0 && cursor.first ? Math.ceil(gap * clocksPerInstruction) : 0;
      return true;
    };
    new DdrFeeder(scheduler, controllers, config.crossbar.interleaveBit, stream, () => this.finish()).start();
  }

  /** Lets what the trace has set off run its course. */
  private drain(): void {
    const { scheduler } = this.board;
    const deadline = scheduler.now + LONGEST_DRAIN_PICOSECONDS;
    const look = new Callback(() => {
      if (scheduler.nextTime > deadline) this.finish();
      else scheduler.schedule(look, scheduler.nextTime);
    });
    scheduler.schedule(look, scheduler.now);
  }

  private finish(): void {
    this.exit = { status: 0 };
    this.board.scheduler.stop();
  }
}

/** Checks the start of a file now. A pipe can be read only once, so that waits for the run. */
export function traceWorkload(spec: TraceSpec): Workload {
  if (spec.path !== STANDARD_INPUT && !isPipe(spec.path)) {
    new TraceReader(spec.path, fileSource(spec.path), spec.format, () => {}).close();
  }
  return { start: (board: Board, terminal: Terminal) => new Replay(spec, board, terminal) };
}
