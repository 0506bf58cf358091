// Compiles the kernels and the TypeScript into dist/, and bundles the command.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import asc from "assemblyscript/asc";
import { build } from "esbuild";
import { licencesOf } from "./licences.mjs";

/** Large packages that few commands need. The bundle loads them from node_modules. */
const UNBUNDLED = [
  "highs",
  "fastify",
  "@fastify/cors",
  "@fastify/swagger",
  "pino",
  "@observablehq/plot",
  "linkedom",
  "yaml",
];

/**
 * Embeds the SIMD kernels in a module, so that shared/ loads them without touching the disk.
 * @returns {Promise<void>}
 */
async function buildKernels() {
  const flags = "-O3 --enable simd --runtime stub --importMemory --noAssert --outFile out.wasm";
  const source = "shared/field/simd/assembly/kernels.ts";
  const { error, stderr } = await asc.main([source, ...flags.split(" ")], {
    writeFile(_name, binary) {
      const base64 = Buffer.from(binary).toString("base64");
      const module = `// Built from ${source}.\nexport const binary: string = "${base64}";\n`;
      writeFileSync("shared/field/simd/binary.ts", module);
    },
  });
  if (error) throw new Error(stderr.toString());
}

/** @type {import("esbuild").BuildOptions} */
const BUNDLE = { bundle: true, minify: true, platform: "node", legalComments: "none" };

/**
 * Loading hundreds of small modules takes longer than retrieving 16 MiB, so the command is bundled.
 * @returns {Promise<string[]>} the files that went in
 */
async function bundleCommand() {
  const { metafile } = await build({
    ...BUNDLE,
    entryPoints: { main: "cli/main.ts", "solver-thread": "live/processes/solver-thread.ts" },
    outdir: "dist/bundle",
    splitting: true,
    format: "esm",
    external: UNBUNDLED,
    metafile: true,
    // The CommonJS packages in the bundle call this for Node's own modules.
    banner: { js: "const require = process.getBuiltinModule;" },
  });
  return Object.keys(metafile.inputs);
}

/** @type {import("esbuild").BuildOptions} */
const FOR_BROWSERS = { ...BUNDLE, platform: "browser", format: "esm", outdir: "dist/bundle" };

/**
 * The script and the style of `wpir live`.
 * @returns {Promise<string[]>} the files that went in
 */
async function bundlePage() {
  const entryPoints = ["live/processes/page.ts", "live/page/style.css"];
  const { metafile } = await build({
    ...FOR_BROWSERS,
    entryPoints,
    entryNames: "page",
    metafile: true,
  });
  return Object.keys(metafile.inputs);
}

/**
 * The script of the exported page. It holds that of its workers, and what the solver finds for the
 * paper's example. The page travels alone, so it has a list of licences of its own.
 * @returns {Promise<string[]>} the files that went in
 */
async function bundleExportedPage() {
  const server = await build({
    ...FOR_BROWSERS,
    entryPoints: ["live/workers/server.ts"],
    format: "iife",
    write: false,
    metafile: true,
  });
  const { solveExample } = await import(pathToFileURL("dist/live/workers/solver.js").href);
  const { metafile } = await build({
    ...FOR_BROWSERS,
    entryPoints: { exported: "live/workers/page.ts" },
    define: {
      SERVER_SCRIPT: JSON.stringify(server.outputFiles[0]?.text),
      SOLVED: JSON.stringify(await solveExample()),
    },
    metafile: true,
  });
  const inputs = Object.keys({ ...server.metafile.inputs, ...metafile.inputs });
  const own = `== mds-wpir\n\n${readFileSync("LICENSE", "utf8")}\n`;
  writeFileSync("dist/bundle/exported-licences.txt", own + licencesOf(inputs));
  return inputs;
}

/**
 * One command once more, as one CommonJS file, for cli/launch.cts.
 * @param {string} command
 * @param {string[]} external
 * @returns {Promise<string[]>} the files that went in
 */
async function bundleAlone(command, external) {
  const others = readdirSync("cli/commands").filter((name) => name !== `${command}.ts`);
  const { metafile } = await build({
    ...BUNDLE,
    entryPoints: ["cli/main.ts"],
    outfile: `dist/bundle/${command}.cjs`,
    external: [...external, ...others.map((name) => `./commands/${name}`)],
    supported: { "dynamic-import": false },
    define: { "import.meta.url": "__filename" },
    metafile: true,
  });
  return Object.keys(metafile.inputs);
}

/**
 * It is CommonJS, because starting the loader of ES modules takes time too.
 * @returns {Promise<void>}
 */
async function buildLauncher() {
  await build({ ...BUNDLE, entryPoints: ["cli/launch.cts"], outfile: "dist/bin/wpir.js" });
  writeFileSync("dist/bin/package.json", '{ "type": "commonjs" }\n');
}

await buildKernels();
rmSync("dist", { recursive: true, force: true });
execFileSync(process.execPath, ["node_modules/typescript/bin/tsc"], { stdio: "inherit" });
const inputs = await Promise.all([
  bundleCommand(),
  bundleAlone("get", UNBUNDLED),
  bundleAlone("lookup", UNBUNDLED),
  bundleAlone("serve", []),
  bundlePage(),
  bundleExportedPage(),
]);
writeFileSync("dist/bundle/LICENCES.txt", licencesOf(inputs.flat()));
await buildLauncher();
