import type { Signature } from "../../../sim/wasm/function.ts";
import { call, I32, i32 } from "../../../sim/wasm/values.ts";

/** Every generated function has this signature, and so has every call out: each other one would cost start-up time. */
export const SIGNATURE: Signature = { parameters: [I32, I32, I32], result: I32 };

/** What the interpreter asks of TypeScript, always for the hart that is running. */
export const enum Service {
  /** Returns the entry for `State.Pc`, or 0 if it cannot be fetched now. */
  Fetch,
  /** (bytes, intent). Returns the entry for `State.Address`, or 0 if the access cannot be made now. */
  Resolve,
  /** Carries out the store that went to the bounce buffer. */
  Commit,
  /** (delegate's number, word). Returns 0 if it raised an exception. */
  Delegate,
  /** (word). Returns the table index of its handler. */
  Decode,
  /** (slot's address, low word of the PC). */
  Hot,
  Count,
}

export const SERVICES: readonly Signature[] = Array.from({ length: Service.Count }, () => SIGNATURE);

export function ask(service: Service, first = i32(0), second = i32(0)): I32 {
  return call(I32, service, first, second, i32(0));
}

/** What a handler returns. */
export const enum Outcome {
  Next,
  /** A delay slot follows, and then `State.Target`. */
  Branched,
  Annulled,
  /** Nothing has happened. */
  Stopped,
}
