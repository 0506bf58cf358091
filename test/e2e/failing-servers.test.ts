/** Real server processes that are down, stopped, killed or misplaced. */

import { closeSync, existsSync, openSync, readdirSync, readFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { getFile } from "../../client/node/get.ts";
import { NODE } from "../../client/node/platform.ts";
import { Cluster } from "../../client/retrieval/cluster.ts";
import { optimise } from "../../index.ts";
import { toInnerStrategy } from "../../library/strategy.ts";
import { MiB } from "../../shared/limits.ts";
import { range } from "../../shared/numbers.ts";
import { cleanups, noise, tempFolder } from "../support/files.ts";
import {
  args,
  freePorts,
  serverFlags,
  startServer,
  startServers,
  startWpir,
  succeeded,
  until,
  urlsOf,
  wpir,
} from "../support/processes.ts";
import { fetchFile, makeStore, SAMPLE } from "../support/stores.ts";

const BIG = noise(32 * MiB);

let small;
let big;
beforeAll(async () => {
  const { later, undo } = cleanups();
  small = await startServers((await makeStore({}, later)).shards, [], { later });
  big = await makeStore({ files: { big: BIG, tiny: "t" }, N: 3, K: 1 }, later);
  return undo;
});

const PAIRS = range(5).flatMap((b) => range(b).map((a) => [a + 1, b + 1]));

async function withDown(down) {
  const ports = await freePorts(5);
  return serverFlags(
    small.map((server, at) => (down.includes(at + 1) ? `127.0.0.1:${ports[at]}` : server)),
  );
}

test.each(PAIRS)("with servers %i and %i down, whole shards are downloaded", async (...down) => {
  const { bytes, stderr } = succeeded(await wpir`get c --out - ${await withDown(down)}`);
  expect(bytes).toEqual(SAMPLE.c);
  expect(stderr).toMatch(/connection refused.*connection refused.*whole shards.*at most 0 bits/s);
});

test("with three down, it exits 1 and names them", async () => {
  const out = join(tempFolder(), "out");
  const { code, stderr } = await wpir`get c --out ${out} ${await withDown([1, 2, 5])}`;
  expect([code, existsSync(out)]).toEqual([1, false]);
  expect(stderr).toMatch(/missing: server 1, server 2, server 5/);
});

test("get names a repeated shard and a stranger, and --store-id chooses between stores", async () => {
  const other = await makeStore({ files: { a: "other" }, N: 1, K: 1 });
  const twin = (await makeStore()).shards[1];
  const flags = serverFlags([...small, ...(await startServers([twin, other.shards[0]]))]);
  const { bytes, stderr } = succeeded(await wpir`get a --out - ${flags}`);
  expect(bytes).toEqual(SAMPLE.a);
  expect(stderr).toMatch(/same shard as server 2/);
  expect(stderr).toMatch(/holds a shard of another store/);
  const pinned = await wpir`get a --out - --store-id ${other.manifest.storeId} ${flags}`;
  expect(succeeded(pinned).stdout).toBe("other");
});

test("a server under SIGSTOP times out, and the rest are planned for", async () => {
  small[2].child.kill("SIGSTOP");
  onTestFinished(() => small[2].child.kill("SIGCONT"));
  const { bytes, stderr } = succeeded(
    await wpir`get a --out - --leakage 0.5 --timeout 1.5s ${serverFlags(small)}`,
  );
  expect(bytes).toEqual(SAMPLE.a);
  expect(stderr).toMatch(
    /timed out.*planning for 4 of 5 servers \(missing: 3\).*at most 0.5 bits/s,
  );
});

test.each(["SIGKILL", "SIGSTOP"])(
  "%s in mid-answer leads to a restart, and the right file",
  async (signal) => {
    const servers = await startServers(big.shards);
    const out = join(tempFolder(), "out");
    const warnings = [];
    const cluster = await Cluster.connect(
      urlsOf(servers),
      {
        timeoutMs: 2000,
        onWarning: (text) => warnings.push(text),
      },
      NODE,
    );
    // With the cover real, every server owes 16 MiB: more than the sockets hold.
    const strategy = {
      ...(await optimise({ M: 2, N: 3, K: 1 })),
      sample: () => range(3).map((entry) => [[entry, 0]]),
    };
    const { connection } = cluster.servers[1];
    const request = connection.request.bind(connection);
    connection.request = (...what) => {
      const body = request(...what);
      const push = body.push.bind(body);
      body.push = (chunk) => {
        if (body.length === 0) servers[1].child.kill(signal);
        push(chunk);
      };
      return body;
    };
    const receipt = await getFile(cluster, "big", out, { strategy: toInnerStrategy(strategy) });
    expect(warnings).toEqual([
      expect.stringMatching(/^server 2 .*(is down|closed the connection|timed out)/),
      "restarting at zero leakage on 2 servers",
    ]);
    expect([receipt.rounds, readFileSync(out).equals(BIG)]).toEqual([2, true]);
  },
);

test("under --no-restart a server that dies on a query fails the retrieval, and Ctrl-C leaves no file", async () => {
  const { shards } = await makeStore({ N: 2, K: 1 });
  const slow = await startServer(shards[0], ["--delay", "60s"]);
  const other = await startServer(shards[1]);
  const queries = async () => (await (await fetch(`${other.url}/v1/stats`)).json()).queries;
  const folder = tempFolder();
  const get = () =>
    startWpir(args`get a --out ${join(folder, "out")} --no-restart ${serverFlags([slow, other])}`);

  const interrupted = get();
  await until(async () => (await queries()) === 1);
  expect(readdirSync(folder)).toHaveLength(1);
  expect(await interrupted.kill("SIGINT")).toMatchObject({ signal: "SIGINT" });
  expect(readdirSync(folder)).toEqual([]);

  const failing = get();
  await until(async () => (await queries()) === 2);
  await slow.kill();
  expect(await failing.done).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/server 1 .* failed, and --no-restart/),
  });
  expect([readdirSync(folder), await queries()]).toEqual([[], 2]);
});

test("a shard that rots under its running server is caught by its answers", async () => {
  const files = { a: noise(1_200_000, "a"), b: noise(1_200_000, "b") };
  const { shards } = await makeStore({ files, N: 2, K: 1 });
  const servers = await startServers(shards, ["--memory", 0]);
  const fd = openSync(join(shards[0], "data.bin"), "r+");
  writeSync(fd, "rot", 1000);
  closeSync(fd);
  const strategy = {
    ...(await optimise({ M: 2, N: 2, K: 1 })),
    sample: () => [[[0, 1]], [[1, 1]]],
  };
  const { bytes, warnings } = await fetchFile("a", urlsOf(servers), { strategy });
  expect(bytes.equals(files.a)).toBe(true);
  expect(warnings).toMatch(/server 1 \S+ sent wrong data/);
});
