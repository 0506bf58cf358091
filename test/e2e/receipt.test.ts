/** What `get` tells its user, and what it checks before it sends a query. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { retrieve } from "../../index.ts";
import { MiB } from "../../shared/limits.ts";
import { cleanups, tempFolder, writeFiles } from "../support/files.ts";
import { args, freePorts, startWpir, succeeded, wpir, wpirJson } from "../support/processes.ts";
import { hangUp, proxies } from "../support/proxy.ts";
import { makeStore, serveStore } from "../support/stores.ts";

const ODD = "tab\t\u202e.txt";

let urls;
let server;
beforeAll(async () => {
  const { later, undo } = cleanups();
  const store = await makeStore({ files: { a: "plain", [ODD]: "odd" }, N: 3, K: 2 }, later);
  urls = await serveStore(store, {}, later);
  server = ["--server", `${urls}`];
  return undo;
});

test.each([
  ["--epsilon", "epsilon", "ε = 0.2 nats \\(0.\\d+ bits of maximal leakage\\)"],
  ["--mutual-information", "mutualInformationBits", "0.2 bits of mutual information \\(.*\\)"],
  ["--leakage", "leakageBits", "0.2 bits"],
])("get %s reports that measure, and the time taken", async (flag, measure, words) => {
  const get = args`get a --out ${join(tempFolder(), "a")} ${flag} 0.2 ${server}`;
  const [receipt, { stdout }] = await Promise.all([wpirJson`${get}`, wpir`${get}`]);
  expect(receipt).toMatchObject({ measure, [measure]: expect.closeTo(0.2, 4) });
  expect(receipt.seconds).toBeGreaterThan(0);
  expect(stdout).toMatch(
    new RegExp(`at most ${words} to each\n.*at most 1 bits\n.*; took \\d+\\.\\d\\d s\n$`),
  );
});

test("a strategy file keeps its budget's measure, and a rate is reported as leakage", async () => {
  const [file, out] = ["strategy.json", "a"].map((name) => join(tempFolder(), name));
  succeeded(await wpir`optimize -M 2 -N 3 -K 2 --epsilon 0.2 --out ${file}`);
  const saved = await wpirJson`get a --out ${out} --strategy ${file} ${server}`;
  const byRate = await retrieve("a", { servers: urls, out, rate: 0.7 });
  expect([saved.measure, byRate.measure]).toEqual(["epsilon", "leakageBits"]);
});

test("a name that list shows escaped can be pasted into get and --want", async () => {
  const [shown] = /tab.*/.exec(succeeded(await wpir`list ${server}`).stdout);
  expect(shown).toBe("tab\\u0009\\u202e.txt");
  expect(succeeded(await wpir`get ${shown} --out - ${server}`).stdout).toBe("odd");
  succeeded(await wpir`simulate --want ${shown} --retrievals 5 --seed 1 ${server}`);
});

test.each(["", "relative"])("with HOME=%j there is no cache", async (HOME) => {
  const cwd = tempFolder();
  const env = { HOME, XDG_CACHE_HOME: undefined };
  const { stdout } = succeeded(await startWpir(args`get a --out - ${server}`, { cwd, env }).done);
  expect([stdout, readdirSync(cwd)]).toEqual(["plain", []]);
});

describe("with too few servers, each is named once", () => {
  test("on the command line", async () => {
    const down = (await freePorts(2)).map((port) => `127.0.0.1:${port}`);
    const { code, stderr } = await wpir`get a --out - --server ${`${[urls[0], ...down]}`}`;
    expect([code, stderr.match(/127\.0\.0\.1:\d+/g)]).toEqual([1, down]);
    expect(stderr).toMatch(/2 are needed; missing: server 2, server 3\n$/);
  });

  test("in the error, for a caller that takes no warnings", async () => {
    const { urls: servers } = await proxies(urls.slice(0, 2), { 2: hangUp });
    const out = join(tempFolder(), "a");
    const { message } = await retrieve("a", { servers, out }).catch((error) => error);
    expect(message.match(/server \d/g)).toEqual(["server 3", "server 2"]);
    expect(message).toContain(servers[1]);
  });
});

describe("a temporary folder that cannot be used", () => {
  test("is found before any query, whichever file is wanted", async () => {
    // On 8 servers, an answer of over 8 MiB is long.
    const files = { large: Buffer.alloc(8 * MiB + 1), small: "small" };
    const store = await makeStore({ files, N: 8, K: 7, packed: true });
    const seen = await proxies(await serveStore(store));
    const cwd = writeFiles(tempFolder(), { file: "" });
    for (const [command, TMPDIR, reason] of [
      ["get large --out x", "missing", "it does not exist"],
      ["get small --out x --leakage 1", "file", "a file is in the way"],
      ["simulate --retrievals 5", "missing", "it does not exist"],
    ]) {
      const words = [...command.split(" "), "--server", seen.urls];
      expect(await startWpir(words, { cwd, env: { TMPDIR } }).done).toMatchObject({
        code: 2,
        stderr: `wpir: cannot keep an answer in the temporary folder "${TMPDIR}" (TMPDIR): ${reason}\n`,
      });
    }
    expect([seen.flatMap(({ queries }) => queries), readdirSync(cwd)]).toEqual([[], ["file"]]);
  });

  test("does not matter to a store whose answers are all short", async () => {
    const options = { cwd: tempFolder(), env: { TMPDIR: "missing" } };
    succeeded(await startWpir(args`get a --out x ${server}`, options).done);
    expect(readdirSync(options.cwd)).toEqual(["x"]);
  });
});
