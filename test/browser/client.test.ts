/** `mds-wpir/client` in Chromium, against server processes on other origins. */
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { launchChromium } from "../../scripts/chromium.ts";
import { sum } from "../../shared/numbers.ts";
import { ROOT } from "../support/files.ts";
import { start, startServer, startServers, until, urlsOf } from "../support/processes.ts";
import { listen } from "../support/proxy.ts";
import { makeStore, SAMPLE } from "../support/stores.ts";
import { makeTable } from "../support/tables.ts";

let browser;
let bundle;
beforeAll(async () => {
  browser = await launchChromium();
  bundle = await build({
    stdin: { contents: 'export * from "mds-wpir/client"', resolveDir: ROOT },
    ...{ bundle: true, minify: true, globalName: "wpir", write: false, metafile: true },
  });
});
afterAll(() => browser?.close());

async function newPage() {
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  return page;
}

/** A page with the client, and the flags that allow its origin. It has a cookie, which no server may get. */
async function visit() {
  const origin = await listen((_, response) =>
    response.setHeader("content-type", "text/html").setHeader("set-cookie", "who=me").end("<p>"),
  );
  const page = await newPage();
  await page.goto(`${origin}/secret`);
  await page.addScriptTag({ content: bundle.outputFiles[0].text });
  const open = (options) =>
    page.evaluate(async (options) => {
      window.warnings = [];
      window.store = await wpir.connect({ ...options, onWarning: (text) => warnings.push(text) });
    }, options);
  const lookup = (key) => page.evaluate((key) => store.lookup(key), key);
  return { page, origin, open, lookup, flags: ["--allow-origin", origin] };
}

const totalOf = async (servers, key, headers) =>
  sum(
    await Promise.all(
      servers.map(
        async ({ url }) => (await (await fetch(`${url}/v1/stats`, { headers })).json())[key],
      ),
    ),
  );

const ROW = [{ word: "word7", meaning: "meaning 7" }];

test("the bundle is under 80 kB, and has nothing of Node or of the solver", () => {
  expect(gzipSync(bundle.outputFiles[0].contents).length).toBeLessThan(80_000);
  expect(
    Object.keys(bundle.metafile.inputs).filter((path) =>
      /node_modules\/highs|\/node[./]/.test(path),
    ),
  ).toEqual([]);
  expect(Object.values(bundle.metafile.outputs)[0].imports).toEqual([]);
});

test("hits and misses with a token: the bytes are the servers', and nothing names the visitor", async () => {
  const { page, open, lookup, flags } = await visit();
  const servers = await startServers(makeTable().shards, flags, { env: { WPIR_TOKEN: "t" } });
  const sent = [];
  page.on("request", (request) => sent.push(request.allHeaders()));
  await open({ servers: urlsOf(servers), leakageBits: 2, token: "t" });
  const [hit, miss] = [await lookup("word7"), await lookup("none")];
  expect([hit.rows, miss.rows]).toEqual([ROW, []]);
  const many = await page.evaluate(() =>
    Promise.all(Array.from({ length: 30 }, (_, at) => store.lookup(`word${at}`))),
  );
  expect(many.map(({ rows }) => rows[0].meaning)).toEqual(many.map((_, at) => `meaning ${at}`));
  const headers = { authorization: "Bearer t" };
  for (const key of ["answerBytes", "wireBytes"])
    expect(sum([hit, miss, ...many].map(({ receipt }) => receipt[key]))).toBe(
      await totalOf(servers, "answerBytes", headers),
    );
  expect(await totalOf(servers, "queries", headers)).toBe(5 * 32);
  const all = await Promise.all(sent);
  expect(all.length).toBeGreaterThan(5 * 32);
  expect(all.filter(({ cookie, referer }) => cookie || referer)).toEqual([]);
  await expect(open({ servers: urlsOf(servers), token: "wrong" })).rejects.toThrow(
    /401: wrong or missing token/,
  );
});

