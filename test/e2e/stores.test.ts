/** Stores at their limits, and encodes that do not finish. */

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { repairShard } from "../../services/store/repair.ts";
import { times } from "../../shared/numbers.ts";
import { parseStrategyFile } from "../../theory/optimiser/file.ts";
import { ROOT, readJson, snapshot, tempFolder, writeFiles } from "../support/files.ts";
import {
  args,
  serverFlags,
  start,
  startServers,
  startWpir,
  succeeded,
  until,
  WPIR,
  wpir,
  wpirJson,
} from "../support/processes.ts";
import { fetchFile, makeStore, SAMPLE, serveStore } from "../support/stores.ts";
import { realise } from "../support/strategies.ts";

test.each(["SIGINT", "SIGKILL"])("an encode that gets %s leaves no half store", async (signal) => {
  const root = tempFolder();
  const out = join(root, "store");
  const encode = startWpir(args`encode -M 4 --file-size 500MiB --out ${out}`);
  await until(() => readdirSync(root).length > 0);
  await encode.kill(signal);
  expect([existsSync(out), readdirSync(root).length]).toEqual([
    false,
    signal === "SIGKILL" ? 1 : 0,
  ]);
  succeeded(await wpir`encode --out ${out}`);
  expect(readdirSync(root)).toEqual(["store"]);
});

test("an encode that runs out of space leaves the old store as it was, even under --force", async () => {
  const { out, root } = await makeStore();
  const before = snapshot(root);
  const limited = 'trap "" XFSZ; ulimit -f 100; exec "$@"';
  const { code, stderr } = await start(
    "sh",
    args`-c ${limited} sh ${process.execPath} ${WPIR} encode --file-size 1MiB --out ${out} --force`,
  ).done;
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/^wpir: cannot write 5 MiB of shards to ".*store": no space left.*\n$/),
  ]);
  expect(snapshot(root)).toEqual(before);
});

test("a store of 100,000 files", async () => {
  const { shards } =
    await wpirJson`encode -M 100,000 -N 2 -K 1 --file-size 8 --out ${join(tempFolder(), "store")}`;
  const { bytes } = succeeded(
    await wpir`get file-077777 --out - ${serverFlags(await startServers(shards))}`,
  );
  expect(bytes).toEqual(readFileSync(join(shards[0], "data.bin")).subarray(8 * 77_776, 8 * 77_777));
});

test("a folder of 10,000 files", async () => {
  const root = tempFolder();
  const files = Object.fromEntries(times(10_000, (at) => [`${at % 10}/${at}`, `${at}`]));
  const store =
    await wpirJson`encode ${writeFiles(join(root, "in"), files)} -N 3 -K 2 --out ${join(root, "store")}`;
  expect(`${(await fetchFile("7/4567", await serveStore(store), { leakageBits: 3 })).bytes}`).toBe(
    "4567",
  );
});

test.each([
  [255, 256],
  [256, 256],
  [257, 257],
])("N = %i over the field of %i: the last shards decode", async (N, field) => {
  const store = await makeStore({ N, K: 2, field });
  const servers = await serveStore({ shards: store.shards.slice(-3) });
  expect(await fetchFile("c", servers)).toMatchObject({
    bytes: SAMPLE.c,
    servers: [N - 2, N - 1, N],
  });
});

// These files were written by the first release. They are never regenerated.
const RELEASED = join(ROOT, "test/fixtures/format-1");

test.each([256, 7, 257])(
  "a format 1 store over the field of %i opens, and is what encode writes",
  async (field) => {
    const files = { "a.txt": "first file\n", "b/c.txt": "the second, longer file\n" };
    const shards = [1, 2, 3].map((index) => join(RELEASED, `gf${field}/shard-${index}`));
    expect(`${(await fetchFile("b/c.txt", await serveStore({ shards }))).bytes}`).toBe(
      files["b/c.txt"],
    );
    const fresh = await makeStore({ files, N: 3, K: 2, field });
    expect(snapshot(fresh.out)).toEqual(snapshot(join(RELEASED, `gf${field}`)));
    await repairShard(shards.slice(1), { index: 1, out: join(fresh.root, "rebuilt") });
    expect(snapshot(join(fresh.root, "rebuilt"))).toEqual(snapshot(shards[0]));
  },
);

test.each([256, 7, 257])(
  "a format 2 store over the field of %i opens, and is what encode writes",
  async (field) => {
    const files = { "a.txt": "first file\n", "b/c.txt": "the second, longer file\n", empty: "" };
    const sample = join(ROOT, `test/fixtures/format-2/gf${field}`);
    const shards = [1, 2, 3].map((index) => join(sample, `shard-${index}`));
    const servers = await serveStore({ shards });
    for (const [name, text] of Object.entries(files))
      expect(`${(await fetchFile(name, servers)).bytes}`).toBe(text);
    const fresh = await makeStore({ files, N: 3, K: 2, field, packed: true });
    expect(snapshot(fresh.out)).toEqual(snapshot(sample));
    await repairShard(shards.slice(1), { index: 1, out: join(fresh.root, "rebuilt") });
    expect(snapshot(join(fresh.root, "rebuilt"))).toEqual(snapshot(shards[0]));
  },
);

test.each(
  ["format-2", "format-3"].flatMap((format) =>
    readdirSync(join(ROOT, "test/fixtures", format))
      .filter((name) => name.endsWith(".json"))
      .map((name) => `${format}/${name}`),
  ),
)("the strategy file %s opens with its rate and leakage", (name) => {
  const bytes = readFileSync(join(ROOT, "test/fixtures", name));
  const { rate, leakageBits } = JSON.parse(bytes);
  expect(realise(parseStrategyFile(bytes))).toMatchObject({
    rate: expect.closeTo(rate, 9),
    leakageBits: expect.closeTo(leakageBits, 9),
  });
});

test.each(["zyqt", "ztsl", "olr", "mix", "pattern"])(
  "a format 1 %s strategy opens with its rate and leakage",
  (name) => {
    const { rate, leakageBits } = readJson(RELEASED, `${name}.json`);
    expect(realise(parseStrategyFile(readFileSync(join(RELEASED, `${name}.json`))))).toMatchObject({
      rate: expect.closeTo(rate, 9),
      leakageBits: expect.closeTo(leakageBits, 9),
    });
  },
);
