/** A client that stays connected while its servers are updated, fail and come back. */
import { request } from "node:http";
import { setTimeout } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { times } from "../../shared/numbers.ts";
import { noise } from "../support/files.ts";
import { rangeOf, shownBy } from "../support/lookups.ts";
import { until } from "../support/processes.ts";
import { hangUp, listen, spoil } from "../support/proxy.ts";
import { makeStore } from "../support/stores.ts";
import { bitsOf, makeTable } from "../support/tables.ts";
import { deployment, open, updatable } from "../support/updates.ts";

const KEEP = { keepOldMs: 60_000 };

/** Every row of a table says which edition it is from. */
const tableOf = (name, M = 16, K = 3) =>
  makeTable({ M, K, rows: times(300, (at) => [`word${at}`, name]) });

const folderOf = (name, names) =>
  makeStore({ files: Object.fromEntries(names.map((one) => [one, noise(500, name + one)])) });

const meaningBy = async (client) => (await client.lookup("word7")).rows[0].meaning;
const idOf = ({ manifest }) => manifest.storeId.slice(0, 16);
const lengths = (lists) => lists.map(({ length }) => length);

/** Waits, while making lookups, until the client has looked at its servers once more. */
async function untilLooked(client, { looks }) {
  const before = looks()[0];
  await until(async () => (await meaningBy(client)) && looks()[0] > before);
  await setTimeout(100);
}

test("it keeps the old edition and all five servers until each has the new one, and then moves", async () => {
  const [a, b] = [tableOf("a"), tableOf("b")];
  const world = await deployment(a, KEEP);
  const client = await open(world.urls, { leakageBits: 2 });
  await world.update(b, [1, 2, 3, 4]);
  await untilLooked(client, world);
  for (const one of [client, await open(world.urls)]) {
    const { rows, receipt } = await one.lookup("word7");
    expect([rows[0].meaning, receipt.servers.length, receipt.rounds]).toEqual(["a", 5, 1]);
  }
  await world.update(b, [5]);
  await until(async () => (await meaningBy(client)) === "b");
  expect(client.about.storeId).toBe(b.manifest.storeId);
  expect(client.warnings).toEqual([expect.stringMatching(/^moving from edition/)]);

  // Every server now calls the first edition its newest again, but still has the second.
  await world.update(a);
  await untilLooked(client, world);
  expect(await meaningBy(client)).toBe("b");
});

test("it looks again at a bounded rate, however many answers speak of another edition", async () => {
  const world = await deployment(tableOf("a"));
  const client = await open(world.urls, { leakageBits: 4 });
  world.meddlers[1] = ({ response, answer, turn }) => {
    response.writeHead(200, { "wpir-newest": `${turn}`.padStart(16, "0") }).end(answer);
    return false;
  };
  const start = performance.now();
  await until(async () => (await meaningBy(client)) && world.looks()[0] >= 3);
  expect(world.seen[0].queries.length).toBeGreaterThan(10);
  expect(world.looks()[0] - 1).toBeLessThanOrEqual(Math.ceil((performance.now() - start) / 1000));
});

