/** What only `wpir live` has: its address and token, a folder, and real processes. */
import { once } from "node:events";
import { createServer } from "node:http";
import { connect, createServer as createTcpServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { times } from "../../shared/numbers.ts";
import { tempFolder, writeFiles } from "../support/files.ts";
import { isRunning, startLive } from "../support/live.ts";
import { soon, tab, useBrowser } from "../support/page.ts";
import { shell, succeeded } from "../support/processes.ts";

const shared = useBrowser();
const arrive = (...rest) => shared.arrive("processes", ...rest);
const openAt = (...rest) => shared.openAt("processes", ...rest);

test("a server is a process, which the page can kill, and whose death it sees", async () => {
  const { press, books, server } = await openAt("Break a server");
  const pids = (await books()).map(({ pid }) => pid);
  await press("Kill: server 1");
  expect(isRunning(pids[0])).toBe(false);
  process.kill(pids[3], "SIGKILL");
  await soon(() => server(4)).toContain("dead");
});

test("a new shape leaves none of the old processes", async () => {
  const { page, books, summary } = await openAt("Change the shape");
  const pids = (await books()).map(({ pid }) => pid);
  await page.getByLabel("N, servers").selectOption("3");
  await soon(summary).toContain("any 2 of 3 servers");
  expect(pids.filter(isRunning)).toEqual([]);
});

test("the address carries the settings through a reload, a second tab and a second run", async () => {
  const permissions = ["clipboard-read", "clipboard-write"];
  const first = await openAt("Leak a little", ["-N", 3], { permissions });
  const { page, context, live } = first;
  await first.budget(0.5);
  await first.choose("mix", "mix");
  await first.go("Share");
  await soon(() => page.url()).toBe(`${live.url.origin}/?M=8&N=3&K=2&scheme=mix&leakage=0.5#share`);
  await first.button("Copy").first().click();
  const copied = await page.evaluate(() => navigator.clipboard.readText());
  expect(`${copied}#share`).toBe(page.url());
  const command = await page.locator(".copy code").last().innerText();
  const run = succeeded(
    await shell(`${command} --retrievals 100 --seed 1 --json`, { cwd: tempFolder() }),
  );
  expect(JSON.parse(run.stdout)).toMatchObject({ scheme: "mix", M: 8, N: 3, K: 2 });

  const other = await startLive(["-N", 2, "-K", 1]);
  onTestFinished(() => other.kill("SIGINT"));
  const third = await tab(context, other.address);
  await third.go("Many files");
  await soon(third.summary).toBe("8 files · any 1 of 2 servers · 0 bits");

  await page.reload();
  await soon(first.summary).toBe("8 files · any 2 of 3 servers · 0.5 bits · mix");
  expect(await first.button("Use these settings").count()).toBe(0);
  const second = await tab(context, `${copied.replace("0.5", "1.5")}#trade`);
  await second.press("Use these settings");
  await soon(second.summary).toContain("1.5 bits");
  await soon(first.summary).toContain("1.5 bits");

  const stranger = await shared.browser.newPage();
  expect((await stranger.goto(copied)).status()).toBe(401);
  await stranger.close();
  await other.kill("SIGINT");
  await soon(() => third.page.getByRole("alert").innerText()).toContain("has lost wpir live");
});

/** Listens on loopback until the test ends, and returns the port. */
async function listening(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return server.address().port;
}

test("the page works through a forwarded port", async () => {
  const { live, context } = await arrive(["-N", 3]);
  const port = await listening(
    createTcpServer((near) => {
      const far = connect(live.url.port, "127.0.0.1");
      near.on("error", () => far.destroy()).pipe(far);
      far.on("error", () => near.destroy()).pipe(near);
    }),
  );
  const { go, press, summary } = await tab(
    context,
    `http://localhost:${port}/${live.url.search}&leakage=1`,
  );
  await go("Many files");
  await press("Fetch a file in secret");
  await soon(summary).toBe("8 files · any 2 of 3 servers · 1 bit");
});

test("a link on another site opens the page, and its settings wait for a click", async () => {
  const { live, context, summary } = await openAt("Share", ["-N", 3]);
  const links = `<a href="${live.url.origin}/?leakage=2">plain</a>
    <a href="${live.url.origin}/?leakage=2&token=guess">false token</a>`;
  const port = await listening(
    createServer((_, reply) => reply.setHeader("content-type", "text/html").end(links)),
  );
  const page = await context.newPage();
  const actions = [];
  page.on("request", (request) => request.method() === "POST" && actions.push(request.postData()));
  const offer = page.getByRole("region", { name: "Settings in the address" });
  async function follow(name) {
    // To a browser, localhost and 127.0.0.1 are different sites.
    await page.goto(`http://localhost:${port}/`);
    await page.getByRole("link", { name }).click();
    expect(await offer.innerText()).toContain("other settings: leakage 2.");
  }
  await follow("false token");
  await offer.getByRole("button", { name: "Keep mine" }).click();
  await soon(() => offer.count()).toBe(0);
  expect((await page.reload()).status()).toBe(200);
  await follow("plain");
  expect([actions, await summary()]).toEqual([[], expect.stringContaining("0 bits")]);
  await offer.getByRole("button", { name: "Use these settings" }).click();
  await soon(summary).toContain("2 bits");
});

test("a port that the browser refuses gets a warning", async () => {
  const live = await startLive(["-N", 2, "--port", 10_080]);
  await soon(() => live.text("stderr")).toMatch(/^wpir: browsers refuse to open port 10080.*\n$/);
  const page = await shared.browser.newPage();
  await expect(page.goto(live.address)).rejects.toThrow("ERR_UNSAFE_PORT");
  await page.close();
  await live.kill("SIGINT");
});

test("a folder of many files shows a window, names as text, and fits a phone", async () => {
  const markup = '<img src=x onerror="console.error(1)"><b>x';
  const files = Object.fromEntries(
    times(2000, (at) => [`file-${at}.txt`, `${at} `.repeat(at % 50)]),
  );
  const folder = writeFiles(tempFolder(), {
    ...files,
    [markup]: "<script>console.error(2)</script>",
  });
  const phone = {
    viewport: { width: 390, height: 844 },
    colorScheme: "dark",
    reducedMotion: "reduce",
  };
  const { page, grids, button } = await openAt("Many files", [folder, "--leakage", 2], phone);
  await page.getByRole("searchbox").fill("ONERROR");
  await page.locator(".search button").click();
  await soon(() => page.locator(".client .name").innerText()).toBe(markup);
  for (const _ of [1, 2, 3]) await button("Forward").click();
  expect(await page.locator(".client pre").textContent()).toBe("<script>console.error(2)</script>");
  expect(await page.locator("main img, main script").count()).toBe(0);
  expect((await grids())[0][0]).toHaveLength(12);
  for (const link of await page.locator("nav a").all()) {
    await link.click();
    await soon(() => link.getAttribute("aria-current")).toBe("page");
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
  }
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    button("Save the page as a file").click(),
  ]);
  const saved = Buffer.concat(await (await download.createReadStream()).toArray()).toString();
  expect(saved).toContain('"M":8,"N":5,"K":2,"scheme":"auto","leakage":2');
  expect(saved).not.toMatch(/file-\d+\.txt/);
});
