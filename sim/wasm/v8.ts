// The two things that are asked of V8 itself. Its modules are loaded late, since a short run needs neither.

import { createRequire } from "node:module";

const require = createRequire(import.meta.url);

/** About this many bytes of a function's baseline code run before it is optimised. */
const USUAL_BUDGET = 1_800_000;
const PATIENT_BUDGET = 200_000_000;

function setFlag(flag: string): void {
  (require("node:v8") as typeof import("node:v8")).setFlagsFromString(flag);
}

/** What `compile` makes is optimised late. For plentiful code, optimising all that is warm costs more than it saves. */
export function optimisedLate(compile: () => WebAssembly.Module): WebAssembly.Module {
  setFlag(`--wasm-tiering-budget=${PATIENT_BUDGET}`);
  const module = compile();
  setFlag(`--wasm-tiering-budget=${USUAL_BUDGET}`);
  return module;
}

export function collectGarbage(): void {
  setFlag("--expose-gc");
  (require("node:vm") as typeof import("node:vm")).runInNewContext("gc()");
}
