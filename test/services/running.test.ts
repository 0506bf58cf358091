/** A server's life: a new store under it, signals, and the ends of connections. */

import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { singleLink } from "../../client/node/single-link.ts";
import { Connection } from "../../client/transport/connection.ts";
import { encode, serve } from "../../index.ts";
import { MiB } from "../../shared/limits.ts";
import { selfSigned } from "../support/certificate.ts";
import { noise, tempFolder, writeFiles } from "../support/files.ts";
import { start, startServer, until, WPIR } from "../support/processes.ts";
import { fetchFile, makeStore, SAMPLE, serveStore } from "../support/stores.ts";

const ALONE = { N: 1, K: 1 };

test("a replaced store is warned of, and served after SIGHUP to new connections alone", async () => {
  const old = await makeStore({ ...ALONE, files: { a: noise(2 * MiB) } });
  const data = join(old.shards[0], "data.bin");
  const oldData = readFileSync(data);
  const { url, child, text, kill } = await startServer(old.shards[0]);
  const logged = (words) => until(() => text("stderr").includes(words));
  const kept = new Connection(url, {}, singleLink);
  onTestFinished(() => kept.close());
  await kept.getJson("/v1/store", 1000);

  const folder = writeFiles(tempFolder(), SAMPLE);
  await encode({ ...ALONE, folder, out: old.out, force: true });
  await logged("the old one is still served");

  const sound = readFileSync(data);
  writeFileSync(data, Buffer.alloc(sound.length));
  child.kill("SIGHUP");
  await logged("does not match its SHA-256");
  expect((await fetchFile("a", [url])).size).toBe(2 * MiB);

  writeFileSync(data, sound);
  child.kill("SIGHUP");
  await logged("now serving");
  expect((await fetchFile("c", [url])).bytes).toEqual(SAMPLE.c);
  const body = kept.request("/v1/shard", { exactly: oldData.length });
  await body.done;
  expect(Buffer.concat(body.content.chunks()).equals(oldData)).toBe(true);
  expect(await kept.getJson("/v1/stats", 1000)).toMatchObject({ queries: 3 });
  expect(await kill("SIGTERM")).toMatchObject({ code: 0 });
});

// These are the options of util-linux's `script`, which gives a command a terminal.
test.runIf(process.platform === "linux").each([
  ["ends a server on a terminal", "", "status 129"],
  ["leaves one under nohup serving", "nohup", "now serving"],
])("SIGHUP %s", async (_, launcher, outcome) => {
  const { shards, root } = await makeStore(ALONE);
  const command = `${launcher} "${process.execPath}" "${WPIR}" serve "${shards[0]}" --port 0`;
  const script = `touch nohup.out; tail -f --pid $$ nohup.out & ${command} & wait $!; echo status $?`;
  const { text } = start("script", ["-qc", script, "/dev/null"], {
    cwd: root,
    env: { SHELL: "/bin/sh" },
  });
  await until(() => text("stdout").includes("serving shard"));
  const pid = Number(/"pid":(\d+)/.exec(text("stdout"))[1]);
  onTestFinished(() => void (text("stdout").includes("status") || process.kill(pid)));
  process.kill(pid, "SIGHUP");
  await until(() => /status \d+\s|now serving/.test(text("stdout")));
  expect(text("stdout")).toContain(outcome);
});

test("a connection that never starts TLS does not keep a server from stopping", async () => {
  const tls = selfSigned();
  const server = await serve((await makeStore(ALONE)).shards[0], { tls });
  const idle = connect(Number(new URL(server.url).port), "127.0.0.1");
  const closed = once(idle.resume(), "close");
  // Connections are accepted in order, so the server has the idle one by the end of this.
  await fetchFile("a", [server.url], { ca: tls.cert });
  await server.close();
  expect(await closed).toEqual([false]);
});

test.each([
  ["HTTP/1.1\r\nconnection: close", /^connection: close/im],
  ["HTTP/1.1\r\nconnection: TE, Close", /^connection: close/im],
  ["HTTP/1.0", /^connection: close/im],
  ["nonsense", /"statusCode":400/],
])("a request with %j is told that its connection ends", async (rest, expected) => {
  const [url] = await serveStore(await makeStore(ALONE));
  const socket = connect(Number(new URL(url).port), "127.0.0.1");
  socket.write(`GET /v1/shard ${rest}\r\nhost: test\r\n\r\n`);
  expect(Buffer.concat(await socket.toArray()).toString()).toMatch(expected);
});

test("/metrics is text in Prometheus's format, and is described as that", async () => {
  const [url] = await serveStore(await makeStore(ALONE));
  const reply = await fetch(`${url}/metrics`);
  expect(reply.headers.get("content-type")).toBe("text/plain; version=0.0.4; charset=utf-8");
  expect(await reply.text()).toMatch(
    /^(# HELP (\w+) .+\n# TYPE \2 (counter|gauge)\n\2 \d+\n+){4}$/,
  );
  const { paths } = await (await fetch(`${url}/openapi.json`)).json();
  expect(Object.keys(paths["/metrics"].get.responses[200].content)).toEqual(["text/plain"]);
});
