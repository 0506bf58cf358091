/** One connection against servers that use the corners of HTTP, and links that fail once. */

import dns from "node:dns";
import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout } from "node:timers/promises";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { pooledLink } from "../../client/node/pooled-link.ts";
import { ReceivedOnDisk } from "../../client/node/received-on-disk.ts";
import { singleLink } from "../../client/node/single-link.ts";
import { Connection } from "../../client/transport/connection.ts";
import { retryAfterMs } from "../../client/transport/failures.ts";
import { readerOf } from "../../shared/bytes.ts";
import { MiB } from "../../shared/limits.ts";
import { times } from "../../shared/numbers.ts";
import { noise } from "../support/files.ts";
import { start, succeeded, until, WPIR } from "../support/processes.ts";
import { listen, proxies } from "../support/proxy.ts";
import { fetchFile, makeStore, SAMPLE, serveStore } from "../support/stores.ts";

const [QUERY, ANSWER] = [noise(50_000, "query"), noise(1000, "answer")];

const answer = (response) => response.end(ANSWER);
const busy = (response) => response.writeHead(503).end();
const drop = (response) => response.destroy();

/** Sends 100 wrong bytes of an answer, and then closes the connection. */
function cut(response, length = ANSWER.length) {
  response.writeHead(200, { "content-length": length });
  response.write(Buffer.alloc(100), () => response.destroy());
  return false;
}

function open(url, options = {}, link = singleLink) {
  const connection = new Connection(url, options, link);
  onTestFinished(() => connection.close());
  return connection;
}

describe.each([
  ["single", singleLink],
  ["pooled", pooledLink],
])("on the %s link", (_, link) => {
  /** Asks a server that gives these replies in turn. */
  async function ask(replies, isLong = false) {
    const queries = [];
    const connection = open(
      await listen(async (request, response) => {
        const turn = queries.push(Buffer.concat(await request.toArray()));
        replies[turn - 1](response);
      }),
      {},
      link,
    );
    const body = connection.request(
      "/",
      { exactly: ANSWER.length, place: isLong ? new ReceivedOnDisk() : undefined },
      { payload: QUERY },
    );
    await body.done;
    onTestFinished(() => body.content.discard());
    expect(queries.map((query) => query.equals(QUERY))).toEqual(replies.map(() => true));
    expect(connection.uploadBytes).toBe(replies.length * QUERY.length);
    return body;
  }

  function expectAnswer({ failure, content }) {
    expect(failure).toBeUndefined();
    const bytes = Buffer.alloc(ANSWER.length);
    readerOf(content.chunks())(bytes);
    expect(bytes).toEqual(ANSWER);
  }

  test.each([false, true])("a cut answer is counted, and dropped (on disk: %s)", async (isLong) => {
    const body = await ask([cut, answer], isLong);
    expectAnswer(body);
    expect(body.length).toBe(ANSWER.length + 100);
  });

  const encoded = (coding) => (response) => answer(response.setHeader("content-encoding", coding));

  test.each([
    ["a drop just after a 503", [busy, drop, answer]],
    ["a 503 just after a drop", [drop, busy, answer]],
    ["Content-Encoding: Identity", [encoded("Identity")]],
    ["an empty Content-Encoding", [encoded("")]],
    ["a list of codings that change nothing", [encoded(["identity", "IDENTITY"])]],
    [
      "100 Continue",
      [
        (response) => {
          response.writeContinue();
          answer(response);
        },
      ],
    ],
  ])("%s does no harm", async (_, replies) => expectAnswer(await ask(replies)));

  test.each([
    ["two cuts in a row", [cut, cut]],
    ["a drop and a cut", [drop, cut]],
    ["drops and refusals in turn", [drop, busy, drop, busy, drop, busy, drop, drop]],
  ])("%s are final", async (_, replies) => {
    expect((await ask(replies)).failure.message).toMatch(/closed the connection/);
  });
});

test("a retrieval outlives a cut of every connection, with no new query", async () => {
  const urls = await serveStore(await makeStore({ N: 3, K: 2 }));
  const cutOnce = ({ response, answer, turn }) =>
    turn === 1 ? cut(response, answer.length) : undefined;
  // Under star no answer is empty, whatever the queries.
  const options = { scheme: "star", cache: false };
  const plain = await fetchFile("a", urls, options);
  const seen = await proxies(urls, { 1: cutOnce, 2: cutOnce, 3: cutOnce });
  expect(await fetchFile("a", seen.urls, options)).toMatchObject({
    bytes: SAMPLE.a,
    rounds: 1,
    warnings: "",
    answerBytes: plain.answerBytes + 300,
    uploadBytes: 2 * plain.uploadBytes,
  });
  for (const { queries } of seen) expect(queries).toEqual([queries[0], queries[0]]);
});

