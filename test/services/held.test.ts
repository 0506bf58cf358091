/** Shards that a server holds in memory: their answers, and the budget that editions share. */

import { once } from "node:events";
import { readFileSync, truncateSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { pino } from "pino";
import { describe, expect, onTestFinished, test } from "vitest";
import { encode, serve } from "../../index.ts";
import { reserveShard } from "../../protocol/answer/shard-data.ts";
import { answer } from "../../protocol/steps.ts";
import { startServer } from "../../services/server/listen.ts";
import { MemoryBudget } from "../../services/store/memory.ts";
import { plainGf256 } from "../../shared/field/gf256.ts";
import { diagonalRows } from "../../shared/formats/diagonal.ts";
import { Layout } from "../../shared/formats/layout.ts";
import { formFor, matrixOf, queryOf } from "../../shared/formats/query.ts";
import { MiB } from "../../shared/limits.ts";
import { times } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { plainAnswer, plainLinearAnswer } from "../support/answers.ts";
import { noise, tempFolder, writeFiles } from "../support/files.ts";
import { start, until, WPIR } from "../support/processes.ts";
import { fetchFile, filesOf, makeStore, openShards, SAMPLE } from "../support/stores.ts";

const ALONE = { N: 1, K: 1 };
const dataOf = (folder) => join(folder, "data.bin");
const copied = (chunks) => Array.from(chunks, (chunk) => Buffer.from(chunk));
const bytesOf = (shard, query) => Buffer.concat(copied(answer(shard, query).chunks));

function diagonalQuery(M, seed) {
  const random = seededRandom(seed);
  const picks = Uint32Array.from(times(M, () => random.int(4)));
  return { form: formFor(2, 5), first: 0, count: M, rows: diagonalRows(3, 2), picks };
}

/** A shard of noise, with no folder: once as if on a disk, and once held, where it cannot be read. */
function shardsOfNoise({ plain, ...shape }) {
  const layout = new Layout({ version: 1, field: 256, N: 3, K: 1, ...shape });
  if (plain) layout.field = plainGf256;
  const data = noise(layout.shardBytes);
  if (layout.field.symbolBytes === 2) for (let at = 1; at < data.length; at += 2) data[at] = 0;
  const held = reserveShard(layout);
  held.data.set(data);
  const read = (into, offset) => into.set(data.subarray(offset, offset + into.length));
  const files = times(shape.M, () => ({ size: shape.fileSize }));
  const manifest = { version: 1, field: layout.field.order, K: 1, files };
  return { manifest, data, onDisk: { index: 1, layout, read }, held: { index: 1, layout, held } };
}

describe("answers", () => {
  test.each([
    ["tiny files", 256, times(300, () => 37)],
    ["shares just over 8 KiB", 256, times(70, () => 17_401)],
    ["a packed store of two segments", 256, [1_500_001, 9000, 40, 1, 0]],
    ["a field of one byte", 7, times(20, () => 5001)],
    ["a field of two bytes", 257, times(20, () => 9001)],
  ])("over %s are as defined, both held and from the disk", async (_, field, sizes) => {
    const packed = sizes[0] !== sizes[1];
    const store = await makeStore({ files: filesOf(sizes), N: 3, K: 2, field, packed });
    const last = { shards: store.shards.slice(2) };
    const [onDisk] = await openShards(last);
    const [held] = await openShards(last, onTestFinished, new MemoryBudget());
    expect([onDisk.held, held.held.data.length]).toEqual([undefined, held.layout.shardBytes]);

    const [M, data, random] = [sizes.length, readFileSync(dataOf(held.folder)), seededRandom(1)];
    const sums = diagonalQuery(M, 2);
    const rows = times(2, () => times(2 * (M - 1), () => random.int(field)));
    const form = { kind: "linear", stripes: 2, outside: field };
    for (const [query, expected] of [
      [sums, plainAnswer(store.manifest, data, { stripes: 2, query: matrixOf(sums, M) })],
      [
        queryOf(form, { first: 1, count: M - 1 }, rows),
        plainLinearAnswer(store.manifest, data, { first: 1, stripes: 2, rows }),
      ],
      [queryOf(formFor(0, 1), { first: 0, count: M }, []), data],
    ])
      for (const shard of [onDisk, held]) expect(bytesOf(shard, query).equals(expected)).toBe(true);
  });

  test.each([
    ["with the plain kernels", { M: 40, fileSize: 8701, plain: true }],
    ["whose short shares have two segments", { M: 20, fileSize: 6001, N: 401, field: 409 }],
  ])("of a held shard %s are as defined", (_, shape) => {
    const { manifest, data, held } = shardsOfNoise(shape);
    const query = diagonalQuery(shape.M, 3);
    // The plain twin knows only the usual segment, so the other case is held against the disk.
    const expected = shape.N
      ? bytesOf(shardsOfNoise(shape).onDisk, query)
      : plainAnswer(manifest, data, { stripes: 2, query: matrixOf(query, shape.M) });
    expect(bytesOf(held, query).equals(expected)).toBe(true);
  });

  test.each([8701, 40_001])(
    "over held shares of %i bytes pause, and may take turns or move from the disk at a pause",
    (fileSize) => {
      const M = Math.floor((24 * MiB) / fileSize);
      const { onDisk, held } = shardsOfNoise({ M, fileSize });
      const queries = times(3, (seed) => diagonalQuery(M, seed));
      const moving = { ...onDisk };
      const running = [held, held, moving].map((shard, at) => answer(shard, queries[at]).chunks);
      const chunks = [[], [], []];
      for (let isDone = false; !isDone; moving.held = held.held) {
        const steps = running.map((generator, at) => {
          const { value, done } = generator.next();
          if (!done) chunks[at].push(Buffer.from(value));
          return done;
        });
        isDone = steps.every(Boolean);
      }
      for (const [at, query] of queries.entries()) {
        expect(chunks[at].filter(({ length }) => length === 0).length).toBeGreaterThanOrEqual(2);
        expect(Buffer.concat(chunks[at]).equals(bytesOf(onDisk, query))).toBe(true);
      }
    },
  );
});

describe("the budget", () => {
  test("is taken by the shards that fit, and given back by one that is closed or damaged", async () => {
    const { shards } = await makeStore();
    const budget = new MemoryBudget(2 * 3000);
    writeFileSync(dataOf(shards[4]), Buffer.alloc(3000));
    await expect(openShards({ shards: [shards[4]] }, () => {}, budget)).rejects.toThrow(/SHA-256/);
    const [first] = await openShards({ shards: [shards[0]] }, () => {}, budget);
    const [second, third] = await openShards({ shards: shards.slice(1, 3) }, undefined, budget);
    expect([first, second, third].map(({ held }) => Boolean(held))).toEqual([true, true, false]);
    expect(await third.hold()).toBe(false);
    first.close();
    expect([first.held, await third.hold()]).toEqual([undefined, true]);
  });

  test("keeps a server answering when its file is cut short, and must not be negative", async () => {
    const { shards } = await makeStore(ALONE);
    await expect(serve(shards[0], { memory: -1 })).rejects.toThrow(/0 bytes or more, got -1/);
    await expect(serve(shards[0], { memory: "1GiB" })).rejects.toThrow(/`memory` must be a number/);
    const server = await serve(shards[0]);
    onTestFinished(server.close);
    truncateSync(dataOf(shards[0]), 0);
    expect((await fetchFile("c", [server.url])).bytes).toEqual(SAMPLE.c);
  });

  test("covers all editions: a new shard is held once the old one's connections have ended", async () => {
    const old = await makeStore(ALONE);
    const lines = [];
    const logger = pino({}, { write: (line) => lines.push(JSON.parse(line).msg) });
    const kept = () => lines.filter((line) => line.startsWith("the shard of"));
    const server = await startServer(old.shards[0], { memory: 10_000, logger });
    onTestFinished(server.close);
    const socket = connect(Number(new URL(server.url).port), "127.0.0.1");
    socket.write("GET /healthz HTTP/1.1\r\nhost: test\r\n\r\n");
    await once(socket, "data");

    const files = { a: noise(4000, "new") };
    await encode({ ...ALONE, folder: writeFiles(tempFolder(), files), out: old.out, force: true });
    await server.reload();
    expect((await fetchFile("a", [server.url])).bytes).toEqual(files.a);
    expect(kept()).toEqual([
      expect.stringMatching(/is held in memory/),
      expect.stringMatching(/is read from the disk: --memory.* has no room/),
    ]);
    socket.destroy();
    await until(() => kept().length === 3);
    expect(kept()[2]).toMatch(/is held in memory/);
    truncateSync(dataOf(old.shards[0]), 0);
    expect((await fetchFile("a", [server.url])).bytes).toEqual(files.a);
  });
});

// Node reserves 10 GB of address space for each memory, so this limit has room for only the first.
test.runIf(process.platform === "linux" && process.versions.node.startsWith("20."))(
  "a server that cannot allocate the memory reads from the disk, and says so",
  async () => {
    const { shards } = await makeStore(ALONE);
    const words = [process.execPath, WPIR, "serve", shards[0], "--port", "0", "--memory", "1MiB"];
    const { text } = start("bash", ["-c", 'ulimit -v 16000000; exec "$@"', "-", ...words]);
    await until(() => text("stdout").includes("\n"));
    expect(text("stderr")).toMatch(/read from the disk: so much memory cannot be allocated/);
    expect((await fetchFile("c", [/http\S+/.exec(text("stdout"))[0]])).bytes).toEqual(SAMPLE.c);
  },
);
