/** Plays on the page of `wpir live`, against real servers. Its retrievals are not seeded. */
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { connect, createServer as createTcpServer } from "node:net";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { PICTURES } from "../../live/engine/pictures.ts";
import { launchChromium } from "../../scripts/chromium.ts";
import { sum, times } from "../../shared/numbers.ts";
import { tempFolder, writeFiles } from "../support/files.ts";
import { isRunning, startLive } from "../support/live.ts";
import { shell, succeeded, until, wpirJson } from "../support/processes.ts";

let browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

const soon = (read) => expect.poll(read, { timeout: 30_000 });

/** A tab, with the words for what a visitor does in it. It must log nothing and load nothing foreign. */
async function tab(context, address) {
  const page = await context.newPage();
  const trouble = [];
  const { origin } = new URL(address);
  page.on(
    "console",
    (message) => /^Failed to load/.test(message.text()) || trouble.push(message.text()),
  );
  page.on("pageerror", (error) => trouble.push(error.message));
  page.on("request", (request) => request.url().startsWith(origin) || trouble.push(request.url()));
  onTestFinished(() => expect(trouble).toEqual([]));
  await page.goto(address);
  const button = (name) => page.getByRole("button", { name, exact: true });
  const figure = (label) => page.locator(`dt:text-is("${label}") + dd`).textContent();
  const summary = () => page.locator(".summary").textContent();
  /** Does something, and waits until the process has carried it out. */
  const done = (deed) => Promise.all([page.waitForResponse("**/action"), deed()]);
  return {
    page,
    button,
    figure,
    summary,
    press: (name) => done(() => button(name).click()),
    choose: (label) => done(() => page.getByLabel(label, { exact: true }).click()),
    go: (name) => page.getByRole("link", { name, exact: true }).click(),
    panel: () => page.locator(".panel").innerText(),
    server: (index) => page.getByRole("listitem", { name: `Server ${index}` }).innerText(),
    async budget(bits) {
      await page.getByRole("slider").fill(`${bits}`);
      await soon(summary).toContain(`· ${bits} bit`);
    },
    grids: () =>
      page.$$eval(".query", (tables) =>
        tables.map(({ rows }) =>
          [...rows].map(({ cells }) => [...cells].map((cell) => cell.textContent)),
        ),
      ),
    /** The first symbol of each answer, cover and share. No cover reads as 0. */
    async sums() {
      const lines = await page.locator(".sums tbody tr").allInnerTexts();
      const symbol = (hex) => Number.parseInt(hex, 16) || 0;
      return lines.map((line) => line.split("\t").slice(1).map(symbol));
    },
    /** The table of counts, once the client's and the servers' own agree. */
    async books() {
      const read = () =>
        page.$$eval(".books tbody tr", (rows) =>
          rows.map(({ cells }) =>
            [...cells].map((cell) => Number(cell.textContent.replaceAll(",", ""))),
          ),
        );
      let rows;
      await until(async () => {
        rows = await read();
        return rows.length > 0 && rows.every((row) => row[2] === row[4] && row[3] === row[5]);
      });
      return rows.map(([, pid, , , queries, bytes]) => ({ pid, queries, bytes }));
    },
  };
}

async function arrive(flags = [], options = {}) {
  const live = await startLive(flags);
  onTestFinished(() => live.kill("SIGINT"));
  const context = await browser.newContext({ viewport: { width: 1440, height: 900 }, ...options });
  onTestFinished(() => context.close());
  return { live, context, ...(await tab(context, live.address)) };
}

/** After the first fetch, in a chapter. */
async function openAt(chapter, flags, options) {
  const visitor = await arrive(flags, options);
  await visitor.press("Fetch a file in secret");
  await visitor.go(chapter);
  return visitor;
}

