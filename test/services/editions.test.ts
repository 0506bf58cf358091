/** Requests that name their edition, and a server that keeps the edition before. */

import { once } from "node:events";
import {
  cpSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  writeFileSync,
} from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { pino } from "pino";
import { expect, onTestFinished, test, vi } from "vitest";
import { serve } from "../../index.ts";
import { MiB } from "../../shared/limits.ts";
import { noise, tempFolder } from "../support/files.ts";
import { startServer, until } from "../support/processes.ts";
import { begin, oneConnection, send } from "../support/requests.ts";
import { makeStore } from "../support/stores.ts";

const MINUTE = 60_000;

/** The shards of a store of one file. */
async function edition(seed, size = 1000) {
  const { shards, manifest } = await makeStore({ N: 2, K: 1, files: { a: noise(size, seed) } });
  const { storeId } = manifest;
  const [first, second] = shards.map((folder, at) => ({
    folder,
    id: storeId.slice(0, 16),
    offer: { storeId, index: at + 1 },
    headers: { "wpir-edition": `${storeId.slice(0, 16)}/${at + 1}` },
    data: readFileSync(join(folder, "data.bin")),
  }));
  return { ...first, second };
}

/** A folder to serve, whose shard `put` replaces. */
function folderWith(first) {
  const root = tempFolder();
  const folder = join(root, "shard");
  let count = 0;
  cpSync(first.folder, folder, { recursive: true });
  function put(next) {
    renameSync(folder, join(root, `replaced-${++count}`));
    cpSync(next.folder, folder, { recursive: true });
  }
  return { root, folder, put };
}

