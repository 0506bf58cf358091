import {
  chmodSync,
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { InputError, retrieveAll } from "../../index.ts";
import { createManifest } from "../../shared/formats/manifest.ts";
import { range, times } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { noise, tempFolder } from "../support/files.ts";
import { start, startWpir, until, WPIR, wpir, wpirJson } from "../support/processes.ts";
import { hangUp, listen, proxies, spoil } from "../support/proxy.ts";
import { filesOf, makeStore, serveStore } from "../support/stores.ts";

const TREE = {
  "a/one": noise(900, 1),
  "a/deep/two": noise(70, 2),
  "b/three": noise(5000, 3),
  "b/empty": Buffer.alloc(0),
  "c/four": noise(333, 4),
  ...filesOf(times(40, (at) => 400 + 37 * at)),
};

const contentsOf = (folder) =>
  Object.fromEntries(
    readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ parentPath, name }) => join(parentPath, name))
      .map((path) => [path.slice(folder.length + 1), readFileSync(path)]),
  );

const some = (names) => Object.fromEntries(names.map((name) => [name, TREE[name]]));

async function fetchAll(names, servers, options = {}) {
  const [into, warnings] = [join(tempFolder(), "copy"), []];
  const onWarning = (warning) => warnings.push(warning);
  const receipt = await retrieveAll(names, { servers, into, onWarning, ...options });
  return { ...receipt, got: contentsOf(into), warnings: warnings.join("\n") };
}

const serveTree = async (options) => serveStore(await makeStore({ files: TREE, ...options }));

test.each([
  [{}, {}],
  [{ packed: true }, { leakageBits: 3 }],
  [
    { packed: true, field: 257 },
    { leakageBits: 1, repeatable: true },
  ],
  [
    { packed: true, N: 6, K: 2 },
    { leakageBits: 2, collude: 2, spare: 1 },
  ],
  [{ packed: true, N: 3, K: 3 }, { leakageBits: 2 }],
])("on a store of %j, names, folders and / come back under %j", async (store, policy) => {
  const urls = await serveTree(store);
  const few = await fetchAll(["a/", "f3", "./b/empty", "a/one"], urls, policy);
  expect(few.got).toEqual(some(["a/one", "a/deep/two", "f3", "b/empty"]));
  expect(few.leakageBits).toBeCloseTo(4 * few.each.leakageBits, 9);
  const all = await fetchAll(["/"], urls, policy);
  expect([all.got, all.leakageBits, all.rounds]).toEqual([TREE, 0, 1]);
});

test("a crowd that many files drew is downloaded once, from K servers or K + S", async () => {
  const store = await makeStore({ files: TREE, packed: true, N: 6, K: 2 });
  const urls = await serveStore(store);
  const bytes = readFileSync(join(store.shards[0], "data.bin")).length;
  for (const isReleased of [false, true]) {
    const seen = await proxies(urls, {}, isReleased);
    expect((await fetchAll(["/"], seen.urls)).answerBytes).toBe(2 * bytes);
    expect(seen.map(({ queries }) => queries.length)).toEqual(times(6, () => 1));
  }
  const lying = await proxies(urls, { 1: spoil });
  const result = await fetchAll(["/"], lying.urls, { spare: 2 });
  expect(result).toMatchObject({ got: TREE, rounds: 1, answerBytes: 4 * bytes });
  expect(result.corrected).toEqual(lying[0].queries[0].path === "/v1/shard" ? [1] : []);
});

test("a slow link holds up no other", async () => {
  const urls = await serveTree();
  const slow = async () => {
    while (seen.slice(1).some(({ queries }) => queries.length < 4)) await setTimeout(5);
  };
  const seen = await proxies(urls, { 1: slow });
  const names = ["f1", "f2", "f3", "f4"];
  expect((await fetchAll(names, seen.urls, { timeoutMs: 5000 })).rounds).toBe(1);
});

test("a fault restarts the whole list, and a liar is named", async () => {
  const urls = await serveTree({ N: 4, K: 2 });
  const names = ["f1", "f2", "c/four"];
  const dying = await proxies(urls, {
    2: (request) => (request.turn > 1 ? hangUp(request) : undefined),
  });
  expect(await fetchAll(names, dying.urls)).toMatchObject({ got: some(names), rounds: 2 });
  expect(dying.map(({ queries }) => queries.length)).toEqual([6, 3, 6, 6]);
  const lying = await proxies(urls, { 3: spoil });
  const result = await fetchAll(names, lying.urls);
  expect(result).toMatchObject({ got: some(names), rounds: 5 });
  expect(result.warnings).toMatch(/server 3 .* sent wrong data/);
});