describe("when the edition has gone", () => {
  test.each([
    [8, 64, 5, 3],
    [64, 8, 5, 5],
    [16, 64, 2, 2],
  ])(
    "a table that goes from %i buckets to %i, at %i bits, shows no more than %i",
    async (before, after, leakageBits, most) => {
      const [a, b] = [tableOf("a", before), tableOf("b", after)];
      const world = await deployment(a);
      const client = await open(world.urls, { leakageBits });
      await world.update(b);
      const { rows, receipt } = await client.lookup("word7");
      expect(rows[0].meaning).toBe("b");
      expect(receipt).toMatchObject({ rounds: 2, leakageBits: most, storeId: b.manifest.storeId });
      const allowed = bitsOf("word7", most).toString(2).padStart(most, "0");
      for (const [at, [first, second, ...others]] of world.takeQueries().entries()) {
        expect([first.edition, second.edition, others]).toEqual([
          `${idOf(a)}/${at + 1}`,
          `${idOf(b)}/${at + 1}`,
          [],
        ]);
        for (const shown of [shownBy(first, before), shownBy(second, after)])
          expect(allowed.startsWith(shown ?? "")).toBe(true);
      }
    },
  );

  test("the client follows servers that have all gone back to an earlier edition", async () => {
    const a = tableOf("a");
    const world = await deployment(a);
    const client = await open(world.urls);
    await world.update(tableOf("b"));
    expect(await meaningBy(client)).toBe("b");
    await world.update(a);
    expect(await meaningBy(client)).toBe("a");
  });

  test("a padded list restarts with as many fetches", async () => {
    const world = await deployment(tableOf("a"));
    const client = await open(world.urls, { leakageBits: 4 });
    await world.update(tableOf("b"));
    const { results } = await client.lookupAll(["word7", "none"], { padTo: 4 });
    expect(lengths(results.map(({ rows }) => rows))).toEqual([1, 0]);
    // A server that refuses the first query of a list is not sent the others.
    expect(lengths(world.takeQueries())).toEqual([5, 5, 5, 5, 5]);
  });

  test("a folder restarts among all files, and a vanished name costs the same requests", async () => {
    const [a, b] = [await folderOf("a", [..."pqrs"]), await folderOf("b", [..."qrstu"])];
    const outcomes = {};
    for (const name of ["p", "q"]) {
      const world = await deployment(a);
      const client = await open(world.urls, { leakageBits: 2 });
      await world.update(b);
      outcomes[name] = await client.get(name).catch((error) => error);
      const queries = world.takeQueries();
      expect(lengths(queries)).toEqual([2, 2, 2, 2, 2]);
      for (const [, second] of queries) expect(rangeOf(second, 5)).toEqual({ first: 0, count: 5 });
    }
    expect(Buffer.from(outcomes.q.bytes)).toEqual(b.files.q);
    expect(outcomes.p.message).toMatch(/its new edition has no file "p"/);
  });

  test("a spare answer makes up for the refusal, in one round", async () => {
    const world = await deployment(tableOf("a"));
    const client = await open(world.urls, { spare: 1 });
    await world.update(tableOf("b"), [2]);
    expect(await client.lookup("word7")).toMatchObject({
      rows: [{ meaning: "a" }],
      receipt: { rounds: 1, corrected: [2] },
    });
  });

  test("a pinned client drops the server and restarts, and fails once too few are left", async () => {
    const [a, b] = [tableOf("a"), tableOf("b")];
    const world = await deployment(a);
    const client = await open(world.urls, { storeId: a.manifest.storeId });
    await world.update(b, [1, 2]);
    expect(await client.lookup("word7")).toMatchObject({
      rows: [{ meaning: "a" }],
      receipt: { rounds: 2 },
    });
    await world.update(b);
    await expect(client.lookup("word7")).rejects.toThrow(/only 0 of 5 servers can be used/);
    expect(
      world
        .takeQueries()
        .flat()
        .filter(({ edition }) => !edition.startsWith(idOf(a))),
    ).toEqual([]);
  });

  test("noRestart forbids the second round, and a later call finds the new edition", async () => {
    const world = await deployment(tableOf("a"));
    const client = await open(world.urls, { noRestart: true });
    await world.update(tableOf("b"));
    await expect(client.lookup("word7")).rejects.toThrow(/--no-restart forbids/);
    expect(lengths(world.takeQueries())).toEqual([1, 1, 1, 1, 1]);
    expect(await meaningBy(client)).toBe("b");
  });

  test("repeatable keeps a client from another edition of a folder, but not of a table", async () => {
    const [a, b] = [await folderOf("a", [..."pqrs"]), await folderOf("b", [..."qrstu"])];
    const world = await deployment(a);
    const client = await open(world.urls, { leakageBits: 1, repeatable: true });
    await world.update(b);
    for (const _ of [1, 2])
      await expect(client.get("q")).rejects.toThrow(/--repeatable holds only within one/);
    expect(
      world
        .takeQueries()
        .flat()
        .filter(({ edition }) => edition.startsWith(idOf(b))),
    ).toEqual([]);

    const tables = await deployment(tableOf("a"));
    const other = await open(tables.urls, { leakageBits: 1, repeatable: true });
    await tables.update(tableOf("b"));
    expect(await meaningBy(other)).toBe("b");
  });

  test("servers that refuse every query cannot keep a lookup going", async () => {
    const world = await deployment(tableOf("a"));
    const client = await open(world.urls);
    const editions = times(9, (at) => tableOf(`${at}`));
    let updating;
    for (const index of [1, 2, 3, 4, 5])
      world.meddlers[index] = async ({ response, turn }) => {
        if (updating?.turn !== turn) updating = { turn, done: world.update(editions[turn]) };
        await updating.done;
        response.writeHead(409).end();
        return false;
      };
    await expect(client.lookup("word7")).rejects.toThrow(/only 0 of 5 servers/);
    expect(lengths(world.takeQueries())).toEqual([4, 4, 4, 4, 4]);
  });
});