test("an upload that moves is not silence, and one that has stopped is", async () => {
  // It must be far longer than the system's buffers, which take their fill at once.
  const payload = Buffer.alloc(96 * MiB);
  async function readSlowly(request, response) {
    let length = 0;
    for await (const chunk of request) {
      if ((length % MiB) + chunk.length >= MiB) await setTimeout(15);
      length += chunk.length;
    }
    response.end();
  }
  const bodies = [await listen(readSlowly), await listen(() => {})].map((url) =>
    open(url, { timeoutMs: 1000 }).request("/", { exactly: 0 }, { payload }),
  );
  await Promise.all(bodies.map(({ done }) => done));
  expect(bodies.map(({ failure }) => failure?.message)).toEqual([
    undefined,
    "timed out: silent for 1 s",
  ]);
});

test.each([
  "Sun, 06 Nov 1994 08:49:37 GMT",
  "Sunday, 06-Nov-94 08:49:37 GMT",
  "Sun Nov  6 08:49:37 1994",
])("the date %s is in UTC, in any time zone", (date) => {
  vi.stubEnv("TZ", "Asia/Tokyo");
  onTestFinished(() => void vi.unstubAllEnvs());
  const waits = [
    { "retry-after": date, date: "Sun, 06 Nov 1994 08:49:35 GMT" },
    { "retry-after": "Sun, 06 Nov 1994 08:49:39 GMT", date },
  ].map((headers) => retryAfterMs({ status: 503, headers }));
  expect(waits).toEqual([2000, 2000]);
});

describe("a name with two addresses", () => {
  function resolveTo(...addresses) {
    const found = addresses.map((address) => ({ address, family: address === "::1" ? 6 : 4 }));
    const lookup = vi.spyOn(dns, "lookup").mockImplementation((_, __, done) => done(null, found));
    onTestFinished(() => lookup.mockRestore());
  }

  test("is reached at the second if the first refuses", async () => {
    const { port } = new URL(await listen((_, response) => response.end("1")));
    resolveTo("::1", "127.0.0.1");
    expect(await open(`localhost:${port}`).getJson("/", 9)).toBe(1);
  });

  test("is reached at the first, however slow, if the second refuses", async () => {
    const script = `const server = http.createServer((_, response) => response.end("1"));
      server.listen({ host: "127.0.0.1", port: 0, backlog: 1 }, () => {
        fs.writeSync(1, String(server.address().port));
        process.kill(process.pid, "SIGSTOP");
      });`;
    const { child, text } = start(process.execPath, ["-e", script]);
    await until(() => text("stdout"));
    const port = Number(text("stdout"));
    // The stopped server's queue is now full, so the system leaves the next attempt unanswered.
    const queued = times(2, () => connect(port, "127.0.0.1").on("error", () => {}));
    await Promise.race([Promise.all(queued.map((one) => once(one, "connect"))), setTimeout(200)]);
    resolveTo("127.0.0.1", "::1");
    const resumed = setTimeout(400).then(() => child.kill("SIGCONT"));
    expect(await open(`localhost:${port}`).getJson("/", 9)).toBe(1);
    await resumed;
  });
});

test("get does not load undici, which is slow to start", async () => {
  const urls = await serveStore(await makeStore({ N: 1, K: 1 }));
  // Loading undici sets its global dispatcher, under a symbol that has its name.
  const report = `process.on("exit", () => console.error(Object.getOwnPropertySymbols(globalThis)))`;
  const symbolsAfter = async (...words) =>
    succeeded(
      await start(process.execPath, ["--import", `data:text/javascript,${report}`, WPIR, ...words])
        .done,
    ).stderr;
  expect(await symbolsAfter("get", "a", "--out", "-", "--server", urls[0])).not.toMatch(/undici/);
  expect(await symbolsAfter("simulate", "--retrievals", 1, "--seed", 1, "-N", 2, "-K", 1)).toMatch(
    /undici/,
  );
});