test("a count that names a folder is warned of, and --pad-to changes it", async () => {
  const seen = await proxies(await serveTree());
  expect((await fetchAll(["a/"], seen.urls)).warnings).toMatch(/1 other folder has that many/);
  expect((await fetchAll(["c/"], seen.urls)).warnings).toMatch(/besides "c\/"/);
  for (const { queries } of seen) queries.length = 0;
  expect(await fetchAll(["a/"], seen.urls, { padTo: 5 })).toMatchObject({
    got: some(["a/one", "a/deep/two"]),
    files: { length: 2 },
    asked: 5,
    warnings: "",
  });
  expect(seen.map(({ queries }) => queries.length)).toEqual(times(5, () => 5));
  for (const padTo of [1, 46])
    await expect(fetchAll(["a/"], seen.urls, { padTo })).rejects.toThrow(/--pad-to/);
});

describe("before any query", () => {
  async function refusal(names, servers, into) {
    const error = await retrieveAll(names, { servers, into, cache: false }).catch(
      (thrown) => thrown,
    );
    expect(error).toBeInstanceOf(InputError);
    return error.message;
  }

  test("all unknown names and unwritable places are listed, and the folder is left as it was", async () => {
    const seen = await proxies(await serveTree());
    const [into, outside] = [tempFolder(), tempFolder()];
    symlinkSync(outside, join(into, "a"));
    symlinkSync(join(outside, "target"), join(into, "f1"));
    mkdirSync(join(into, "f2"));
    writeFileSync(join(into, "f3"), "old");
    chmodSync(join(into, "f3"), 0o444);
    writeFileSync(join(into, "c"), "a file");
    const names = ["nowhere", "none/", "b", "a/one", "f1", "f2", "f3", "c/four", "f4"];
    const message = await refusal(names, seen.urls, into);
    expect(names.filter((name) => !message.includes(`"${name}"`))).toEqual(["f4"]);
    expect(message).toMatch(
      /^8 names.*use "b\/".*is a link.*not a plain file.*read-only.*not a folder/,
    );
    expect([readdirSync(into).length, readdirSync(outside), seen[0].queries]).toEqual([5, [], []]);
  });

  test.each([
    ["../up"],
    ["/etc/absolute"],
    ["a/../../up"],
    ["a//b"],
    ["nul\0"],
    ["x".repeat(256)],
    ["a", "a/b"],
  ])("a server's name %j is refused", async (...names) => {
    const files = names.map((name) => ({ name, size: 1, sha256: "0".repeat(64) }));
    const manifest = createManifest({ version: 1, field: 256, N: 1, K: 1 }, files);
    const paths = [];
    const url = await listen(({ url: path }, response) => {
      paths.push(path);
      response
        .writeHead(path === "/v1/manifest" ? 200 : 404)
        .end(JSON.stringify({ ...manifest, index: 1 }));
    });
    const root = tempFolder();
    expect(await refusal(["/"], [url], join(root, "in", "side"))).toMatch(/cannot write/);
    expect([readdirSync(root), paths]).toEqual([[], ["/v1/store", "/v1/manifest"]]);
  });
});

test("names that differ only in case never share a place, and a hard link is not written through", async () => {
  const files = { README: noise(50, 1), readme: noise(60, 2) };
  const [into, outside] = [tempFolder(), join(tempFolder(), "other")];
  writeFileSync(outside, "old");
  linkSync(outside, join(into, "README"));
  const servers = await serveStore(await makeStore({ files, N: 2, K: 1 }));
  await retrieveAll(["/"], { servers, into });
  expect([contentsOf(into), readFileSync(outside, "utf8")]).toEqual([files, "old"]);
});

test("a retrieval that fails leaves the folder as it was", async () => {
  const seen = await proxies(await serveTree({ N: 3, K: 3 }), { 1: spoil });
  const into = tempFolder();
  writeFileSync(join(into, "f1"), "old");
  await expect(retrieveAll(["f1", "a/"], { servers: seen.urls, into })).rejects.toThrow(/SHA-256/);
  expect([readdirSync(into), `${readFileSync(join(into, "f1"))}`]).toEqual([["f1"], "old"]);
});

