/**
 * Runs a command's bundle with the bytecode that the build saved for it, through the `cachedData` of
 * node:vm. Compiling the source is otherwise about a third of the time that a command takes to start.
 *
 * Bytecode suits only the Node that made it. So its file is named after that Node, and is left out of
 * the published package. Where there is no such file, or V8 rejects it, the source is compiled as usual.
 */
import fs = require("node:fs");
import modules = require("node:module");
import vm = require("node:vm");

const cacheFileOf = (bundle: string): string =>
  `${bundle}.${process.version}-${process.platform}-${process.arch}.cache`;

function savedBytecodeOf(bundle: string): Buffer | undefined {
  try {
    return fs.readFileSync(cacheFileOf(bundle));
  } catch {
    return undefined;
  }
}

/** `bundle` is the full path of a CommonJS file that needs only `require` and `__filename`. */
function runBundle(bundle: string): vm.Script {
  const source = `(function (require, __filename) {${fs.readFileSync(bundle, "utf8")}\n})`;
  const script = new vm.Script(source, { filename: bundle, cachedData: savedBytecodeOf(bundle) });
  script.runInThisContext()(modules.createRequire(bundle), bundle);
  return script;
}

/** For the build. V8 compiles a function at its first call, so the bytecode is saved after a run. */
function runAndSave(bundle: string): void {
  const script = runBundle(bundle);
  process.once("exit", () => fs.writeFileSync(cacheFileOf(bundle), script.createCachedData()));
}

export = { runBundle, runAndSave };
