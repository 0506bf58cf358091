/** The process behind the page, over its own routes. test/browser/live.test.ts plays on the page. */
import { readdirSync } from "node:fs";
import { connect } from "node:net";
import { request } from "undici";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { tempFolder } from "../support/files.ts";
import { isRunning, startLive, visit } from "../support/live.ts";
import { startWpir, until, wpir } from "../support/processes.ts";

const SMALL = ["-N", 3, "-K", 2];

describe("the page's web server", () => {
  const stops = [];
  const later = (stop) => stops.unshift(stop);
  let live;
  let visitor;
  beforeAll(async () => {
    live = await startLive(SMALL, { later: (kill) => later(() => live.kill("SIGINT").then(kill)) });
    visitor = await visit(live, later);
  });
  afterAll(async () => {
    for (const stop of stops) await stop();
  });
  async function status(path, headers) {
    const { statusCode, body } = await request(live.url.origin + path, { headers });
    await body.dump();
    return statusCode;
  }

  test("turns the token into a cookie that names the port", async () => {
    const { port, searchParams } = live.url;
    expect((await fetch(live.address)).headers.get("set-cookie")).toBe(
      `wpir-${port}=${searchParams.get("token")}; HttpOnly; SameSite=Lax; Path=/`,
    );
  });

  test.each([
    "/",
    "/page.js",
    "/events",
    "/files?name=cat",
    "/export",
    "/?token=0",
    "/?token=a&token=b",
  ])("keeps %s from a browser with no token, or a wrong one", async (path) => {
    expect(await status(path)).toBe(401);
    expect(await status(path, { cookie: `${visitor.cookie.slice(0, -1)}x` })).toBe(401);
  });

  test("listens on 127.0.0.1 alone", async () => {
    const socket = connect(live.url.port, "127.0.0.2");
    const error = await new Promise((resolve) =>
      socket.on("error", resolve).on("connect", resolve),
    );
    socket.destroy();
    expect(error?.code).toBe("ECONNREFUSED");
  });

  test("refuses another Host or Origin, even with the cookie", async () => {
    const [{ cookie }, { port }] = [visitor, live.url];
    expect(await status("/", { cookie, host: `localhost:${port}` })).toBe(200);
    for (const host of [
      `site.example:${port}`,
      `127.0.0.1.site.example:${port}`,
      "localhost:1@site.example",
      "[::2]",
    ])
      expect(await status("/", { cookie, host })).toBe(403);
    for (const origin of ["http://site.example", "http://127.0.0.1:1", "null"])
      expect((await visitor.post({ do: "kill", server: 1 }, { origin }))[0]).toBe(403);
    expect(isRunning(visitor.state.servers[0].pid)).toBe(true);
  });

  test.each(["localhost:9000", "127.0.0.1:1", "[::1]:9000", "localhost", "LocalHost:9000"])(
    "takes the Host %s of a forwarded port, with that Origin alone",
    async (host) => {
      const { headers, body } = await request(live.address, { headers: { host } });
      await body.dump();
      const cookie = headers["set-cookie"].split(";")[0];
      expect(cookie).toMatch(`wpir-${new URL(`http://${host}`).port || 80}=`);
      const from = async (origin) =>
        (await visitor.post({ do: "forget" }, { host, cookie, origin }))[0];
      expect(await from(new URL(`http://${host}`).origin)).toBe(200);
      for (const origin of [live.url.origin, "http://localhost:9001", `https://${host}`])
        expect(await from(origin)).toBe(403);
    },
  );

  test("lets another site link to the page, and to nothing behind it", async () => {
    for (const site of ["cross-site", "same-site"]) {
      const headers = { cookie: visitor.cookie, "sec-fetch-site": site };
      expect(await status("/", headers)).toBe(200);
      for (const path of ["/events", "/files?name=cat"])
        expect(await status(path, headers)).toBe(403);
    }
  });

  test.each([
    [403, "/", { host: "site.example" }, /only at localhost/],
    [403, "/", { origin: "http://site.example" }, /another site/],
    [401, "/", { cookie: "" }, /has the token/],
    [404, "/index.html", {}, /nothing at this address/],
    [400, "/%zz", {}, /could not be read/],
    [431, "/", { cookie: `other=${"x".repeat(20_000)}` }, /cookies are too long/],
  ])("refuses with %i at %s in a page of plain words", async (code, path, extra, words) => {
    const { statusCode, headers, body } = await request(live.url.origin + path, {
      headers: { cookie: visitor.cookie, ...extra },
    });
    expect([statusCode, headers["content-type"], await body.text()]).toEqual([
      code,
      "text/html; charset=utf-8",
      expect.stringMatching(words),
    ]);
  });

  test("names what is wrong with a POST, and changes nothing", async () => {
    const { settings } = visitor.state;
    const set = (changes) => ({ do: "set", settings: { leakage: 1, ...changes } });
    for (const [action, cause, headers] of [
      ["{", /JSON/],
      ["", /JSON|empty/],
      ["[]", /object/],
      [{ do: "dance" }, /do/],
      [{ do: "ask" }, /Media Type/i, { "content-type": "text/plain" }],
      [`"${"x".repeat(5000)}"`, /too large/],
      [{ do: "fetch", file: 8 }, /file/],
      [{ do: "kill", server: 0 }, /server/],
      [{ do: "guess", file: 0 }, /no open question/],
      [{ do: "link", servers: [1, 1] }, /two different servers/],
      [set({ leakage: -1 }), /leakage/],
      [set({ colour: 1 }), /colour/],
      [set({ scheme: "magic" }), /magic/],
      [set({ N: 1000 }), /N \(servers\)/],
      [set({ K: 9 }), /K/],
      [{ do: "look up", word: " ", bits: 1 }, /empty/],
      [set({ collude: 0 }), /collude/],
      [set({ collude: 3 }), /colluders/],
      [set({ link: "fast" }), /does not describe a network line/],
    ]) {
      const [code, text] = await visitor.post(action, headers);
      expect([code, JSON.parse(text).message]).toEqual([400, expect.stringMatching(cause)]);
    }
    const { state } = await visit(live);
    expect(state.settings).toEqual(settings);
    expect(state.servers.map(({ counted }) => counted.queries)).toEqual([0, 0, 0]);
  });

  test("keeps the game's file from the page until the guess", async () => {
    await visitor.post({ do: "ask" });
    await until(() => visitor.state.game);
    const { game, latest } = visitor.state;
    expect([game.scene.wanted, game.guesses, latest.wanted]).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
    expect(game.scene.grids.map(({ server }) => server)).toEqual([1]);
  });

  test("says in one line that its port is in use", async () => {
    const { code, stderr } = await wpir`live --no-open --port ${live.url.port}`;
    expect([code, stderr]).toEqual([1, expect.stringMatching(/^wpir: port \d+ is in use.*\n$/)]);
  });
});

test("with no browser it says so in one line, and goes on", async () => {
  const live = startWpir(["live", ...SMALL], { env: { PATH: tempFolder(), TMPDIR: tempFolder() } });
  await until(() => live.text("stderr").endsWith("\n"));
  expect(live.text("stderr")).toMatch(/^wpir: no browser could be opened.*\n$/);
  expect((await fetch(/http\S+/.exec(live.text("stdout"))[0])).status).toBe(200);
  await live.kill("SIGINT");
});

test("Ctrl-C during play, with a stream open, leaves no process and no store", async () => {
  const TMPDIR = tempFolder();
  const live = await startLive(SMALL, { env: { TMPDIR } });
  const visitor = await visit(live);
  const first = visitor.state.servers.map(({ pid }) => pid);
  await visitor.post({ do: "mend", server: 2 });
  await visitor.post({ do: "play", on: true });
  await until(() => visitor.state.measured?.retrievals > 5);
  const pids = new Set([...first, ...visitor.state.servers.map(({ pid }) => pid)]);
  expect(pids.size).toBe(4);
  expect(await live.kill("SIGINT")).toMatchObject({ signal: "SIGINT", stderr: "" });
  expect([...pids].filter(isRunning)).toEqual([]);
  expect(readdirSync(TMPDIR).filter((name) => name.startsWith("wpir"))).toEqual([]);
});

test.each([
  [["--scheme", "zyqt"], /too large/],
  [["--link", "fast"], /does not describe a network line/],
  [["--port", 70_000], /--port/],
  [["no-such-folder"], /no-such-folder/],
])("live %j is refused before anything starts", async (flags, cause) => {
  const TMPDIR = tempFolder();
  const { code, stdout, stderr } = await startWpir(["live", "--no-open", ...flags], {
    env: { TMPDIR },
  }).done;
  expect([code, stdout, stderr]).toEqual([2, "", expect.stringMatching(cause)]);
  expect(readdirSync(TMPDIR).filter((name) => name.startsWith("wpir"))).toEqual([]);
});

test.each([
  [["docs"], /takes no folder/],
  [["--packed"], /takes no --packed/],
  [["-M", 100], /-M, in an exported page/],
  [["--scheme", "olr"], /olr needs a solver/],
  [["--collude", 4], /colluders/],
])("live --export with %j is refused, and writes nothing", async (flags, cause) => {
  const folder = tempFolder();
  const { code, stderr } = await wpir`live --export ${`${folder}/page.html`} ${flags}`;
  expect([code, stderr, readdirSync(folder)]).toEqual([2, expect.stringMatching(cause), []]);
});

test("the exported page holds its licences, and nothing that would end its script early", async () => {
  const { stdout } = await wpir`live --export - --scheme olr -M 2 -N 3 --leakage 0.3`;
  expect(stdout.match(/<\/script|<!--/gi)).toEqual(Array(3).fill("</script"));
  expect(stdout).toMatch(/== mds-wpir.*== .*preact/s);
  expect(stdout).toContain('"M":2,"N":3,"K":2,"scheme":"olr","leakage":0.3');
});
