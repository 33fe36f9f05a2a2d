// Makes the bundle that sim/bundle.cts loads, from the modules that tsc has written to dist/. Besides starting sooner,
// it runs faster, since V8 folds a constant only within the module that declares it.

import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, join, posix } from "node:path";
import { setFlagsFromString } from "node:v8";
import { build } from "esbuild";
import bundle from "./dist/sim/bundle.cjs";

const ENTRIES = {
  command: "dist/cli/main.js",
  library: "dist/experiments/index.js",
  worker: "dist/experiments/study/worker.js",
};

/** Each becomes one script. Those that start workers from files of their own cannot. */
const PACKAGES = [
  "@observablehq/plot",
  "cli-progress",
  "commander",
  "csv-stringify/sync",
  "fastpriorityqueue",
  "linkedom/worker",
  "simple-statistics",
  "yaml",
  "zod",
];

/** All that simulates, and with what these import, all that a plain run needs. */
const SIMULATOR = /\/dist\/(sim|configs|models|workloads|experiments\/(run|output|target)\.js|reports\/text\/run\.js)/;

/** Saves a script with the bytecode of all its functions, where V8 would leave each until its first call. */
function saveScript(file, code) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, bundle.scriptOf(code));
  setFlagsFromString("--no-lazy");
  const script = bundle.compile(file);
  // Bytecode is good only under the flags with which it was saved.
  setFlagsFromString("--lazy");
  writeFileSync(bundle.bytecodeFile(file), script.createCachedData());
}

/** The licences of the packages that these files belong to. */
function licencesOf(files) {
  const folders = new Set(files.map((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0]).filter(Boolean));
  return [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    const texts = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
    return [`${name} ${version}: ${license}`, ...texts.map((file) => readFileSync(join(folder, file)))].join("\n\n");
  });
}

async function savePackages() {
  const { outputFiles, metafile } = await build({
    entryPoints: PACKAGES.map((name) => ({ in: name, out: name })),
    outdir: bundle.FOLDER,
    bundle: true,
    platform: "node",
    mainFields: ["module", "main"],
    metafile: true,
    write: false,
  });
  for (const { path, text } of outputFiles) saveScript(path, text);
  writeFileSync(join(bundle.FOLDER, "LICENSES.txt"), licencesOf(Object.keys(metafile.inputs)).join("\n\n----\n\n"));
}

/** Replaces an entry's module by one that has the same exports, from the bundle. */
function forward({ name, exports }) {
  const loader = posix.relative(posix.dirname(ENTRIES[name]), "dist/sim/bundle.cjs");
  const lines = [
    'import { createRequire } from "node:module";',
    `const entry = createRequire(import.meta.url)("${loader}").load("${name}");`,
    ...exports.map((each) => `export ${each === "default" ? each : `const ${each} =`} entry.${each};`),
  ];
  writeFileSync(ENTRIES[name], `${lines.join("\n")}\n`);
}

const scripts = {
  name: "scripts",
  // A script has no loader of Node's behind it, only the functions that it is given.
  resolveId: (id) => (id === "node:module" ? id : null),
  load: (id) => (id === "node:module" ? "export const createRequire = () => require;" : null),
  resolveImportMeta: (key) => (key === "url" ? 'require("node:url").pathToFileURL(__filename).href' : null),
  renderDynamicImport: ({ moduleId }) =>
    moduleId.endsWith("plugins.js") ? { left: "importModule(", right: ")" } : null,

  async writeBundle(_, chunks) {
    rmSync(bundle.FOLDER, { recursive: true });
    await savePackages();
    for (const chunk of Object.values(chunks)) {
      saveScript(join(bundle.FOLDER, chunk.fileName), chunk.code);
      if (chunk.isEntry) forward(chunk);
    }
  },
};

export default {
  input: ENTRIES,
  external: (id) => !id.startsWith(".") && !isAbsolute(id) && id !== "node:module",
  context: "undefined",
  treeshake: false,
  plugins: [scripts],
  output: {
    dir: bundle.FOLDER,
    format: "cjs",
    exports: "named",
    dynamicImportInCjs: false,
    externalLiveBindings: false,
    chunkFileNames: "[name].js",
    manualChunks: (id) => (SIMULATOR.test(id) ? "simulator" : undefined),
    hoistTransitiveImports: false,
  },
};
