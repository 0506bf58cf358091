/** What servers see of a lookup, through proxies, and what they cannot bring about by failing. */
import { beforeAll, describe, expect, test } from "vitest";
import { range, times } from "../../shared/numbers.ts";
import { cleanups } from "../support/files.ts";
import { lineFor, lookup, pretend, rangeOf, shownBy } from "../support/lookups.ts";
import { hangUp, listen, proxies, spoil } from "../support/proxy.ts";
import { serveStore } from "../support/stores.ts";
import { bitsOf, makeTable } from "../support/tables.ts";

/** Editions of one table, by their number of buckets. */
const editions = {};
const M = 64;
let urls;
beforeAll(async () => {
  const { later, undo } = cleanups();
  for (const buckets of [8, M, 256]) {
    const table = makeTable({ M: buckets }, later);
    editions[buckets] = { ...table, urls: await serveStore(table, {}, later) };
  }
  urls = editions[M].urls;
  return undo;
});

const prefix = (key, bits) => (2 ** bits + bitsOf(key, bits)).toString(2).slice(1);
const keyWhere = (stem, fits) => times(5000, (at) => `${stem}${at}`).find(fits);

/** Answers wrongly throughout, so that no draw of queries escapes it. */
const lie = ({ answer }) => answer.map((byte, at) => byte ^ (1 + (at % 251)));

/** All of each server's requests but the random digits of their queries. */
async function viewOf(keys, options) {
  const seen = await proxies(urls);
  const { lines } = await lookup(keys, seen.urls, options);
  const view = seen.map(({ requests }) =>
    requests.map(({ method, path, rawHeaders, body }) => ({
      ...{ method, path, length: body.length },
      headers: rawHeaders.slice(2),
      start: body.subarray(0, 12).toString("hex"),
    })),
  );
  return { lines, view, seen };
}

describe.each([{ bits: 0 }, { bits: 2 }, { bits: 2, collude: 2 }, { bits: 2, spare: 1 }])(
  "with %o",
  (options) => {
    const isNear = (key) => bitsOf(key, 2) === bitsOf("word7", 2);
    const isBeside = (key) => key !== "word7" && bitsOf(key, 6) === bitsOf("word7", 6);
    const isApart = (key) => isNear(key) && bitsOf(key, 6) !== bitsOf("word7", 6);

    test("a miss looks like a hit", async () => {
      const hit = await viewOf(["word7"], options);
      const miss = await viewOf([keyWhere("absent", isApart)], options);
      expect([hit.lines, miss.lines]).toEqual([[[lineFor(7)]], [[]]]);
      expect(miss.view).toEqual(hit.view);
    });

    test("two keys of one bucket look like any two", async () => {
      const together = await viewOf(["word7", keyWhere("word", isBeside)], options);
      const apart = await viewOf(["word7", keyWhere("word", isApart)], options);
      expect(together.lines.map(({ length }) => length)).toEqual([1, 1]);
      expect(together.view).toEqual(apart.view);
      for (const { queries } of together.seen) expect(queries).toHaveLength(2);
    });
  },
);

test("two keys of one bucket get queries that are drawn apart, and so do two spellings", async () => {
  const { seen } = await viewOf(["word7", "WORD7", "word7"]);
  for (const { queries } of seen) {
    expect(queries).toHaveLength(2);
    expect(queries[0].body).not.toEqual(queries[1].body);
  }
});

test("a busy crowd is downloaded whole by its number of keys, even if all want one bucket", async () => {
  const spellings = times(80, (spaces) => `word7${" ".repeat(spaces)}`);
  for (const keys of [spellings, times(80, (at) => `word${at}`)]) {
    const { seen, lines } = await viewOf(keys);
    expect(lines.flat()).toHaveLength(80);
    const paths = seen.flatMap(({ queries }) => queries.map(({ path }) => path));
    expect(paths.sort()).toEqual([
      ...times(2, () => "/v1/compact"),
      ...times(3, () => "/v1/shard"),
    ]);
  }
});

test("a padded key looks like a list of as many real ones", async () => {
  const padded = await viewOf(["word7"], { padTo: 3 });
  expect(padded.lines).toEqual([[lineFor(7)]]);
  expect(padded.view).toEqual((await viewOf(["word1", "word2", "absent"])).view);
});

test.each([
  ["hangs up", hangUp, 2],
  ["lies", lie, 6],
])("padding is kept through restarts when a server %s", async (_, meddle, rounds) => {
  // A crowd has 32 buckets here, so it is not downloaded whole even if all the padding falls in it.
  const seen = await proxies(editions[256].urls, { 5: meddle });
  const result = await lookup(["word7"], seen.urls, { bits: 3, padTo: 3 });
  expect(result).toMatchObject({ lines: [[lineFor(7)]], asked: 3, leakageBits: 9, rounds });
  const shown = seen[0].queries.map((query) => shownBy(query, 256));
  expect(shown).toContain(prefix("word7", 3));
  expect(shown).toEqual(times(rounds, () => shown.slice(0, 3)).flat());
});