test("a file comes back with no solver, and a scheme that needs one is refused", async () => {
  const { page, open, flags } = await visit();
  const servers = urlsOf(await startServers((await makeStore()).shards, flags));
  for (const budget of [
    { leakageBits: 0.6 },
    { epsilon: 1 },
    { mutualInformationBits: 0.3 },
    { rate: 0.6 },
  ]) {
    await open({ servers, ...budget });
    const bytes = await page.evaluate(async () => [...(await store.get("a")).bytes]);
    expect(Buffer.from(bytes)).toEqual(SAMPLE.a);
  }
  expect(await page.evaluate(async () => (await store.list()).length)).toBe(3);
  await expect(open({ servers, scheme: "olr", leakageBits: 0.6 })).rejects.toThrow(
    /olr needs the solver/,
  );
});

test("a server that lies is caught, and one that dies is done without", async () => {
  const { page, open, lookup, flags } = await visit();
  const servers = await Promise.all(
    makeTable({ M: 128 }).shards.map((shard, at) =>
      startServer(shard, at === 1 ? [...flags, "--corrupt"] : flags),
    ),
  );
  await open({ servers: urlsOf(servers), collude: 2 });
  expect(await lookup("word7")).toMatchObject({ rows: ROW, receipt: { restarted: true } });
  expect(await page.evaluate(() => warnings.join())).toMatch(/server 2 \S+ sent wrong data/);
  await servers[4].kill();
  expect(await lookup("word7")).toMatchObject({ rows: ROW, receipt: { rounds: 2 } });
  expect(await page.evaluate(() => store.about.servers.map(({ index }) => index))).toEqual([
    1, 3, 4,
  ]);
});

test("an aborted call rejects, and the client goes on", async () => {
  const { page, open, lookup, flags } = await visit();
  const servers = await startServers(makeTable().shards, flags);
  await open({ servers: urlsOf(servers) });
  servers[0].child.kill("SIGSTOP");
  const aborted = page.evaluate(() => {
    window.control = new AbortController();
    return store.lookup("word7", { signal: control.signal }).catch(({ name }) => name);
  });
  await until(async () => (await totalOf(servers.slice(1), "queries")) === 4);
  await page.evaluate(() => control.abort());
  expect(await aborted).toBe("AbortError");
  servers[0].child.kill("SIGCONT");
  expect(await lookup("word7")).toMatchObject({ rows: ROW, receipt: { servers: [1, 2, 3, 4, 5] } });
});

test("an origin that is not allowed is told which flag it needs", async () => {
  const { origin, open } = await visit();
  const server = await startServer(makeTable().shards[0], [
    "--allow-origin",
    "https://example.org",
  ]);
  await expect(open({ servers: [server.url] })).rejects.toThrow(`--allow-origin ${origin}`);
});

test("the password example shows the bits that its queries really carried", async () => {
  const example = start(process.execPath, [join(ROOT, "examples/password-check/start.js")]);
  onTestFinished(() => example.kill("SIGTERM"));
  await until(() => example.text("stdout").includes("http") || example.child.exitCode !== null);
  const page = await newPage();
  await page.goto(/http\S+/.exec(example.text("stdout") + example.text("stderr"))[0]);
  async function check(password, bits) {
    const queries = [];
    page.on(
      "request",
      (request) => request.method() === "POST" && queries.push(request.postDataBuffer()),
    );
    await page.getByLabel("Password").fill(password);
    await page.getByRole("combobox").selectOption(bits);
    await page.getByRole("button").click();
    await page.getByText("Server 5").waitFor();
    return { text: await page.getByRole("status").innerText(), queries: [...queries] };
  }
  const weak = await check("dragon1999", "0");
  expect(weak.text).toMatch(/^This password is on the list\..*Server 1 learned nothing/s);
  const { text, queries } = await check("correct horse", "4");
  expect(text).toContain("is not on the list");
  expect(text).toContain(`The queries took ${sum(queries.map(({ length }) => length))} bytes`);
  const crowd = queries[0].readUInt32LE(0) / queries[0].readUInt32LE(4);
  expect(text).toContain(`Server 1 learned the bits ${crowd.toString(2).padStart(4, "0")} `);
});
