/** No link waits for another. These tests are about the order of events, and time nothing. */
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { optimise, retrieve } from "../../index.ts";
import { MiB } from "../../shared/limits.ts";
import { noise, tempFolder } from "../support/files.ts";
import { serverFlags, start, until, WPIR } from "../support/processes.ts";
import { makeStore, serveStore } from "../support/stores.ts";

/** A TCP relay that never hangs up first. If `isHeld`, it keeps an answer back until `release`. */
async function link(url, isHeld) {
  const state = { sockets: 0, posts: 0, closedByClient: 0, release: () => {} };
  const server = createServer({ allowHalfOpen: true }, (client) => {
    const upstream = connect(Number(new URL(url).port), "127.0.0.1");
    let hasQuery = false;
    state.sockets++;
    upstream.on("error", () => {}).pipe(client, { end: false });
    client.on("data", (chunk) => {
      if (chunk.includes("POST /")) {
        [hasQuery, state.posts] = [true, state.posts + 1];
        if (isHeld) upstream.unpipe(client);
        state.release = () => upstream.pipe(client, { end: false });
      }
      upstream.write(chunk);
    });
    const onEnd = () => {
      state.closedByClient += Number(hasQuery);
      client.destroy();
      upstream.destroy();
    };
    client.on("end", onEnd).on("error", onEnd);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  return Object.assign(state, { url: `http://127.0.0.1:${server.address().port}` });
}

// Server 1 gets the same query for both files. Server 2's answer is empty for one of them.
const QUERIES = { a: [[[0, 1]], [[1, 1]]], b: [[[0, 1]], [[0, 0]]] };

test.each([
  ["a short answer", MiB, "a"],
  ["a short answer", MiB, "b"],
  ["one that goes to disk", 40 * MiB, "b"],
])("%s is drained and its link closed while another is held (%i, %s)", async (_, size, name) => {
  const files = { a: noise(size, "a"), b: noise(size, "b") };
  const urls = await serveStore(await makeStore({ files, N: 2, K: 1 }));
  const [free, held] = [await link(urls[0], false), await link(urls[1], true)];
  const strategy = { ...(await optimise({ M: 2, N: 2, K: 1 })), sample: () => QUERIES[name] };
  const out = join(tempFolder(), name);
  const servers = [free.url, held.url];
  const retrieval = retrieve(name, { servers, strategy, out, timeoutMs: 80_000 });

  await until(() => free.closedByClient === 1 && held.posts === 1);
  expect([held.closedByClient, existsSync(out)]).toEqual([0, false]);
  // An idle socket would close only at the end, and so show how long the other link took.
  expect([free.sockets, held.sockets]).toEqual([1, 1]);
  held.release();
  expect(await retrieval).toMatchObject({ rounds: 1 });
  expect(readFileSync(out).equals(files[name])).toBe(true);
});

test("a full temporary disk is a local error: no server is blamed, and none is asked again", async () => {
  const urls = await serveStore(await makeStore({ files: { a: noise(40 * MiB) }, N: 2, K: 1 }));
  const links = await Promise.all(urls.map((url) => link(url, false)));
  const TMPDIR = tempFolder();
  const words = [process.execPath, WPIR, "get", "a", "--out", "-", ...serverFlags(links)];
  const { code, stderr } = await start("bash", ["-c", 'ulimit -f 1024; exec "$@"', "-", ...words], {
    env: { TMPDIR },
  }).done;
  expect([code, links.map(({ posts }) => posts), readdirSync(TMPDIR)]).toEqual([1, [1, 1], []]);
  expect(stderr).toMatch(
    /^wpir: cannot keep an answer in the temporary folder .*: no space[^\n]*\n$/,
  );
  expect(stderr).toContain(TMPDIR);
});