test.each([
  [M, "are downloaded whole", ["/v1/compact"]],
  [256, "keep a query each", times(3, () => "/v1/diagonal")],
])("among %i buckets, three keys of one crowd %s after a restart", async (buckets, _, second) => {
  const keys = times(300, (at) => `word${at}`)
    .filter((key) => bitsOf(key, 3) === bitsOf("word7", 3))
    .slice(0, 3);
  const seen = await proxies(editions[buckets].urls, { 5: hangUp });
  const result = await lookup(keys, seen.urls, { bits: 3 });
  expect(result).toMatchObject({ lines: keys.map((key) => [lineFor(key.slice(4))]), rounds: 2 });
  for (const { queries } of seen.slice(0, 4)) {
    expect(queries.slice(3).map(({ path }) => path)).toEqual(second);
    for (const query of queries)
      expect([prefix("word7", 3), undefined]).toContain(shownBy(query, buckets));
  }
});

describe.each([
  ["no fault", {}],
  ["a server that hangs up", { 2: hangUp }],
  ["two that hang up, which leaves K", { 2: hangUp, 4: hangUp }],
  ["a server that lies", { 2: lie }],
])("with %s, no query names more than the allowed bits", (_, meddlers) => {
  test.each([{}, { collude: 2 }, { spare: 1 }])("in either edition, with %o", async (demands) => {
    for (const bits of [0, 2.9, 5, 30]) {
      for (const buckets of [8, M]) {
        const seen = await proxies(editions[buckets].urls, meddlers);
        const result = await lookup(["word7"], seen.urls, { bits, ...demands });
        const allowed = Math.min(Math.floor(bits), Math.log2(buckets));
        expect(result).toMatchObject({ lines: [[lineFor(7)]], leakageBits: allowed });
        const queries = seen.flatMap((one) => one.queries);
        expect(queries.map(({ path }) => path)).not.toContain("/v1/query");
        const shown = queries.map((query) => shownBy(query, buckets));
        expect(new Set(shown.filter((one) => one !== undefined))).toEqual(
          new Set([prefix("word7", allowed)]),
        );
      }
    }
  });
});

test("within its crowd, the wanted bucket's column takes every value, as another's does", async () => {
  const seen = await proxies(editions[8].urls);
  for (const _ of range(100)) await lookup(["word7"], seen.urls, { bits: 2 });
  // Three diagonal columns have the chance 1/5 each, and the empty one 2/5. One is missed once in 10^9.
  const wanted = bitsOf("word7", 3);
  for (const bucket of [wanted, wanted ^ 1]) {
    const columns = seen[0].queries.map(({ query }) => `${query.map((row) => row[bucket])}`);
    expect(new Set(columns).size).toBe(4);
  }
});

describe("servers that are down or lie", () => {
  test.each([0, 2, 6])("4 servers, or just K, keep the crowd of %i bits", async (bits) => {
    for (const live of [4, 3]) {
      const seen = await proxies(urls.slice(-live));
      const result = await lookup(["word7"], seen.urls, { bits });
      expect(result).toMatchObject({ lines: [[lineFor(7)]], rounds: 1, leakageBits: bits });
      expect(result.warnings).toMatch(live === 3 ? /only K = 3 servers/ : /4 of 5 servers/);
      const shown = seen.map(({ queries }) => shownBy(queries[0], M));
      expect(shown.filter((one) => one !== undefined && one !== prefix("word7", bits))).toEqual([]);
    }
  });

  test("a liar is named", async () => {
    const { urls: through } = await proxies(urls, { 3: lie });
    const { lines, warnings } = await lookup(["word7", "absent"], through, { collude: 2 });
    expect(lines).toEqual([[lineFor(7)], []]);
    expect(warnings).toMatch(/server 3 .* sent wrong data/);
  });

  test.each([
    [1, hangUp],
    [2, lie],
  ])("--spare %i makes up for a server with no restart", async (spare, meddle) => {
    const { urls: through } = await proxies(await serveStore(makeTable({ K: 2 })), { 3: meddle });
    expect(await lookup(["word7"], through, { spare, bits: 1, noRestart: true })).toMatchObject({
      lines: [[lineFor(7)]],
      rounds: 1,
      corrected: [3],
    });
  });

  test.each([hangUp, lie])("--no-restart sends no second round", async (meddle) => {
    const seen = await proxies(urls, { 3: meddle });
    await expect(lookup(["word7"], seen.urls, { noRestart: true, collude: 2 })).rejects.toThrow(
      /--no-restart/,
    );
    expect(seen[0].queries).toHaveLength(1);
  });

  test("answers of zeros, which would be an empty bucket, are a failure and not a miss", async () => {
    const zeros = ({ answer }) => Buffer.alloc(answer.length);
    const seen = await proxies(urls, Object.fromEntries(times(5, (at) => [at + 1, zeros])));
    await expect(lookup(["word7"], seen.urls)).rejects.toThrow(/bucket failed its SHA-256 check/);
  });

  test("in a crowd that is downloaded whole, any spoiled bucket fails, wanted or not", async () => {
    expect(bitsOf("word7", 6)).not.toBe(0);
    const seen = await proxies(urls.slice(0, 3), { 1: spoil });
    await expect(lookup(["word7"], seen.urls)).rejects.toThrow(/no server can be spared/);
  });

  test.each(["lists no routes", "has no /v1/store"])(
    "a server that %s still gets a binary query for the crowd",
    async (how) => {
      const seen = await proxies(urls);
      const denying = await listen(async (request, response) => {
        const body = Buffer.concat(await request.toArray());
        const headers = { "content-type": "application/octet-stream" };
        const post = body.length > 0 ? { method: "POST", headers, body } : {};
        const reply = await fetch(seen.urls[0] + request.url, post);
        if (request.url !== "/v1/store") response.end(Buffer.from(await reply.arrayBuffer()));
        else if (how === "has no /v1/store") response.writeHead(404).end();
        else response.end(JSON.stringify({ ...(await reply.json()), routes: [] }));
      });
      for (const live of [5, 3]) {
        const result = await lookup(["word7"], seen.urls.with(0, denying).slice(0, live), {
          bits: 2,
        });
        expect(result.lines).toEqual([[lineFor(7)]]);
      }
      expect(seen[0].queries.map((query) => [query.path, shownBy(query, M)])).toEqual([
        ["/v1/diagonal", prefix("word7", 2)],
        ["/v1/compact", prefix("word7", 2)],
      ]);
    },
  );
});