test("the first screen has one button, and a retrieval can be stepped through by keyboard", async () => {
  const { page, button, figure, grids, sums, books, panel } = await arrive();
  await button("Fetch a file in secret").waitFor();
  expect(await page.locator("button, a, input, summary").count()).toBe(1);
  expect(await page.locator(".server").count()).toBe(5);
  expect(await page.evaluate(() => document.documentElement.scrollHeight)).toBe(900);
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");

  await soon(panel).toContain("Step 1 of 4: Ask");
  const name = await page.locator(".client .name").innerText();
  const picture = await page.locator(".client img").getAttribute("src");
  expect(atob(picture.split(",")[1])).toBe(PICTURES[name]);
  const all = await grids();
  const differs = (column) =>
    new Set(all.map((rows) => `${rows.map((row) => row[column])}`)).size > 1;
  expect(Object.keys(PICTURES).filter((_, column) => differs(column))).toEqual([name]);

  const own = await books();
  expect(own.map(({ queries }) => queries)).toEqual([1, 1, 1, 1, 1]);
  expect(await page.locator(".answer").allInnerTexts()).toEqual(
    own.map(({ bytes }) => `${bytes} B`),
  );
  await button("Forward").press("Enter");
  await soon(panel).toContain(`The answers came to ${sum(own.map(({ bytes }) => bytes))} B`);
  await page.keyboard.press("Enter");
  await soon(panel).toContain("Step 3 of 4: Cancel");
  const lines = await sums();
  expect(lines).toHaveLength(6);
  for (const [answer, cover, share] of lines) expect(answer ^ cover).toBe(share);
  await page.keyboard.press("Enter");
  await soon(panel).toContain(
    createHash("sha256").update(PICTURES[name]).digest("hex").slice(0, 12),
  );
  expect(await figure("the file")).toBe(`${PICTURES[name].length} B`);
  await button("Back").press("Enter");
  await soon(panel).toContain("Step 3 of 4");
});

// Any budget can draw no cover: the default one in 1 of 610 retrievals, and this one always.
test("a retrieval with no cover still shows its sums", async () => {
  const { button, sums, panel } = await openAt("How it works", ["--leakage", 3]);
  await button("Forward").click({ clickCount: 2 });
  await soon(panel).toContain("nothing to cancel");
  const lines = await sums();
  expect(lines).toHaveLength(6);
  for (const [answer, cover, share] of lines) expect([cover, share]).toEqual([0, answer]);
});

test("play measures the rate that the servers counted, and a budget moves the point", async () => {
  const { page, press, choose, budget, figure, books, grids, panel } =
    await openAt("Leak a little");
  await press("Play");
  await until(async () => Number(await figure("retrievals")) > 40);
  await press("Pause");
  await soon(async () => {
    const own = await books();
    // A picture is padded to 306 bytes: three stripes in each of two blocks.
    const rate = (306 * own[0].queries) / sum(own.map(({ bytes }) => bytes));
    return [
      own[0].queries - (await figure("retrievals")),
      rate.toFixed(3) - (await figure("measured rate")),
    ];
  }).toEqual([0, 0]);
  expect(await page.locator(".curve").getAttribute("points")).toMatch(/(\S+ ){40}/);

  const place = () => page.locator("circle.planned").getAttribute("cx").then(Number);
  const before = await place();
  await budget(1);
  const { rate } = await wpirJson`optimize -M 8 -N 5 -K 2 --leakage 1`;
  await soon(() => figure("planned rate")).toBe(rate.toFixed(3));
  expect(await place()).toBeGreaterThan(before);
  await choose("mix");
  await soon(panel).toContain("Scheme, now mix");
  await budget(3);
  await soon(() => figure("measured rate")).toBe("1.000");
  // A direct download: two servers get three pieces each, and only their wires are wide.
  expect((await grids()).flat(2).filter((cell) => cell !== "·")).toHaveLength(6);
  expect(await page.locator(".beside .used").count()).toBe(2);

  expect(await page.getByLabel("zyqt").isDisabled()).toBe(true);
  await page.getByText("Why not").click();
  expect(await panel()).toContain("zyqt is too large to solve");
});

test("a visitor who is a server sees one grid, and is scored", async () => {
  const { page, press, figure, grids, panel } = await openAt("Be a server", ["--leakage", 1]);
  let [visitor, best] = [0, 0];
  for (let round = 1; round <= 4; round++) {
    await press(round === 1 ? "Show me a query" : "Next query");
    await soon(panel).toContain("You are server 1");
    expect([(await grids()).length, await page.locator(".wanted").count()]).toEqual([1, 0]);
    await press("Guess cat.svg");
    await soon(() => figure("you")).toContain(`of ${round}`);
    const [wanted, said] = await page.locator(".panel .name").allInnerTexts();
    visitor += Number(wanted === "cat.svg");
    best += Number(wanted === said);
  }
  const scores = await Promise.all(["you", "best guesser", "promise", "chance"].map(figure));
  expect(scores).toEqual([visitor, best, 1, 0.5].map((hits) => `${hits} of 4`));
});

