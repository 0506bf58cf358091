import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import * as z from "zod/mini";
import * as library from "../../index.ts";
import { OPTIONS } from "../../library/options.ts";
import { checkOptions, TYPES } from "../../shared/options.ts";
import { ROOT, tempFolder } from "../support/files.ts";
import { succeeded, wpir } from "../support/processes.ts";
import { listen } from "../support/proxy.ts";
import { fetchFile, filesOf, makeStore, SAMPLE, serveStore } from "../support/stores.ts";

/** Makes a call that is sound but for `options`, and sees it refused before anything is sent or written. */
async function refusal(name, options) {
  let requests = 0;
  const servers = [await listen((_, response) => response.end(String(requests++)))];
  const out = join(tempFolder(), "out");
  const [first, sound] = {
    retrieve: [["a"], { servers, out }],
    retrieveAll: [[["a"]], { servers, into: out }],
    serve: [[out], {}],
    encode: [[], { out }],
  }[name] ?? [[], {}];
  const error = await Reflect.get(library, name)(...first, { ...sound, ...options }).catch(
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(library.InputError);
  expect([requests, existsSync(out)]).toEqual([0, false]);
  return error.message;
}

test.each([
  ...["collusion", "Collude", "colude", "colluding", "T"].map((key) => [
    "retrieve",
    key,
    "collude",
  ]),
  ["retrieve", "leakage", "leakageBits"],
  ["retrieve", "smallest-crowd", "smallestCrowd"],
  ["retrieve", "restart", "noRestart"],
  ["retrieve", "storeID", "storeId"],
  ["retrieveAll", "pad_to", "padTo"],
  ["retrieveAll", "--pad-to", "padTo"],
  ["optimise", "mutualInformation", "mutualInformationBits"],
  ["curve", "minCrowd", "smallestCrowd"],
  ["simulate", "repeatible", "repeatable"],
  ["retrieve", "repeats", "repeatable"],
  ["encode", "excludes", "exclude"],
  ["encode", "ignore", "exclude"],
  ["encode", "exclude_from", "excludeFrom"],
  ["encode", "gitignore", "excludeFrom"],
  ["serve", "tokne", "token"],
  ["serve", "tlsCert", "tls"],
])("%s refuses %s, and suggests %s", async (name, key, meant) => {
  expect(await refusal(name, { [key]: 2 })).toContain(`did you mean \`${meant}\`?`);
});

test.each([
  ["retrieve", { padTo: 10 }, /only retrieveAll and lookupAll take/],
  ["retrieve", { pad_to: 10 }, /only retrieveAll and lookupAll take/],
  ["retrieve", { pad: 10 }, /only retrieveAll and lookupAll take/],
  ["encode", { dryRun: true }, /--dry-run/],
  ["retrieve", { out: undefined }, /needs `out`, which must be a path or a writable stream/],
  ["retrieve", { out: undefined, output: "a" }, /did you mean `out`/],
  ["retrieve", { servers: "a:1" }, /`servers` must be a list of strings, got the string "a:1"/],
  ["retrieve", { servers: [8001] }, /`servers\[0\]` must be a string, got a number/],
  ["retrieve", { strategy: Promise.resolve() }, /`strategy/],
  ["retrieve", { timeoutMs: NaN }, /must be a number, got NaN/],
  ["encode", { exclude: null }, /`exclude` must be a list of strings, got null/],
  ["serve", { tls: { cert: "a" } }, /needs `tls.key`/],
  ["serve", { port: 70_000 }, /0 to 65,535/],
  ["simulate", { kills: [{ server: 1, after: "5" }] }, /`kills\[0\].after` must be a number/],
])("%s refuses %j", async (name, options, message) => {
  expect(await refusal(name, options)).toMatch(message);
});

test("one object of options can be shared with a function that has no use for a demand", async () => {
  const warnings = [];
  const out = join(tempFolder(), "store");
  await library.encode({ N: 5, K: 2, collude: 2, out, onWarning: (text) => warnings.push(text) });
  expect(warnings).toEqual([expect.stringMatching(/give it to each retrieval/)]);
});

test("every option of every function refuses a value of the wrong type", async () => {
  for (const [rules, { name, schema }] of Object.entries(OPTIONS)) {
    // Some functions have a second set of rules, which apply when they are given a table.
    const table = rules.endsWith("Table") ? { rows: 10 } : {};
    for (const key of Object.keys(schema.shape))
      expect(await refusal(name, { ...table, [key]: 1n })).toMatch(`\`${key}\` must be`);
  }
});