test("long answers of one link share a temporary file", async () => {
  const files = filesOf(range(7).map((at) => (at < 6 ? 4_000_000 + at : 1)));
  const servers = await serveStore(await makeStore({ files, N: 6, K: 1, packed: true }));
  const names = range(6).map((at) => `f${at}`);
  const { got, answerBytes } = await fetchAll(names, servers, { leakageBits: 9, spare: 3 });
  expect(answerBytes).toBeGreaterThan(64 * 2 ** 20);
  expect(names.filter((name) => !got[name].equals(files[name]))).toEqual([]);
});

test("the command gives a receipt, and points at --into", async () => {
  const [servers, into] = [(await serveTree({ packed: true })).join(), join(tempFolder(), "copy")];
  const receipt = await wpirJson`get b/ f0 --into ${into} --leakage 2 --server ${servers}`;
  expect(receipt).toMatchObject({ leakageBits: expect.closeTo(6, 6), asked: 3 });
  expect(receipt.files.map(({ name }) => name).sort()).toEqual(["b/empty", "b/three", "f0"]);
  expect(existsSync(join(into, "b/three"))).toBe(true);
  for (const result of await Promise.all([
    wpir`get f0 --out ${into} --server ${servers}`,
    wpir`get f0 f1 --out x --server ${servers}`,
  ]))
    expect(result).toMatchObject({ code: 2, stderr: expect.stringMatching(/use --into/) });
});

test.each([
  ["sums", { N: 4, K: 2 }, {}],
  ["star", { N: 5, K: 2, packed: true }, { collude: 2, spare: 1 }],
  ["K = N", { N: 3, K: 3, packed: true }, {}],
])("for %s, faults are met alike for every list of one length", async (name, store, demands) => {
  const state = { spoiled: [], endsAt: [] };
  const meddlerFor = (at) => (request) => {
    if (request.turn >= state.endsAt[at]) return hangUp(request);
    return state.spoiled[at]?.includes(request.turn) ? spoil(request) : undefined;
  };
  const meddlers = Object.fromEntries(range(store.N).map((at) => [at + 1, meddlerFor(at)]));
  // Among 45 files, an answer is empty, and so cannot be spoiled, about once in 10^12.
  const seen = await proxies(await serveTree(store), meddlers);
  const random = seededRandom(1, name);
  const kinds = new Set();
  for (const _ of range(5)) {
    Object.assign(state, { spoiled: [], endsAt: [] });
    state.spoiled[random.int(store.N)] = range(12).filter(() => random.int(2) === 0);
    state.endsAt[random.int(2 * store.N)] = 1 + random.int(8);
    const outcomes = [];
    for (const names of [
      ["b/three", "f39"],
      ["b/empty", "a/deep/two"],
    ]) {
      for (const { queries } of seen) queries.length = 0;
      const failed = await fetchAll(names, seen.urls, demands).then(
        () => false,
        () => true,
      );
      outcomes.push([failed, ...seen.map(({ queries }) => queries.length)]);
    }
    expect(outcomes[1]).toEqual(outcomes[0]);
    kinds.add(`${outcomes[0]}`);
  }
  expect(kinds.size).toBeGreaterThan(1);
});

test("after Ctrl-C, the folder is as it was", async () => {
  const seen = await proxies(await serveTree(), {
    1: ({ turn }) => (turn > 1 ? false : undefined),
  });
  const into = tempFolder();
  writeFileSync(join(into, "f1"), "old");
  const running = startWpir(["get", "f1", "f2", "--into", into, "--server", seen.urls.join()]);
  await until(() => seen[0].queries.length > 1);
  running.child.kill("SIGINT");
  await running.done;
  expect([readdirSync(into), `${readFileSync(join(into, "f1"))}`]).toEqual([["f1"], "old"]);
});

test("on a disk that fills up, no file is cut short", async () => {
  const [servers, into] = [(await serveTree({ packed: true })).join(), tempFolder()];
  writeFileSync(join(into, "f1"), "old");
  const script = `trap '' XFSZ; ulimit -f 8; exec node "$0" get / --no-cache --into "$1" --server "$2"`;
  const { code, stderr } = await start("bash", ["-c", script, WPIR, into, servers]).done;
  expect([code !== 0, stderr]).toEqual([true, expect.stringMatching(/cannot write to/)]);
  expect(contentsOf(into)).toEqual({ f1: Buffer.from("old") });
});
