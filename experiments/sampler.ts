import { MAX_OVERSHOOT, MAX_RECORDED_BUDGET } from "../models/isa/record.ts";
import type { Machine, Mode } from "../models/machine.ts";
import type { Sampling } from "../reports/record.ts";
import { PICOSECONDS_PER_MICROSECOND } from "../sim/clock.ts";
import { Random } from "../sim/random.ts";
import { difference, type Span, type Stopwatch } from "./meter.ts";
import type { Plan } from "./plan.ts";

/** The defaults, as shares of the period. */
const WINDOW_SHARE = 1 / 50;
const WARMING_SHARE = 1 / 10;
/** Detailed instructions that fill the pipeline and the queues before a window, as a share of the window. */
const PRIMING_SHARE = 1 / 4;

interface Stage {
  mode: Mode;
  measuring: boolean;
  /** The board's count of instructions at which it ends. */
  end: number;
}

/**
 * Periodic sampling: skip, warm, prime, measure. Each window has a random place in its period, so that no loop of the
 * program can keep step with the windows.
 */
export class Sampler {
  mode: Mode = "functional";
  measuring = false;
  private readonly windows: Span[] = [];
  private readonly random: Random;
  private readonly window: number;
  private readonly warming: number;
  private readonly stages = this.schedule();

  constructor(
    private readonly machine: Machine,
    private readonly period: number,
    plan: Plan,
    private readonly measured: Stopwatch,
    private readonly onChange: () => void,
  ) {
    this.random = new Random(machine.config.seed, "sampling");
    this.window = plan.sampleWindow ?? Math.round(period * WINDOW_SHARE);
    this.warming = plan.sampleWarming ?? Math.round(period * WARMING_SHARE);
  }

  /** Of all instructions, those that are measured. */
  get share(): number {
    return this.window / this.period;
  }

  /** Called once, to start; it then calls itself as each stage ends. */
  nextStage(): void {
    const { mode, measuring, end } = this.stages.next().value;
    this.mode = mode;
    this.measuring = measuring;
    this.onChange();
    this.machine.pace.near(end, () => this.nextStage());
  }

  private *schedule(): Generator<Stage, never> {
    const { pace, config } = this.machine;
    const priming = Math.round(this.window * PRIMING_SHARE);
    for (let periodStart = pace.instructions; ; periodStart += this.period) {
      const primingStart = periodStart + this.random.below(this.period - this.window + 1) - priming;
      if (pace.instructions < primingStart - this.warming) {
        yield { mode: "functional", measuring: false, end: primingStart - this.warming };
        yield* this.gather("warming", config.simulation.quantumInstructions);
      }
      if (pace.instructions < primingStart) yield { mode: "warming", measuring: false, end: primingStart };
      yield* this.gather("detailed", MAX_RECORDED_BUDGET);
      yield { mode: "detailed", measuring: false, end: pace.instructions + priming };
      const before = this.measured.elapsed;
      yield { mode: "detailed", measuring: true, end: pace.instructions + this.window };
      const window = difference(this.measured.elapsed, before);
      if (window.instructions > 0) this.windows.push(window);
    }
  }

  /**
   * An untimed core runs `batch` instructions at once, and then sleeps for as many cycles. This waits until all have
   * woken, since a window in which only some cores run would look slow.
   */
  private *gather(mode: Mode, batch: number): Generator<Stage> {
    const { cores, pace, scheduler } = this.machine;
    const awake = Math.max(...cores.map(({ clock }) => clock.after(scheduler.now, batch + MAX_OVERSHOOT)));
    while (scheduler.now < awake) yield { mode, measuring: false, end: pace.instructions + 1 };
  }

  /** What the windows say of `whole`, if there was any window. Time with every core halted is known, not estimated. */
  async estimate(whole: Span): Promise<Sampling | undefined> {
    const { windows } = this;
    if (windows.length === 0) return undefined;
    const { mean } = await import("simple-statistics");
    const { CONFIDENCE, estimateOf } = await import("../reports/estimate.ts");
    const busy = (window: Span): number => window.picoseconds - window.idlePicoseconds;
    const length = mean(windows.map((window) => window.instructions));
    const ratio = mean(windows.map(busy)) / length;
    // Windows differ in length, so this is a ratio estimate, and each window's residual is its share of the error.
    const cyclesBy = (window: Span): number => {
      const perInstruction = ratio + (busy(window) - ratio * window.instructions) / length;
      const picoseconds = whole.instructions * perInstruction + whole.idlePicoseconds;
      return (picoseconds / PICOSECONDS_PER_MICROSECOND) * this.machine.config.core.clockMHz;
    };
    const cycles = estimateOf(windows.map(cyclesBy));
    cycles.low = Math.max(0, cycles.low);
    return { windows: windows.length, confidence: CONFIDENCE, instructions: whole.instructions, cycles };
  }
}