async function serving(first, options) {
  const { root, folder, put } = folderWith(first);
  const log = [];
  const logger = pino({}, { write: (line) => log.push(JSON.parse(line).msg) });
  const server = await serve(folder, { logger, ...options });
  onTestFinished(server.close);
  const ask = (route, more) => send(server.url + route, more);
  function isReplaced(fd) {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`).startsWith(join(root, "replaced-"));
    } catch {
      return false;
    }
  }
  return {
    server,
    folder,
    log,
    ask,
    update: (next) => server.reload(put(next)),
    offers: async () => (await ask("/v1/store")).json().editions,
    oldFilesOpen: () => readdirSync("/proc/self/fd").filter(isReplaced).length,
  };
}

function fakeTimeouts() {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
}

test("a request gets the edition that it names, and otherwise that of its connection", async () => {
  const [a, b] = [await edition("a"), await edition("b")];
  const { server, ask, update, offers } = await serving(a, { keepOldMs: MINUTE });
  const [early, late] = [oneConnection(), oneConnection()];
  expect((await ask("/v1/store", { agent: early })).json().editions).toEqual([a.offer]);
  await update(b);
  expect([server.storeId, await offers()]).toEqual([b.offer.storeId, [b.offer, a.offer]]);

  for (const [agent, own] of [
    [early, a],
    [late, b],
  ]) {
    for (const [headers, expected] of [
      [a.headers, a],
      [b.headers, b],
      [{}, own],
    ]) {
      const manifest = await ask("/v1/manifest", { agent, headers });
      const answer = await ask("/v1/query", {
        agent,
        headers: { ...headers, "content-type": "application/json" },
        body: JSON.stringify({ stripes: 1, query: [[0]] }),
      });
      expect([manifest.json(), answer.bytes]).toMatchObject([expected.offer, expected.data]);
      for (const reply of [manifest, answer]) expect(reply.headers["wpir-newest"]).toBe(b.id);
    }
    const identity = (await ask("/v1/store", { agent })).json();
    expect(identity).toMatchObject({ ...own.offer, editions: [b.offer, a.offer] });
  }
  expect((await ask("/v1/stats")).json()).toEqual({ index: 1, queries: 6, answerBytes: 6000 });
});

test("by default a reload withdraws the edition, even on a connection that still has it", async () => {
  const [a, b] = [await edition("a"), await edition("b")];
  const { ask, update, offers } = await serving(a);
  const agent = oneConnection();
  await ask("/v1/manifest", { agent });
  expect((await ask("/v1/shard", { agent, headers: a.headers })).bytes).toEqual(a.data);
  await update(b);
  expect(await offers()).toEqual([b.offer]);
  for (const route of ["manifest", "shard", "query", "compact", "diagonal", "linear"]) {
    const body = ["manifest", "shard"].includes(route) ? undefined : "a query";
    const reply = await ask(`/v1/${route}`, { agent, headers: a.headers, body });
    expect([reply.status, reply.headers["wpir-newest"], reply.json().message]).toEqual([
      409,
      b.id,
      `this server does not have edition ${a.id}; it has shard 1 of edition ${b.id}`,
    ]);
  }
  expect((await ask("/v1/shard", { agent })).bytes).toEqual(a.data);
  expect((await ask("/v1/store", { headers: a.headers })).status).toBe(200);
  expect((await ask("/v1/stats")).json().queries).toBe(2);
});

test("another shard and a malformed header are refused, after the token is checked", async () => {
  const a = await edition("a");
  const { ask } = await serving(a, { token: "t" });
  async function refusal(value, authorization = "Bearer t", route = "/v1/shard") {
    const reply = await ask(route, { headers: { authorization, "wpir-edition": value } });
    expect(reply.headers["wpir-newest"]).toBe(a.id);
    return `${reply.status} ${reply.json().message}`;
  }
  expect(await refusal(`${a.id}/2`)).toMatch(/^409 .* shard 1 of edition \w+, and not shard 2/);
  expect(await refusal(`${a.id}/2`, "")).toMatch(/^401/);
  expect(await refusal(`${a.id}/1`, "Bearer t", "/nothing")).toMatch(/^404/);
  expect(await refusal(`${a.id}/1`, "Bearer t", "/%zz")).toMatch(/^40[04]/);
  const twice = [`${a.id}/1`, `${a.id}/1`];
  for (const value of ["", a.id, `${a.id}/0`, `${a.id}/01`, `${a.offer.storeId}/1`, twice])
    expect(await refusal(value)).toMatch(/^400 the header wpir-edition must be the first 16 hex/);
});

test("the edition before is kept for its time, which reloading the same store does not restart", async () => {
  const [a, b, c] = [await edition("a"), await edition("b"), await edition("c")];
  const { ask, update, offers } = await serving(a, { keepOldMs: MINUTE });
  fakeTimeouts();
  await update(a);
  expect(await offers()).toEqual([a.offer]);
  await update(b);
  vi.advanceTimersByTime(MINUTE - 1);
  await update(b);
  expect(await offers()).toEqual([b.offer, a.offer]);
  vi.advanceTimersByTime(1);
  expect(await offers()).toEqual([b.offer]);
  expect((await ask("/v1/shard", a)).status).toBe(409);

  await update(c);
  vi.advanceTimersByTime(MINUTE - 1);
  await update(b);
  vi.advanceTimersByTime(MINUTE - 1);
  expect(await offers()).toEqual([b.offer, c.offer]);
  await update(b.second);
  expect(await offers()).toEqual([b.second.offer, c.offer]);
});

test.runIf(process.platform === "linux")(
  "an edition's memory and file are freed after its last answer, though clients stay connected",
  async () => {
    const [a, b] = [await edition("a", 16 * MiB), await edition("b", 2 * MiB)];
    const options = { keepOldMs: MINUTE, memory: 17 * MiB };
    const { server, ask, update, log, oldFilesOpen } = await serving(a, options);
    const kept = () => log.filter((line) => line.startsWith("the shard of"));
    const agent = oneConnection();
    await ask("/v1/store", { agent });
    await ask("/v1/manifest", { agent, headers: a.headers });
    fakeTimeouts();
    await update(b);
    const stalled = await begin(`${server.url}/v1/shard`, { headers: a.headers });
    const queued = connect(Number(new URL(server.url).port), "127.0.0.1");
    queued.write(
      `GET /v1/shard HTTP/1.1\r\nhost: test\r\nwpir-edition: ${a.id}/1\r\n\r\n`.repeat(3),
    );
    await once(queued, "readable");
    vi.advanceTimersByTime(MINUTE);
    vi.useRealTimers();
    queued.destroy();
    expect((await ask("/v1/shard", { agent, headers: a.headers })).status).toBe(409);
    expect([oldFilesOpen(), kept().at(-1)]).toEqual([1, expect.stringMatching(/from the disk/)]);

    expect(Buffer.concat(await stalled.toArray()).equals(a.data)).toBe(true);
    await until(() => kept().length === 3);
    expect([oldFilesOpen(), kept().at(-1)]).toEqual([0, expect.stringMatching(/held in memory/)]);
    expect((await ask("/v1/shard", { agent })).bytes.equals(b.data)).toBe(true);
  },
);

test("a reload that fails rejects and changes nothing, and a bad time is refused", async () => {
  const [a, b] = [await edition("a"), await edition("b")];
  const { server, ask, update, offers } = await serving(a, { keepOldMs: MINUTE });
  await update(b);
  const damaged = await edition("c");
  writeFileSync(join(damaged.folder, "data.bin"), b.data);
  await expect(update(damaged)).rejects.toThrow(/does not match its SHA-256/);
  expect(await offers()).toEqual([b.offer, a.offer]);
  expect((await ask("/v1/shard")).bytes).toEqual(b.data);
  await server.close();
  await expect(update(a)).rejects.toThrow("the server is closed");
  for (const keepOldMs of [-1, 2 ** 31])
    await expect(serve(a.folder, { keepOldMs })).rejects.toThrow(/0 ms to a day/);
});

test("the command keeps the edition before after SIGHUP", async () => {
  const [a, b] = [await edition("a"), await edition("b")];
  const { folder, put } = folderWith(a);
  const { url, child, text } = await startServer(folder, ["--keep-old", "600"]);
  put(b);
  child.kill("SIGHUP");
  await until(() => text("stderr").includes("now serving"));
  expect((await send(`${url}/v1/store`)).json().editions).toEqual([b.offer, a.offer]);
  expect((await send(`${url}/v1/shard`, { headers: a.headers })).bytes).toEqual(a.data);
});