test("repeats sharpen a server's belief, but not past a repeatable crowd", async () => {
  const { press, choose, budget, figure } = await openAt("Fetch it again");
  async function tenMore() {
    const before = Number(await figure("fetches"));
    await press("Ten times");
    await soon(() => figure("fetches")).toBe(`${before + 10}`);
    return figure("belief in it");
  }
  expect(await tenMore()).toBe("12.5%");
  await budget(1);
  await until(async () => (await tenMore()) === "100.0%");
  await choose("any number, by a fixed crowd");
  await soon(() => figure("at most, ever")).toBe("1 bit");
  const belief = Number.parseFloat(await tenMore());
  const crowd = Number.parseInt(await figure("likeliest"), 10);
  expect(belief).toBeCloseTo(100 / crowd, 0);
  expect(Number.parseFloat(await tenMore())).toBe(belief);
});

test("two linked servers find the file, until the client guards against that", async () => {
  const { press, button, choose, figure } = await openAt("Link two servers");
  async function compare(name, count) {
    for (let done = 0; done < count; done++) await press(name);
    await soon(() => figure("found")).toContain(`of ${count}`);
    return Number.parseInt(await figure("found"), 10);
  }
  expect(await compare("Let servers 1 and 3 compare", 5)).toBe(5);
  expect(await figure("planned rate")).toBe("0.600");
  await choose("2 together");
  await soon(() => figure("planned rate")).toBe("0.400");
  await button("Link server 5").click();
  // Blind guesses all hit once in 8^12.
  expect(await compare("Let servers 1 and 5 compare", 12)).toBeLessThan(12);
});

test("servers die, lie and come back", async () => {
  const { page, press, choose, button, books, server, panel } = await openAt("Break a server");
  const pids = (await books()).map(({ pid }) => pid);
  await press("Kill: server 1");
  expect(isRunning(pids[0])).toBe(false);
  await press("Fetch a file");
  await soon(panel).toContain("arrived after 1 restart");
  await press("Bring it back: server 1");

  await choose("2");
  await press("Make it lie: server 2");
  await press("Fetch a file");
  await soon(panel).toContain("Server 2 lied");
  expect(await server(2)).toContain("caught lying");

  for (const index of [3, 4, 5]) process.kill(pids[index - 1], "SIGKILL");
  await soon(() => page.getByRole("alert").innerText()).toContain("need 2 servers, and only 1");
  expect(await server(4)).toContain("dead");
  expect(await button("Fetch a file").isDisabled()).toBe(true);
  for (const index of [2, 3, 4, 5]) await press(`Bring it back: server ${index}`);
  await press("Fetch a file");
  await soon(async () => (await books()).map(({ queries }) => queries)).toEqual([2, 1, 1, 1, 1]);
  expect(await panel()).toContain("arrived at the first try");
});

test("a line slows the real retrieval to at least its round trip", async () => {
  const { choose, figure } = await openAt("Pick a line");
  await choose("3g");
  await soon(() => figure("predicted")).toMatch(/^3\d\d ms$/);
  const [amount, unit] = (await figure("measured")).split(" ");
  expect(amount * (unit === "s" ? 1000 : 1)).toBeGreaterThanOrEqual(300);
});

test("the address carries the settings through a reload, a second tab and a second run", async () => {
  const permissions = ["clipboard-read", "clipboard-write"];
  const first = await openAt("Leak a little", ["-N", 3], { permissions });
  const { page, context, live } = first;
  await first.budget(0.5);
  await first.choose("mix");
  await first.go("Share");
  await soon(() => page.url()).toBe(`${live.url.origin}/?scheme=mix&leakage=0.5#share`);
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
  await third.press("Fetch a file in secret");
  await soon(third.summary).toBe("8 files · any 1 of 2 servers · 0 bits");

  await page.reload();
  await soon(first.summary).toBe("8 files · any 2 of 3 servers · 0.5 bits · mix");
  expect(await first.button("Use these settings").count()).toBe(0);
  const second = await tab(context, copied.replace("0.5", "1.5"));
  await second.press("Use these settings");
  await soon(second.summary).toContain("1.5 bits");
  await soon(first.summary).toContain("1.5 bits");

  const stranger = await browser.newPage();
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
  const { press, summary } = await tab(
    context,
    `http://localhost:${port}/${live.url.search}&leakage=1`,
  );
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
  const page = await browser.newPage();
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
  const { page, grids } = await openAt("How it works", [folder, "--leakage", 2], phone);
  await page.getByRole("searchbox").fill("ONERROR");
  await page.locator(".search button").click();
  await soon(() => page.locator(".client .name").innerText()).toBe(markup);
  expect(await page.locator(".client pre").textContent()).toBe("<script>console.error(2)</script>");
  expect(await page.locator("main img, main script").count()).toBe(0);
  expect((await grids())[0][0]).toHaveLength(12);
  for (const link of await page.locator("nav a").all()) {
    await link.click();
    await soon(() => link.getAttribute("aria-current")).toBe("page");
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
  }
});