test("so do the other arguments", async () => {
  const { retrieve, retrieveAll, serve, audit, optimise, encode, InputError } = library;
  const calls = [retrieve(1, {}), retrieveAll("a", {}), serve(), audit({}), optimise(3), encode()];
  for (const { reason } of await Promise.allSettled(calls))
    expect(reason).toBeInstanceOf(InputError);
});

test("every released option is in its function's schema", () => {
  const released = readFileSync(join(ROOT, "test/fixtures/released.txt"), "utf8");
  const members = [...released.matchAll(/^member (\w)(\w+)Options\.(\w+)/gm)];
  expect(members.length).toBeGreaterThan(100);
  const lost = members.filter(
    ([, initial, rest, key]) => !(key in OPTIONS[initial.toLowerCase() + rest].schema.shape),
  );
  expect(lost.map(([line]) => line)).toEqual([]);
});

test("any other unknown option is a warning, and null, Infinity and inherited options work", async () => {
  const urls = await serveStore(await makeStore());
  const others = { label: "x", date: 1, timeout: 5, collusion: undefined, token: null };
  const { bytes, warnings } = await fetchFile("a", urls, others);
  expect(bytes).toEqual(SAMPLE.a);
  expect(warnings.split("\n")).toEqual([
    expect.stringMatching(/no option `label`$/),
    expect.stringMatching(/no option `date`$/),
    expect.stringMatching(/`timeout`; did you mean `timeoutMs`/),
  ]);
  const inherited = Object.create({ M: 4, scheme: "mix", leakageBits: Infinity });
  const { scheme, shape, leakageBits } = await library.optimise(inherited);
  expect([scheme, shape.M, leakageBits > 1]).toEqual(["mix", 4, true]);
});

test("the strict mode refuses every unknown option, at any depth", () => {
  const schema = z.object({ inner: z.optional(z.strictObject({ size: TYPES.number })) });
  const rules = { name: "connect", schema, isStrict: true };
  expect(checkOptions(rules, { inner: { size: 1 } })).toEqual({ inner: { size: 1 } });
  expect(() => checkOptions(rules, { label: 1 })).toThrow("connect has no option `label`");
  expect(() => checkOptions(rules, { inner: { size: 1, a: 1 } })).toThrow("`inner.a`");
});

test("a repeatable rate warns when fewer servers make one retrieval leak more", async () => {
  const urls = await serveStore(await makeStore({ files: filesOf(Array(8).fill(60)) }));
  const fetch = (live, budget) =>
    fetchFile("f1", urls.slice(0, live), { ...budget, repeatable: true });
  expect((await fetch(5, { rate: 0.9 })).warnings).toBe("");
  expect((await fetch(4, { rate: 0.9 })).warnings).toMatch(
    /leaks 2\.6\d+ bits, and not the 2\.3\d+ of all 5/,
  );
  expect((await fetch(3, { rate: 0.9 })).warnings).toMatch(
    /leaks 3 bits.*over repeats is still 3 bits/,
  );
  expect((await fetch(3, { leakageBits: 2 })).warnings).not.toMatch(/--repeatable/);
});

test("the help and the manual say which roots --ca replaces", async () => {
  const pages = ["commands", "privacy"].map((page) =>
    readFileSync(join(ROOT, `docs/${page}.md`), "utf8"),
  );
  for (const text of [succeeded(await wpir`get --help`).stdout, ...pages]) {
    expect(text).toMatch(/Node's\s+bundled\s+roots[^|]*NODE_EXTRA_CA_CERTS/);
    expect(text).not.toMatch(/instead\s+of\s+the\s+system's/);
  }
});