describe("--max-download", () => {
  const countOf = (seen) => seen.flatMap(({ queries }) => queries).length;

  test.each([
    ["a direct download", 5, { bits: 6 }],
    ["a direct download with a spare answer", 5, { bits: 6, spare: 1 }],
    ["linear queries", 5, { collude: 2 }],
    ["diagonal columns", 5, {}],
    ["a whole crowd on K servers", 3, { bits: 2 }],
    ["a list that takes whole crowds", 5, { bits: 1, padTo: 200 }],
  ])("allows %s to the byte, and sends nothing below that", async (_, live, options) => {
    const seen = await proxies(urls.slice(0, live));
    // A row of 64 diagonal columns is all dummies once in 10^14, so the answers have their full length.
    const { answerBytes } = await lookup(["word7"], urls.slice(0, live), options);
    await expect(
      lookup(["word7"], seen.urls, { ...options, maxDownload: answerBytes - 1 }),
    ).rejects.toThrow(/could download .*raise --max-download/);
    expect(countOf(seen)).toBe(0);
    await lookup(["word7"], seen.urls, { ...options, maxDownload: answerBytes });
  });

  test("refuses a restart that would take the whole table", async () => {
    const seen = await proxies(urls, { 1: hangUp, 2: hangUp });
    const maxDownload = 4 * editions[M].manifest.bucketBytes;
    await expect(lookup(["word7"], seen.urls, { maxDownload })).rejects.toThrow(
      /with 3 of 5 servers could download .* or --leakage/,
    );
    expect(seen.slice(2).map(({ queries }) => queries.length)).toEqual([1, 1, 1]);
  });

  test.each([
    ["buckets of a gigabyte", { M: 2 ** 22, bucketBytes: 2 ** 30 }, 5, 1000],
    ["2^24 buckets, on K servers", { M: 2 ** 24 }, 3, 1],
  ])("is 256 MiB against a manifest that claims %s", async (_, claims, live, padTo) => {
    const { urls: liars, queries } = await pretend(claims);
    await expect(lookup(["a"], liars.slice(0, live), { padTo })).rejects.toThrow(
      /over the limit of 256 MiB/,
    );
    expect(queries).toEqual([]);
  });
});

test.each([
  [23, {}, 1],
  [24, {}, 2],
  [24, { collude: 2 }, 2],
])("2^%i buckets with %o are refused below %i bits", async (d, demands, fitting) => {
  const { urls: servers, queries } = await pretend({ M: 2 ** d });
  for (const bits of [0, fitting - 1])
    await expect(lookup(["a"], servers, { bits, ...demands })).rejects.toThrow(
      `--leakage ${fitting} would fit`,
    );
  expect(queries).toEqual([]);
  await expect(lookup(["a"], servers, { bits: 16, ...demands })).rejects.toThrow(/only 0 of 5/);
  expect(queries.map((query) => rangeOf(query, 2 ** d))).toEqual(
    times(5, () => ({ first: bitsOf("a", 16) * 2 ** (d - 16), count: 2 ** (d - 16) })),
  );
});
