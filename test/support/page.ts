/** A visitor of the live page in Chromium, on either of its hosts. */
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { launchChromium } from "../../scripts/chromium.ts";
import { tempFolder } from "./files.ts";
import { startLive } from "./live.ts";
import { succeeded, until, wpir } from "./processes.ts";

export const soon = (read) => expect.poll(read, { timeout: 30_000 });

/** A tab, with the words for what a visitor does in it. It must log nothing and load nothing foreign. */
export async function tab(context, address) {
  const page = await context.newPage();
  const trouble = [];
  const { origin } = new URL(address);
  page.on(
    "console",
    (message) => /^Failed to load/.test(message.text()) || trouble.push(message.text()),
  );
  page.on("pageerror", (error) => trouble.push(error.message));
  const isOwn = (url) =>
    origin === "null" ? url === address.split("#")[0] : url.startsWith(origin);
  page.on(
    "request",
    (request) =>
      isOwn(request.url()) || /^(blob|data):/.test(request.url()) || trouble.push(request.url()),
  );
  onTestFinished(() => expect(trouble).toEqual([]));
  await page.goto(address);
  const button = (name) => page.getByRole("button", { name, exact: true });
  const figure = (label) => page.locator(`dt:text-is("${label}") + dd`).textContent();
  const summary = () => page.locator(".summary").textContent();
  /** Does something, and waits until the engine has carried it out. */
  async function done(deed) {
    await deed();
    await until(async () => (await page.locator("[aria-busy]").count()) === 0);
  }
  return {
    page,
    button,
    figure,
    summary,
    press: (name) => done(() => button(name).click()),
    /** Waits for the words that the summary line then has. */
    async choose(label, words) {
      await page.getByLabel(label, { exact: true }).click();
      await soon(summary).toContain(words);
    },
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
      const lines = await page.$$eval(".sums tbody tr", (rows) =>
        rows.map(({ cells }) => [...cells].map((cell) => cell.textContent)),
      );
      const symbol = (text) => Number.parseInt(text, 10) || 0;
      return lines.map((line) => line.slice(1, 4).map(symbol));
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
        return (
          rows.length > 0 &&
          rows.every((row) => row.at(-4) === row.at(-2) && row.at(-3) === row.at(-1))
        );
      });
      return rows.map((row) => ({ pid: row.at(-5), queries: row.at(-2), bytes: row.at(-1) }));
    },
  };
}

/** By name: starts a host with these flags, and gives the address to open. */
export const HOSTS = {
  async processes(flags) {
    const live = await startLive(flags);
    onTestFinished(() => live.kill("SIGINT"));
    return live;
  },
  async "an exported file"(flags) {
    const file = join(tempFolder(), "page.html");
    succeeded(await wpir`live --export ${file} ${flags}`);
    return { file, address: pathToFileURL(file).href };
  },
};

/** Call it at the top of a test file. Messages are not shown in flight, unless `options` asks for that. */
export function useBrowser() {
  const shared = {};
  beforeAll(async () => {
    shared.browser = await launchChromium();
  });
  afterAll(() => shared.browser?.close());

  async function arrive(host, flags = [], options = {}) {
    const live = await HOSTS[host](flags);
    const viewport = { width: 1440, height: 900 };
    const context = await shared.browser.newContext({
      viewport,
      reducedMotion: "reduce",
      ...options,
    });
    onTestFinished(() => context.close());
    return { live, context, ...(await tab(context, live.address)) };
  }

  /** After the first fetch, in a chapter. */
  async function openAt(host, chapter, flags, options) {
    const visitor = await arrive(host, flags, options);
    await visitor.go("Many files");
    await visitor.press("Fetch a file in secret");
    await soon(visitor.panel).toContain("Step 1 of 4");
    await visitor.go(chapter);
    return visitor;
  }
  return Object.assign(shared, { arrive, openAt });
}
