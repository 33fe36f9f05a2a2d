// Joins the command's modules, which tsc has written to dist/, into a few files. Node spends more time finding and
// linking 300 modules than running a small program, and V8 folds a constant only within the module that declares it.

import { isAbsolute } from "node:path";

/** What every simulation loads anyway. */
const SIMULATOR = /\/dist\/(sim|configs|models(?!\/privileged)|workloads\/(elf|linux))\//;

export default {
  input: { "cli/main": "dist/cli/main.js", "experiments/study/worker": "dist/experiments/study/worker.js" },
  external: (id) => !id.startsWith(".") && !isAbsolute(id),
  context: "undefined",
  treeshake: false,
  output: {
    dir: "dist",
    chunkFileNames: "chunks/[name].js",
    manualChunks: (id) => (SIMULATOR.test(id) ? "simulator" : undefined),
    hoistTransitiveImports: false,
  },
};
