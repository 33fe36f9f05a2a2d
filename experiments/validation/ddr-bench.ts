import { ddrSettings } from "../../configs/ddr.ts";
import type { Config } from "../../configs/schema.ts";
import { DdrController } from "../../models/ddr/controller.ts";
import type { ddrStatistics } from "../../models/ddr/statistics.ts";
import { Clock, PICOSECONDS_PER_NANOSECOND } from "../../sim/clock.ts";
import type { HistogramRecord } from "../../sim/histogram.ts";
import { Scheduler } from "../../sim/scheduler.ts";
import { Statistics } from "../../sim/statistics.ts";
import { type DdrAccess, DdrFeeder } from "../../workloads/traces/ddr-feeder.ts";
import { ProtocolChecker } from "./protocol-checker.ts";

/** Request number `index` of a stream. What is left out is a read, with no earliest clock. */
export type Pattern = (index: number) => Pick<DdrAccess, "address"> & Partial<DdrAccess>;

type Declared = typeof ddrStatistics.statistics;
type Recorded = { counter: number; vector: number[]; histogram: HistogramRecord };

/** One controller on its own, with the protocol checker on its command bus. */
export class DdrBench {
  readonly scheduler = new Scheduler();
  readonly controller: DdrController;
  readonly checker: ProtocolChecker;
  private readonly statistics = new Statistics();

  constructor(config: Config, checked = true) {
    const settings = ddrSettings(config.ddr);
    this.controller = new DdrController(settings, this.scheduler, new Clock(settings.clockMHz), this.statistics);
    this.checker = new ProtocolChecker(settings);
    if (checked) this.controller.logCommands((command) => this.checker.check(command));
  }

  /** Sends the first `requests` of `pattern`, and runs until they have all been served. */
  run(pattern: Pattern, requests: number): this {
    let index = 0;
    const stream = (access: DdrAccess): boolean => {
      if (index === requests) return false;
      const { address, write = false, clock = 0 } = pattern(index++);
      access.address = address;
      access.write = write;
      access.clock = clock;
      return true;
    };
    new DdrFeeder(this.scheduler, [this.controller], 0, stream, () => {}).start();
    this.scheduler.run();
    return this;
  }

  get counts(): { [Name in keyof Declared]: Recorded[Declared[Name]["kind"]] } {
    return this.statistics.record().ddr[0] as DdrBench["counts"];
  }

  /** In 10^9 bytes a second, since time began. */
  get bandwidth(): number {
    const { bytesRead, bytesWritten } = this.counts;
    return (bytesRead + bytesWritten) / (this.scheduler.now / PICOSECONDS_PER_NANOSECOND);
  }

  get readLatencyNs(): number {
    const { sum, count } = this.counts.readLatencyNs;
    return sum / count;
  }
}
