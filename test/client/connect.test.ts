/** The client that stays connected. test/e2e/updates.test.ts has its behaviour over time. */
import { getEventListeners } from "node:events";
import { expect, onTestFinished, test, vi } from "vitest";
import { connect as connectInBrowser } from "../../client/web/index.ts";
import { connect, InputError } from "../../index.ts";
import { sum, times } from "../../shared/numbers.ts";
import { until } from "../support/processes.ts";
import { listen, proxies, spoil } from "../support/proxy.ts";
import { makeStore, SAMPLE, serveStore } from "../support/stores.ts";
import { makeTable } from "../support/tables.ts";
import { deployment, open } from "../support/updates.ts";

const rowFor = (at) => ({ word: `word${at}`, meaning: `meaning ${at}` });

const statsOf = (urls) =>
  Promise.all(urls.map(async (url) => (await fetch(`${url}/v1/stats`)).json()));

// The browser's link runs under Node too, since it needs only `fetch`.
test.each([
  ["Node", connect],
  ["a browser", connectInBrowser],
])(
  "with the link of %s, overlapping lookups each get their rows and their bytes",
  async (_, start) => {
    const table = makeTable();
    const urls = await serveStore(table, { token: "secret" });
    const client = await start({ servers: urls, leakageBits: 2, token: "secret", cache: false });
    expect(client.about).toMatchObject({ kind: "table", rows: 300, key: "word", M: 16, N: 5 });
    const found = await Promise.all(times(100, (at) => client.lookup(`word${4 * at}`)));
    expect(found.map(({ rows }) => rows)).toEqual(
      times(100, (at) => (at < 75 ? [rowFor(4 * at)] : [])),
    );
    await client.close();
    const headers = { authorization: "Bearer secret" };
    const stats = await Promise.all(
      urls.map(async (url) => (await fetch(`${url}/v1/stats`, { headers })).json()),
    );
    expect(sum(found.map(({ receipt }) => receipt.answerBytes))).toBe(
      sum(stats.map(({ answerBytes }) => answerBytes)),
    );
    await expect(client.lookup("word1")).rejects.toThrow("the client is closed");
  },
);

test("lookupAll keeps the order asked, and padding hides the number of keys", async () => {
  const { urls, takeQueries } = await deployment(makeTable());
  const client = await open(urls, { leakageBits: 4 });
  const { results, receipt } = await client.lookupAll(["word9", "none", "word2"], { padTo: 5 });
  expect(results).toEqual([
    { key: "word9", rows: [rowFor(9)] },
    { key: "none", rows: [] },
    { key: "word2", rows: [rowFor(2)] },
  ]);
  expect(receipt).toMatchObject({ asked: 5, leakageBits: 20 });
  expect(takeQueries().map(({ length }) => length)).toEqual([5, 5, 5, 5, 5]);
});

test.each([false, true])(
  "a folder's files are listed and come back as bytes (packed: %s)",
  async (packed) => {
    const urls = await serveStore(await makeStore({ packed }));
    const client = await open(urls, { leakageBits: 0.5 });
    const listed = await client.list();
    expect(listed.map(({ name }) => name).sort()).toEqual(Object.keys(SAMPLE));
    for (const { name, sha256 } of listed) {
      const { bytes, receipt } = await client.get(name);
      expect(Buffer.from(bytes)).toEqual(SAMPLE[name]);
      expect(bytes.buffer.byteLength).toBe(SAMPLE[name].length);
      expect(receipt).toMatchObject({ name, sha256, rounds: 1 });
    }
    await expect(client.get("d")).rejects.toThrow(InputError);
    await expect(client.lookup("a")).rejects.toThrow(/is not a table; fetch one with `get`/);
    expect((await client.get("a")).receipt.servers).toEqual([1, 2, 3, 4, 5]);
    expect(client.warnings).toEqual([]);
  },
);

test("a mistake in an option is refused before any query", async () => {
  const urls = await serveStore(makeTable());
  const refused = (options) => expect(connect({ servers: urls, ...options })).rejects;
  await refused({ leakage: 8 }).toThrow(/leakageBits/);
  await refused({ colour: "red" }).toThrow(/no option `colour`/);
  await refused({ leakageBits: "8" }).toThrow(InputError);
  await refused({ epsilon: 1 }).toThrow(/a table takes no --epsilon/);
  await refused({ collude: 4 }).toThrow(InputError);
  await refused({ servers: [] }).toThrow(/no servers/);
  await expect(connectInBrowser({ servers: urls, ca: "x" })).rejects.toThrow(/leave `ca` out/);
  const client = await open(urls);
  await expect(client.lookup("a", { leakageBits: 0 })).rejects.toThrow(/give it to connect/);
  await expect(client.lookup("a", { padTo: 3 })).rejects.toThrow(/only lookupAll/);
  await expect(client.lookup("a", AbortSignal.abort())).rejects.toThrow(/such as \{ signal \}/);
  await expect(client.lookup(7)).rejects.toThrow(InputError);
  await expect(client.get("a")).rejects.toThrow(/look a key up in it with `lookup`/);
  await expect(client.list()).rejects.toThrow(/is a table/);
  expect((await statsOf(urls)).map(({ queries }) => queries)).toEqual([0, 0, 0, 0, 0]);
});

