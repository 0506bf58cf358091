/** Machines that lack something, and processes that are stopped for a while. */
import * as fs from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { tempFolder } from "../support/files.ts";
import { serverFlags, shell, start, startWpir, succeeded, WPIR } from "../support/processes.ts";
import { proxies } from "../support/proxy.ts";
import { makeStore, SAMPLE, serveStore } from "../support/stores.ts";

test.runIf(process.arch === "x64")(
  "without SIMD, the plain kernels give the same bytes, with one warning",
  async () => {
    const store = await makeStore();
    const out = join(store.root, "plain");
    const plainly = async (...words) => {
      const result = succeeded(
        await start(process.execPath, ["--no-enable-sse4-1", WPIR, ...words]).done,
      );
      expect(result.stderr.match(/using the plain kernels.*no SIMD/g)).toHaveLength(1);
      return result;
    };
    await plainly("encode", store.folder, "--out", out);
    const lastShard = (folder) => fs.readFileSync(join(folder, "shard-5/data.bin"));
    expect(lastShard(out)).toEqual(lastShard(store.out));
    const { bytes } = await plainly(
      "get",
      "a",
      "--out",
      "-",
      ...serverFlags(await serveStore(store)),
    );
    expect(bytes).toEqual(SAMPLE.a);
  },
);

test("under ulimit -v, one line names the cause, and its advice works", async () => {
  const command = "ulimit -v 8000000; wpir simulate -N 2 -K 1 --retrievals 5 --seed 1";
  const { code, stderr } = await shell(command);
  // Later releases of Node notice the limit themselves.
  if (code !== 0) expect(stderr).toMatch(/^wpir: WebAssembly cannot reserve .*ulimit -v.*\n$/);
  const env = { NODE_OPTIONS: "--disable-wasm-trap-handler" };
  expect(await shell(command, { env })).toMatchObject({ code: 0, stderr: "" });
});

test("time spent suspended is not held against the servers", async () => {
  const urls = await serveStore(await makeStore({ N: 2, K: 1 }));
  async function suspend({ turn }) {
    if (turn > 1) return;
    client.child.kill("SIGSTOP");
    await setTimeout(2500);
    client.child.kill("SIGCONT");
    await setTimeout(100);
  }
  const seen = await proxies(urls, { 1: suspend });
  const client = startWpir([
    "simulate",
    "--retrievals",
    20,
    "--seed",
    1,
    "--timeout",
    "1s",
    ...serverFlags(seen),
  ]);
  expect(await client.done).toMatchObject({ code: 0, stderr: "" });
});

test("a store that cannot be removed while it is open, as on Windows, is removed afterwards", async () => {
  const folder = tempFolder();
  const refuseOnce = `
    import fs from "node:fs";
    import { syncBuiltinESMExports } from "node:module";
    const real = fs.rmSync;
    fs.rmSync = (path, options) => {
      if (path.includes("partial")) return real(path, options);
      fs.rmSync = real;
      syncBuiltinESMExports();
      console.error("refused");
      throw Object.assign(new Error(), { code: "EBUSY" });
    };
    syncBuiltinESMExports();`;
  const preload = ["--import", `data:text/javascript,${encodeURIComponent(refuseOnce)}`];
  const words = [...preload, WPIR, ..."simulate -N 2 -K 1 --retrievals 5 --seed 1".split(" ")];
  const result = await start(process.execPath, words, { env: { TMPDIR: folder } }).done;
  expect([result, fs.readdirSync(folder)]).toMatchObject([{ code: 0, stderr: "refused\n" }, []]);
});
