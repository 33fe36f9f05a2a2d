import type { Machine, Mode } from "../models/machine.ts";
import type { Measurement } from "../reports/record.ts";
import { PICOSECONDS_PER_SECOND } from "../sim/clock.ts";
import { Meter, Stopwatch } from "./meter.ts";
import type { Plan } from "./plan.ts";
import { Sampler } from "./sampler.ts";
import { Series } from "./series.ts";

/** With fewer windows, the confidence interval is itself too uncertain to trust. */
const FEWEST_WINDOWS = 10;

export function hasRegion(plan: Plan): boolean {
  return plan.roi !== undefined || plan.roiMarkers === true;
}

/** Carries out a plan: at each moment it sets the cores' mode, and says whether the statistics count. */
export class Conductor {
  /** Set, together with a call of `Scheduler.stop`, at the instruction limit. */
  limitReached = false;
  private phase: "fast-forward" | "warm-up" | "main" = "fast-forward";
  private inside: boolean;
  private begun = false;
  /** All that the run speaks of. Under sampling, only a part of it is measured. */
  private readonly covered: Stopwatch;
  private readonly meter: Meter;
  private readonly sampler: Sampler | undefined;
  private readonly series: Series | undefined;

  constructor(
    private readonly machine: Machine,
    private readonly plan: Plan,
  ) {
    this.inside = !hasRegion(plan);
    this.covered = new Stopwatch(machine);
    this.meter = new Meter(machine);
    if (plan.sample) this.sampler = new Sampler(machine, plan.sample, plan, this.meter, () => this.update());
    const interval = plan.interval && Math.ceil(plan.interval * (this.sampler?.share ?? 1));
    if (interval || plan.mode !== "functional") this.series = new Series(machine, this.meter, interval);
    this.after(plan.fastForward, () => {
      this.phase = "warm-up";
      this.after(plan.warmup, () => {
        this.phase = "main";
        this.sampler?.nextStage();
        this.update();
      });
    });
  }

  /** Says whether the program is now in its region of interest. */
  setInside(inside: boolean): void {
    this.inside = inside;
    this.update();
  }

  /** Called between events, at counts that depend only on the simulation. */
  poll(): void {
    this.series?.poll();
  }

  /** Why nothing was measured, if the run is over and nothing was. */
  get shortfall(): string | undefined {
    const ended = `the program ended after ${this.machine.pace.instructions} instructions`;
    if (this.phase !== "main") return `${ended}, during its ${this.phase}: shorten that`;
    if (!this.begun) return `${ended}, and never entered its region of interest: check the name or the markers`;
    if (this.sampler && this.meter.elapsed.instructions === 0)
      return `${ended}, before any window: shorten the sample period`;
    return undefined;
  }

  /** Ends the measurement, and leaves the machine's statistics covering just that. */
  async finish(warn: (message: string) => void): Promise<Pick<Measurement, "measured" | "samples" | "sampling">> {
    this.meter.setRunning(true);
    const { instructions, picoseconds } = this.meter.elapsed;
    const sampling = await this.sampler?.estimate(this.covered.elapsed);
    if (sampling && sampling.windows < FEWEST_WINDOWS) {
      warn(
        `the estimate rests on only ${sampling.windows} of the ${FEWEST_WINDOWS} windows that it needs: shorten the sample period`,
      );
    }
    return {
      measured: { instructions, seconds: picoseconds / PICOSECONDS_PER_SECOND },
      samples: this.series?.finish(),
      sampling,
    };
  }

  private after(instructions: number | undefined, action: () => void): void {
    if (!instructions) return void action();
    this.update();
    this.machine.pace.at(this.machine.pace.instructions + instructions, action);
  }

  private get mode(): Mode {
    if (this.plan.mode === "functional" || this.phase === "fast-forward") return "functional";
    if (this.phase === "warm-up") return "detailed";
    const mode = this.sampler?.mode ?? "detailed";
    return mode === "detailed" && !this.inside ? "warming" : mode;
  }

  private update(): void {
    const { pace, scheduler } = this.machine;
    const covered = this.phase === "main" && this.inside;
    this.poll();
    pace.mode = this.mode;
    this.covered.setRunning(covered);
    this.meter.setRunning(covered && (this.sampler?.measuring ?? true));
    if (!covered || this.begun) return;
    this.begun = true;
    if (!this.plan.maxInstructions) return;
    pace.at(pace.instructions + this.plan.maxInstructions, () => {
      this.limitReached = true;
      scheduler.stop();
    });
  }
}
