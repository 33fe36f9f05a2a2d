/** The user's command or input is wrong. The message names the file, the place, the cause and the cure. */
export class InputError extends Error {
  override readonly name: string = "InputError";
}

/** The input was sound, but the simulation cannot go on: a deadlock, a watchdog, a limit of the host. */
export class SimulationError extends Error {
  override readonly name: string = "SimulationError";
}

/** The exit statuses that are not the guest's own. */
export const enum Status {
  BadInput = 2,
  Failed = 125,
  /** Plus the signal's number. */
  Signalled = 128,
}
