/** Machines that lack something, and processes that are stopped for a while. */
import * as fs from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { tempFolder } from "../support/files.ts";
import { visit } from "../support/live.ts";
import {
  serverFlags,
  shell,
  start,
  startWpir,
  succeeded,
  until,
  WPIR,
} from "../support/processes.ts";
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

const underLimit = (kib, words, TMPDIR) =>
  start("bash", ["-c", `ulimit -v ${kib}; exec "$@"`, "-", process.execPath, WPIR, ...words], {
    env: { TMPDIR, NODE_OPTIONS: "--disable-wasm-trap-handler" },
  });

test.each([3_000_000, 4_000_000])(
  "under ulimit -v %i, live solves in both threads, fetches, and leaves no folder",
  async (kib) => {
    const TMPDIR = tempFolder();
    const live = underLimit(kib, ["live", "--no-open", "-M", 3, "-N", 3, "--leakage", 0.5], TMPDIR);
    await until(() => live.text("stdout").includes("\n") || live.text("stderr"));
    expect(live.text("stderr")).toBe("");
    const address = /http\S+/.exec(live.text("stdout"))[0];
    const visitor = await visit({ address, url: new URL(address) });
    // A new budget goes to the second thread while the first traces the new scheme's curve.
    for (const settings of [
      { scheme: "zyqt" },
      { leakage: 0.7 },
      { scheme: "auto" },
      { leakage: 0.9 },
    ])
      expect(await visitor.post({ do: "set", settings })).toEqual([200, '{"done":true}']);
    await visitor.post({ do: "fetch" });
    await until(() => visitor.state.fetched && visitor.state.curve.length > 0);
    expect([visitor.state.fetched.failure, visitor.state.log]).toEqual([undefined, []]);
    expect(await live.kill("SIGINT")).toMatchObject({ signal: "SIGINT", stderr: "" });
    expect(fs.readdirSync(TMPDIR)).toEqual([]);
  },
);

test("under too low a ulimit -v, live says so before it makes a folder", async () => {
  const TMPDIR = tempFolder();
  const { code, stderr } = await underLimit(2_000_000, ["live", "--no-open"], TMPDIR).done;
  expect([code, stderr]).toEqual([1, expect.stringMatching(/^wpir: .*raise ulimit -v.*\n$/)]);
  expect(fs.readdirSync(TMPDIR)).toEqual([]);
});

test("under ulimit -v 4000000, simulate has room for the kernels and the solver", async () => {
  const words = "simulate -M 3 -N 3 -K 2 --scheme zyqt --leakage 0.5 --retrievals 20 --seed 1";
  const { done } = underLimit(4_000_000, words.split(" "), tempFolder());
  expect(await done).toMatchObject({ code: 0, stderr: "" });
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
