/** Runs the product with a fault planted in its code. The files on disk stay as they are. */
import { join } from "node:path";
import { ROOT } from "./files.ts";
import { start } from "./processes.ts";

const asModule = (code) => `data:text/javascript,${encodeURIComponent(code)}`;

/** A loader hook. It throws if the text is gone, so that no test passes with nothing planted. */
const hook = ([file, before, after]) => `
  export async function load(url, context, next) {
    const loaded = await next(url, context);
    if (!url.endsWith(${JSON.stringify(`/dist/${file}.js`)})) return loaded;
    const [source, before] = [String(loaded.source), ${JSON.stringify(before)}];
    if (!source.includes(before)) throw new Error("nowhere to plant the fault: " + before);
    return { ...loaded, source: source.replace(before, ${JSON.stringify(after)}) };
  }`;

/** `fault` is a module, a piece of its text, and what replaces that. */
export function runPlanted(fault, args) {
  const register = `import { register } from "node:module"; register(${JSON.stringify(asModule(hook(fault)))});`;
  return start(process.execPath, ["--import", asModule(register), ...args], { cwd: ROOT }).done;
}

/** The command, from its modules and not from its bundle. */
export const wpirPlanted = (fault, line) =>
  runPlanted(fault, [join(ROOT, "dist/cli/main.js"), ...line.split(" ")]);
