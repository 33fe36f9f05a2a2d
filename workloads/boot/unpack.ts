import { Stop } from "../../models/isa/hart.ts";
import type { Cp0 } from "../../models/privileged/cp0.ts";
import { Callback, type Scheduler } from "../../sim/scheduler.ts";

/** A turn is short enough for the host to notice a signal between two. */
const TURN_INSTRUCTIONS = 1_000_000;
/** Several times what Debian's kernel takes. One that needs more goes on under the clock. */
const MOST_TURNS = 10_000;

/**
 * Starts a kernel's first core. A compressed kernel begins by unpacking itself, which takes three times the instructions
 * of the boot and says nothing about it. That runs off the clock, up to the first use of CP0 or of a device.
 */
export function unpackAndStart(cp0: Cp0, scheduler: Scheduler): void {
  let turns = 0;
  const turn = new Callback(() => {
    const unpacking = cp0.core.hart.run(TURN_INSTRUCTIONS, false) === Stop.Budget && ++turns < MOST_TURNS;
    if (unpacking) scheduler.schedule(turn, scheduler.now);
    else cp0.start();
  });
  scheduler.schedule(turn, scheduler.now);
}
