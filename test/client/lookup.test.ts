/** `wpir lookup` as a user meets it. What the servers see is in lookup-privacy.test.ts. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { cleanups, tempFolder } from "../support/files.ts";
import { lineFor, lookup } from "../support/lookups.ts";
import { args, serverFlags, startWpir, wpir } from "../support/processes.ts";
import { proxies } from "../support/proxy.ts";
import { makeStore, serveStore } from "../support/stores.ts";
import { makeTable } from "../support/tables.ts";

let urls, servers, manifest;
beforeAll(async () => {
  const { later, undo } = cleanups();
  const table = makeTable({}, later);
  urls = await serveStore(table, {}, later);
  [servers, manifest] = [serverFlags(urls), table.manifest];
  return undo;
});

const served = (table) => serveStore(makeTable(table));
const JSON_LINES = { rowFormat: "json", columns: ["id"], key: "id" };

test("it prints a row as a line of JSON, says what was learned, and exits 0", async () => {
  const result = await wpir`lookup word7 --leakage 2.5 --collude 2 --repeatable ${servers}`;
  expect([result.code, result.stdout], result.stderr).toEqual([0, `${lineFor(7)}\n`]);
  expect(result.stderr).toContain("any 2 of the 5 servers learned at most the first 2 bits");
});

test("it prints the rows that it finds, names a miss, and exits 3", async () => {
  const result = await wpir`lookup word7 absent word299 ${servers}`;
  expect([result.code, result.stdout]).toEqual([3, `${lineFor(7)}\n${lineFor(299)}\n`]);
  expect(result.stderr).toMatch(/found 2 of 3 keys.*not found: "absent"/);
  expect(result.stderr).toContain("letter case counts");
});

test("--json has the results in the order asked, with those of --from, and the receipt", async () => {
  const list = join(tempFolder(), "keys.txt");
  writeFileSync(list, Buffer.from("\ufeffabsent\r\n\r\nword2\r\nword9\r\n", "utf16le"));
  const result = await wpir`lookup word9 --from ${list} --pad-to 4 --leakage 1 --json ${servers}`;
  expect(result.code, result.stderr).toBe(3);
  const hit = (at) => ({ key: `word${at}`, rows: [JSON.parse(lineFor(at))] });
  expect(JSON.parse(result.stdout)).toMatchObject({
    results: [hit(9), { key: "absent", rows: [] }, hit(2), hit(9)],
    ...{ asked: 4, leakageBits: 4, each: { leakageBits: 1 }, repeatLeakageBits: 1 },
    ...{ storeId: manifest.storeId, rounds: 1, servers: [1, 2, 3, 4, 5] },
  });
});

test("long integers survive, with and without --json, and --from - reads stdin", async () => {
  const line = '{"id": 12345678901234567890, "n":1.50}';
  const flags = serverFlags(
    await served({ ...JSON_LINES, rows: [["12345678901234567890", line]] }),
  );
  for (const json of [[], ["--json"]]) {
    const running = startWpir(args`lookup --from - ${json} ${flags}`);
    running.child.stdin.end("12345678901234567890\n");
    const { code, stdout } = await running.done;
    expect(code).toBe(0);
    expect(stdout).toContain(json.length > 0 ? `"rows": [${line}]` : `${line}\n`);
  }
});

test("a failure exits 1 with nothing on stdout, and never says that a key is not there", async () => {
  const liars = await proxies(urls, { 1: ({ answer }) => Buffer.alloc(answer.length) });
  for (const [flags, reason] of [
    [serverFlags(liars.slice(0, 3)), /failed its SHA-256 check/],
    [serverFlags(urls.slice(0, 2)), /only 2 of 5 servers/],
    [[...servers, "--max-download", "100"], /raise --max-download/],
  ]) {
    const { code, stdout, stderr } = await wpir`lookup absent --json ${flags}`;
    expect([code, stdout]).toEqual([1, ""]);
    expect(stderr).toMatch(reason);
    expect(stderr).not.toContain("not found");
  }
});

test.each([
  ["a --epsilon 1", /takes no --epsilon: .*whole bits/],
  ["a --mutual-information 1", /takes no --mutual-information/],
  ["a --rate 0.5", /takes no --rate/],
  ["a --scheme star", /takes no --scheme/],
  ["a --strategy none.json", /takes no --strategy/],
  ["a --smallest-crowd 4", /takes no --smallest-crowd/],
  ["--pad-to 3", /missing required argument 'key'/],
])("lookup %s exits 2 before any server is contacted", async (words, reason) => {
  const seen = await proxies(urls.slice(0, 1));
  const { code, stderr } = await wpir`lookup ${words.split(" ")} ${serverFlags(seen)}`;
  expect([code, seen[0].requests]).toEqual([2, []]);
  expect(stderr).toMatch(reason);
});

test.each([
  [["a", " "], undefined, "a key is empty"],
  [["a", "b"], 1, "--pad-to 1 is below the 2 keys"],
  [["a"], 100_001, "--pad-to must be a whole number from 1 to 100,000"],
])("the keys %j padded to %s are refused", (keys, padTo, reason) =>
  expect(lookup(keys, urls, { padTo })).rejects.toThrow(reason),
);

test("get on a table and lookup on a folder each point at the other", async () => {
  const get = await wpir`get word7 --out - ${servers}`;
  const look = await wpir`lookup a ${serverFlags(await serveStore(await makeStore()))}`;
  expect([get.code, look.code]).toEqual([2, 2]);
  expect(get.stderr).toContain("wpir lookup KEY");
  expect(look.stderr).toContain("wpir get NAME");
});

test("the manifest is cached, in an entry that an earlier release cannot take for a folder's", async () => {
  const folder = tempFolder();
  vi.stubEnv("XDG_CACHE_HOME", folder);
  onTestFinished(() => vi.unstubAllEnvs());
  const seen = await proxies(urls);
  const downloads = [];
  for (const cache of [true, true, false]) {
    expect((await lookup(["word7"], seen.urls, { cache })).lines).toEqual([[lineFor(7)]]);
    const requests = seen.flatMap((one) => one.requests);
    downloads.push(requests.filter(({ path }) => path === "/v1/manifest").length);
  }
  expect(downloads).toEqual([1, 1, 2]);
  // After the checksum and the number of files. Earlier releases read `names`, and miss without it.
  const entry = readFileSync(join(folder, "mds-wpir", `${manifest.storeId}.v1`)).subarray(36);
  expect(JSON.parse(entry)).toEqual(manifest);
});

test.each([
  [false, [["1", "3"], ["1", "3"], ["2"], [], []]],
  [true, [...Array(4).fill(["1", "2", "3"]), []]],
])("Unicode forms and outer spaces never matter; ignoreCase is %s", async (ignoreCase, wanted) => {
  const rows = ["Caf\u00e9", "caf\u00e9", " Cafe\u0301"].map((word, at) => [word, `${at + 1}`]);
  const keys = ["Caf\u00e9", "Cafe\u0301 ", "cafe\u0301", "CAF\u00c9", "Cafe"];
  const { lines } = await lookup(keys, await served({ rows, ignoreCase }));
  expect(lines.map((own) => own.map((line) => JSON.parse(line).meaning))).toEqual(wanted);
});

test.each([
  { M: 1 },
  { M: 2, field: 257 },
  { N: 3, K: 3 },
  { N: 2, K: 1 },
  { N: 4, K: 2, field: 5 },
])("a table with %o is looked up at any budget", async (shape) => {
  const own = await served(shape);
  for (const bits of [0, 1, 9])
    expect((await lookup(["word7", "no"], own, { bits })).lines).toEqual([[lineFor(7)], []]);
});

test.each(['{}]}, {"key": "b", "rows": [{}', "{}\n", ""])(
  "a publisher cannot pass %j off as a line of JSON",
  async (line) => {
    const own = await served({ ...JSON_LINES, rows: [["a", line]] });
    await expect(lookup(["a"], own)).rejects.toThrow("published with a malformed bucket");
  },
);
