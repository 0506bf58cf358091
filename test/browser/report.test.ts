/** Opens reports in Chromium. */
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, expect, test } from "vitest";
import { launchChromium } from "../../scripts/chromium.ts";
import { tempFolder, writeFiles } from "../support/files.ts";
import { succeeded, wpir } from "../support/processes.ts";

let browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

const NAME = '<img src="x" onerror="console.error(1)"><b>x';

test.each([
  ["a run", () => ["--leakage", 0.6]],
  ["a sweep", () => ["-M", 2, "-N", 3, "-K", 2, "--scheme", "olr,mix", "--leakage", "0,0.3"]],
  ["a line", () => ["--link", "fibre"]],
  ["faults", () => ["--leakage", 0.6, "--kill", "2@150", "--corrupt", 4]],
  ["a thousand files", () => ["-M", 1000, "-N", 6, "-K", 4, "--leakage", 8, "--file-size", 64]],
  [
    "markup in names",
    () => [writeFiles(tempFolder(), { [NAME]: "a", "=1+1": "b" }), "--want", NAME],
  ],
])("the report of %s opens offline and fits the screen", async (_, flags) => {
  const out = tempFolder();
  succeeded(await wpir`simulate ${flags()} --retrievals 300 --seed 1 --out ${out}`);
  const url = pathToFileURL(join(out, "report.html")).href;
  for (const width of [1200, 360]) {
    const page = await browser.newPage({ viewport: { width, height: 800 }, offline: true });
    const trouble = [];
    page.on("console", (message) => trouble.push(message.text()));
    page.on("pageerror", (error) => trouble.push(error.message));
    page.on("request", (request) => request.url() === url || trouble.push(request.url()));
    await page.goto(url);
    await page.evaluate(() => {
      for (const details of document.querySelectorAll("details")) details.open = true;
    });
    expect(await page.locator("h1").innerText()).toBe("The run passed");
    expect(await page.locator("img, b, script").count()).toBe(0);
    expect((await page.locator("figure svg").first().boundingBox()).width).toBeGreaterThan(300);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(width);
    expect(trouble).toEqual([]);
    await page.close();
  }
});