test("maxDownload holds for a file, and is refused before any query", async () => {
  const urls = await serveStore(await makeStore());
  const client = await open(urls, { maxDownload: 1000 });
  await expect(client.get("b")).rejects.toThrow(/max-download/);
  expect((await statsOf(urls)).map(({ queries }) => queries)).toEqual([0, 0, 0, 0, 0]);
});

test("an aborted call rejects with its reason, blames no server, and spares the other calls", async () => {
  const { urls, meddlers, seen } = await deployment(makeTable());
  const client = await open(urls);
  meddlers[2] = ({ turn }) => (turn === 1 ? false : undefined);
  const [control, reason] = [new AbortController(), new Error("no longer wanted")];
  const aborted = client.lookup("word1", { signal: control.signal });
  await until(() => seen[1].queries.length === 1);
  const other = client.lookup("word2");
  control.abort(reason);
  await expect(aborted).rejects.toBe(reason);
  await expect(client.lookup("word3", { signal: control.signal })).rejects.toBe(reason);
  expect((await other).rows).toEqual([rowFor(2)]);
  expect(seen.map(({ queries }) => queries.length)).toEqual([2, 2, 2, 2, 2]);
  expect(client.about.servers).toHaveLength(5);
  expect(client.warnings).toEqual([]);
});

test("calls that share a signal add one listener to it, and all end with it", async () => {
  const client = await open(await serveStore(makeTable()));
  const control = new AbortController();
  const calls = times(12, (at) => client.lookup(`word${at}`, { signal: control.signal }));
  expect(getEventListeners(control.signal, "abort")).toHaveLength(1);
  control.abort("enough");
  expect((await Promise.allSettled(calls)).map(({ reason }) => reason)).toEqual(
    times(12, () => "enough"),
  );
  expect(getEventListeners(control.signal, "abort")).toHaveLength(0);
});

test("a server that is down is found out even if every call is aborted before it fails", async () => {
  const { urls, meddlers, seen, servers } = await deployment(makeTable());
  const client = await open(urls);
  meddlers[5] = () => false;
  const control = new AbortController();
  const call = client.lookup("word1", { signal: control.signal });
  await until(() => seen[4].queries.length === 1);
  await servers[4].close();
  control.abort("too late");
  await expect(call).rejects.toBe("too late");
  await until(() => client.about.servers.length === 4);
  expect((await client.lookup("word1")).receipt.rounds).toBe(1);
});

test("after an idle spell, a file that an update added is found at the first try", async () => {
  const { urls, update } = await deployment(await makeStore());
  const client = await open(urls);
  await update(await makeStore({ files: { ...SAMPLE, added: Buffer.from("new") } }));
  const uptime = process.uptime;
  const clock = vi.spyOn(process, "uptime").mockImplementation(() => uptime() + 60);
  onTestFinished(() => clock.mockRestore());
  const found = await Promise.all([client.get("added"), client.get("added")]);
  expect(found.map(({ bytes }) => Buffer.from(bytes).toString())).toEqual(["new", "new"]);
});

test("a list of names that no server holds any more is not passed off as current", async () => {
  const { urls, update } = await deployment(await makeStore());
  const client = await open(urls, { leakageBits: 1, repeatable: true });
  await update(await makeStore({ files: { ...SAMPLE, added: Buffer.from("new") } }));
  await expect(client.list()).rejects.toThrow(/only 0 of 5 servers.*repeatable/);
  await expect(client.get("added")).rejects.toThrow(/only 0 of 5 servers/);
});

test("at a budget that names the bucket, a list of more keys than buckets fetches none twice", async () => {
  const { urls, takeQueries } = await deployment(makeTable());
  const client = await open(urls, { leakageBits: 4 });
  const { results } = await client.lookupAll(times(300, (at) => `word${at}`));
  expect(results.map(({ rows }) => rows)).toEqual(times(300, (at) => [rowFor(at)]));
  expect(takeQueries().map(({ length }) => length)).toEqual([16, 16, 16, 16, 16]);
});

test("closing ends a call that is under way", async () => {
  const seen = await proxies(await serveStore(makeTable()), { 1: () => false });
  const client = await open(seen.urls);
  const call = client.lookup("word1");
  await until(() => seen[0].queries.length === 1);
  await client.close();
  await expect(call).rejects.toThrow("the client was closed during the call");
});

test("a lookup that cannot be verified rejects, and is never a miss", async () => {
  const lie = (query) => spoil(query);
  const seen = await proxies(await serveStore(makeTable()), { 1: lie, 2: lie, 3: lie });
  const client = await open(seen.urls, { noRestart: true });
  await expect(client.lookup("none")).rejects.toThrow(/failed its SHA-256 check/);
});

test("a browser's link follows no redirect", async () => {
  let visits = 0;
  const elsewhere = await listen((_, response) => response.end(`${++visits}`));
  const url = await listen((_, response) => response.writeHead(307, { location: elsewhere }).end());
  await expect(connectInBrowser({ servers: [url] })).rejects.toThrow(/redirect/);
  expect(visits).toBe(0);
});

test("a server from before editions is used, and is sent no header that it does not know", async () => {
  const seen = await proxies(await serveStore(await makeStore()), {}, true);
  const client = await open(seen.urls);
  expect(Buffer.from((await client.get("c")).bytes)).toEqual(SAMPLE.c);
  expect(seen.flatMap(({ requests }) => requests.filter(({ edition }) => edition))).toEqual([]);
});
