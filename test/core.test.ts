/** The core needs no socket, no disk and no Node. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { build } from "esbuild";
import fc from "fast-check";
import { expect, test } from "vitest";
import { encodeInMemory, shardInMemory } from "../protocol/encode.ts";
import { answer, query, recover } from "../protocol/steps.ts";
import { Layout } from "../shared/formats/layout.ts";
import { seededRandom } from "../shared/random.ts";
import * as node from "../shared/runtime/node.ts";
import * as web from "../shared/runtime/web.ts";
import { choose } from "../theory/optimiser/choose.ts";
import { planFor } from "../theory/strategy/sampler.ts";
import { settingFor } from "../theory/strategy/setting.ts";
import { noise, ROOT } from "./support/files.ts";
import { filesOf, makeStore } from "./support/stores.ts";

const listOf = (files) => Object.entries(files).map(([name, bytes]) => ({ name, bytes }));

/** `spoil` may change the shards first. */
async function retrieveAll(files, code, { scheme = "auto", bits = 0, spoil, ...demands }) {
  const { manifest, store, data } = encodeInMemory(listOf(files), code);
  spoil?.(data);
  const shards = data.map((bytes, at) => shardInMemory(store.layout, at + 1, bytes));
  const budget = { kind: "leakageBits", amount: bits };
  const { strategy } = await choose(scheme, settingFor(store, demands), budget);
  const random = seededRandom(1);
  return manifest.files.map(({ name, size }, m) => {
    const { queries, secret } = query(store, planFor(strategy, m, random), m, random);
    const answers = shards.map((shard, j) => answer(shard, queries[j]));
    const [pieces, kept] = [recover(store, secret, answers), []];
    let next = pieces.next();
    for (; !next.done; next = pieces.next())
      if (next.value.file === m) kept.push(Buffer.from(next.value.bytes));
    return { ...next.value, isRight: Buffer.concat(kept, size).equals(files[name]) };
  });
}

test.each([
  ["the paper's example", [2, 2], { N: 3, K: 2 }, { scheme: "olr", bits: 0.3 }],
  ["files of several segments", [1_500_000, 9], { N: 3, K: 2 }, {}],
  ["a packed store in a prime field", [700, 90, 0], { version: 2, field: 257 }, { bits: 1 }],
  ["colluding servers", [700, 90, 5], { K: 2 }, { collude: 2 }],
  ["a code with no redundancy", [70, 9, 5], { N: 3 }, {}],
])("query, answer and recover retrieve every file: %s", async (_, sizes, code, options) => {
  const full = { version: 1, field: 256, N: 5, K: 3, ...code };
  for (const result of await retrieveAll(filesOf(sizes), full, options))
    expect(result).toMatchObject({ isRight: true, isVerified: true, liars: [] });
});

test("recover notices a wrong shard, and with spare answers corrects it and names it", async () => {
  const [files, code] = [filesOf([60, 60]), { version: 1, field: 256, N: 6, K: 2 }];
  const spoil = (data) => data[1].set(noise(data[1].length));
  for (const result of await retrieveAll(files, code, { spoil, collude: 2 }))
    expect(result).toMatchObject({ isRight: false, isVerified: false });
  for (const result of await retrieveAll(files, code, { spoil, spare: 2 }))
    expect(result).toMatchObject({ isRight: true, isVerified: true, liars: [2] });
});

test.each([
  [256, false],
  [257, true],
])("the encoder in memory makes the store that is written to disk (%i)", async (field, packed) => {
  const files = filesOf([40, 1_500_000, 0]);
  const onDisk = await makeStore({ files, N: 3, K: 2, field, packed });
  const code = { version: packed ? 2 : 1, field, N: 3, K: 2 };
  const { manifest, data } = encodeInMemory(listOf(files), code);
  expect(manifest).toEqual(onDisk.manifest);
  for (const [at, shard] of onDisk.shards.entries())
    expect(readFileSync(join(shard, "data.bin")).equals(data[at])).toBe(true);
});

test("M files of one length are laid out as a list of them is", () => {
  const code = { version: 1, field: 257, N: 5, K: 3 };
  const listed = new Layout({ ...code, files: Array(9).fill({ size: 1001 }) });
  const counted = new Layout({ ...code, M: 9, fileSize: 1001 });
  const facts = (layout) => [layout.shardBytes, layout.offsetOf(4), layout.sizeOf(8)];
  expect([facts(listed), facts(counted)]).toEqual(Array(2).fill([9 * 668, 4 * 668, 1001]));
});

test("the runtimes of Node and of browsers give the same results", () => {
  const bytes = fc.uint8Array({ maxLength: 200 });
  const results = (runtime, a, b, text) => {
    const running = runtime.startSha256();
    running.update(a);
    const early = running.copy().digest();
    running.update(b);
    const blocks = [early, running.digest(), runtime.sha256(text), runtime.sha512(text)];
    blocks.push(runtime.shake256(text, 300), runtime.toUtf8(text));
    blocks.push(runtime.fromBase64(Buffer.from(a).toString("base64")));
    const order = Math.sign(runtime.compareBytes(a, b));
    return [blocks.map((block) => [...block]), runtime.sha256Hex(a), order];
  };
  const property = fc.property(bytes, bytes, fc.string({ unit: "binary" }), (...given) => {
    expect(results(web, ...given)).toEqual(results(node, ...given));
  });
  fc.assert(property, { seed: 1 });
  expect(Object.keys(web)).toEqual(Object.keys(node));
});

test("the whole core bundles for a browser with no shim, and retrieves without Node's globals", async () => {
  const { include, exclude } = JSON.parse(readFileSync(join(ROOT, "tsconfig.core.json")));
  const modules = include
    .flatMap((top) =>
      readdirSync(join(ROOT, "dist", top), { recursive: true }).map((name) => `./${top}/${name}`),
    )
    .filter(
      (path) =>
        path.endsWith(".js") &&
        !exclude.some((left) => path.startsWith(`./${left.replace(/\.ts$/, ".")}`)),
    );
  const contents = `${modules.map((path) => `import "${path}";`).join("\n")}
    import { encodeInMemory, shardInMemory } from "./protocol/encode.js";
    import { answer, query, recover } from "./protocol/steps.js";
    import { secureRandom } from "./shared/random.js";
    import { choose } from "./theory/optimiser/choose.js";
    import { planFor } from "./theory/strategy/sampler.js";
    import { settingFor } from "./theory/strategy/setting.js";
    const files = ["hi", "yo"].map((name) => ({ name, bytes: new TextEncoder().encode(name) }));
    const { store, data } = encodeInMemory(files, { version: 1, field: 256, N: 3, K: 2 });
    globalThis.result = choose("auto", settingFor(store), { kind: "leakageBits", amount: 0 }).then(({ strategy }) => {
      const random = secureRandom();
      const { queries, secret } = query(store, planFor(strategy, 1, random), 1, random);
      const answers = data.map((bytes, j) => answer(shardInMemory(store.layout, j + 1, bytes), queries[j]));
      return String.fromCharCode(...recover(store, secret, answers).next().value.bytes);
    });`;
  const stdin = { contents, resolveDir: join(ROOT, "dist") };
  const { outputFiles } = await build({ stdin, bundle: true, platform: "browser", write: false });
  const page = { TextEncoder, TextDecoder, atob, crypto };
  runInNewContext(outputFiles[0].text, page);
  expect(modules.length).toBeGreaterThan(100);
  expect(await page.result).toBe("yo");
});