test("a server that was down is asked again with no call being made, and then used", async () => {
  const world = await deployment(tableOf("a"));
  const client = await open(world.urls);
  world.meddlers[3] = hangUp;
  expect((await client.lookup("word7")).receipt.rounds).toBe(2);
  expect((await client.lookup("word7")).receipt).toMatchObject({
    rounds: 1,
    servers: [1, 2, 4, 5],
  });
  delete world.meddlers[3];
  await until(() => client.about.servers.length === 5);
  expect((await client.lookup("word7")).receipt.servers).toEqual([1, 2, 3, 4, 5]);
});

test("a server that lied is left out until the edition changes", async () => {
  const world = await deployment(tableOf("a", 16, 2), KEEP);
  const client = await open(world.urls, { spare: 2 });
  world.meddlers[3] = (query) => spoil(query);
  expect((await client.lookup("word7")).receipt.corrected).toEqual([3]);
  delete world.meddlers[3];
  const b = tableOf("b", 16, 2);
  await world.update(b, [1]);
  await untilLooked(client, world);
  expect((await client.lookup("word7")).receipt.servers).toEqual([1, 2, 4, 5]);
  await world.update(b);
  await until(async () => (await meaningBy(client)) === "b");
  expect((await client.lookup("word7")).receipt.servers).toEqual([1, 2, 3, 4, 5]);
});

/** Sends each request to the next of its replicas. */
function balancer(replicas) {
  let turn = 0;
  return listen((incoming, outgoing) => {
    const { method, headers, url } = incoming;
    const target = replicas[turn++ % replicas.length].url + url;
    const passed = request(target, { method, headers, agent: false }, (reply) =>
      reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers)),
    );
    incoming.pipe(passed.on("error", () => outgoing.destroy()));
  });
}

test("a replica that the update has not reached costs a repeat of the same query, and no restart", async () => {
  const [a, b] = [tableOf("a"), tableOf("b")];
  const world = await deployment(a, KEEP);
  const late = await updatable(a.shards[4], KEEP);
  await world.update(b);
  const client = await open([...world.urls.slice(0, 4), await balancer([world.servers[4], late])]);
  for (const _ of times(6, () => 0))
    expect(await client.lookup("word7")).toMatchObject({
      rows: [{ meaning: "b" }],
      receipt: { rounds: 1 },
    });
});

test("a balancer that mixes shards is named, and its wrong shard never answers", async () => {
  const table = tableOf("a");
  const world = await deployment(table);
  const wrong = await updatable(table.shards[0]);
  const client = await open([...world.urls.slice(0, 4), await balancer([world.servers[4], wrong])]);
  expect(await meaningBy(client)).toBe("a");
  expect(client.warnings.join()).toMatch(
    /all the servers behind one address must have the same shard/,
  );
  expect(await (await fetch(`${wrong.url}/v1/stats`)).json()).toMatchObject({ queries: 0 });
});
