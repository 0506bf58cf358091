// @ts-check
// Compiles the SIMD kernels, then the TypeScript. It is JavaScript because it runs before either.
import { execFileSync } from "node:child_process";
import { chmodSync, rmSync, writeFileSync } from "node:fs";
import asc from "assemblyscript/asc";

/** Embeds the kernels in a module, so that shared/ loads them without touching the disk. */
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

await buildKernels();
rmSync("dist", { recursive: true, force: true });
execFileSync(process.execPath, ["node_modules/typescript/bin/tsc"], { stdio: "inherit" });
chmodSync("dist/cli/main.js", 0o755);
