// Loads the bundle that the build makes: a few CommonJS scripts, each with V8's bytecode beside it. Node 20's own
// loaders take no bytecode, and finding, parsing and compiling modules would cost as much as the rest of a short run.

import fs = require("node:fs");
import path = require("node:path");
import vm = require("node:vm");

const FOLDER = path.join(__dirname, "..", "bundle");
/** Node's modules that the bundle always names and a plain run never calls. */
const SELDOM_USED = ["node:child_process", "node:worker_threads"];

const loaded = new Map<string, { exports: unknown }>();

/** A module's code as a script: a function for `load` to call, in ASCII, which needs no decoding. */
function scriptOf(code: string): string {
  const escaped = code.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
  return `(function (module, exports, require, importModule, __filename) {${escaped}\n})`;
}

/** V8 checks its own version and flags, but cannot tell one build of Node from another. */
function bytecodeFile(file: string): string {
  return `${file}.${process.version}-${process.platform}-${process.arch}.bytecode`;
}

/** Bytecode that is missing, or that V8 refuses, only costs time. */
function compile(file: string): vm.Script {
  const bytecode = bytecodeFile(file);
  const cachedData = fs.existsSync(bytecode) ? fs.readFileSync(bytecode) : undefined;
  // Bytecode keeps the script's name, so that holds no part of the path where it was built.
  const filename = ["loongsim", "dist", "bundle", ...path.relative(FOLDER, file).split(path.sep)].join("/");
  return new vm.Script(fs.readFileSync(file, "latin1"), { filename, cachedData });
}

/** The bundle's `require`. What the bundle does not hold is left to Node. */
function load(name: string): unknown {
  if (SELDOM_USED.includes(name)) return new Proxy({}, { get: (_, key) => require(name)[key] });
  if (name.startsWith("node:")) return require(name);
  const file = path.join(FOLDER, name.endsWith(".js") ? name : `${name}.js`);
  let module = loaded.get(file);
  if (module === undefined) {
    if (!fs.existsSync(file)) return require(name);
    module = { exports: {} };
    loaded.set(file, module);
    compile(file).runInThisContext()(module, module.exports, load, (url: string) => import(url), file);
  }
  return module.exports;
}

export = { FOLDER, scriptOf, bytecodeFile, compile, load };
