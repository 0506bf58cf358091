/**
 * Measures `wpir live` in Chromium: the size of its script, how soon the page can be used, how soon
 * it shows a new budget, and whether memory grows during ten minutes of continuous retrievals.
 */
import { execFileSync } from "node:child_process";
import { statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import type { Page } from "playwright-core";
import { type LiveProcess, launchChromium, openLive } from "../../scripts/chromium.ts";
import { largest } from "../../shared/numbers.ts";
import { showBytes } from "../../shared/text.ts";
import {
  medians,
  node,
  scratchFolder,
  script,
  seconds,
  type TableRow,
  underTime,
  WPIR,
} from "../measure.ts";

const MINUTE_MS = 60_000;
const BUDGETS = ["0.2", "0.6", "1", "1.4", "1.8", "0"];

/**
 * Moves the budget's slider to `bits`, and returns the seconds until the chart's point for the
 * planned strategy has moved. The page times this itself, so talking to the browser adds nothing.
 */
const follow = (page: Page, bits: string): Promise<number> =>
  page.evaluate(async (value) => {
    const slider = document.querySelector<HTMLInputElement>("[type=range]")!;
    const place = (): string | null => document.querySelector("circle.planned")!.getAttribute("cx");
    const [before, start] = [place(), performance.now()];
    slider.value = value;
    slider.dispatchEvent(new Event("input"));
    while (place() === before) await new Promise(requestAnimationFrame);
    return (performance.now() - start) / 1000;
  }, bits);

/** The bytes in the page's heap after a garbage collection, and those resident in process `pid`. */
async function memoryOf(page: Page, pid: number): Promise<Record<string, number>> {
  const tools = await page.context().newCDPSession(page);
  await tools.send("HeapProfiler.collectGarbage");
  const { usedSize } = await tools.send("Runtime.getHeapUsage");
  await tools.detach();
  const resident = 1024 * Number(execFileSync("ps", ["-o", "rss=", "-p", `${pid}`]));
  return { "the page's heap": usedSize, "the process": resident };
}

/** Goes to the example's real retrieval, and waits for its file. */
async function firstRetrieval(page: Page): Promise<void> {
  await page.evaluate(async () => {
    async function press(selector: string): Promise<void> {
      while (!document.querySelector(selector)) await new Promise(requestAnimationFrame);
      document.querySelector<HTMLElement>(selector)!.click();
      await new Promise(requestAnimationFrame);
    }
    for (const selector of [".forward", ".forward", "[data-start]:not([aria-disabled])", ".worked"])
      await press(selector);
  });
}

async function* exported(page: Page): AsyncGenerator<TableRow> {
  const scratch = scratchFolder();
  const file = join(scratch.path, "page.html");
  await node(WPIR, "live", "--export", file);
  const { size } = statSync(file);
  yield {
    work: "the exported page",
    measured: `${Math.round(size / 1000)} kB`,
    target: "< 600 kB",
    met: size < 600_000,
  };
  const [time] = await medians(5, async () => {
    await page.goto("about:blank");
    return seconds(() => page.goto(pathToFileURL(file).href).then(() => firstRetrieval(page)));
  });
  yield underTime("the exported page, from opening it to a first file", time, 1);
  scratch.remove();
}

async function* play(page: Page): AsyncGenerator<TableRow> {
  const { pid, stop } = await openLive(page);
  await page.getByRole("link", { name: "Leak a little", exact: true }).click();
  await page.getByRole("button", { name: "Play" }).click();
  await page.locator("circle.planned").waitFor();
  const delays: number[] = [];
  for (const bits of BUDGETS) delays.push(await follow(page, bits));
  yield underTime(
    "`live` follows a new budget during play, the slowest of six",
    largest(delays),
    0.5,
  );

  await follow(page, "1");
  await setTimeout(2 * MINUTE_MS);
  const early = await memoryOf(page, pid);
  await setTimeout(8 * MINUTE_MS);
  for (const [name, late] of Object.entries(await memoryOf(page, pid))) {
    const ratio = late / early[name]!;
    const work = `${name} after ten minutes of play, against two`;
    const [measured, baseline] = [showBytes(late), showBytes(early[name]!)];
    yield { work, measured, baseline, ratio, target: "≤ 1.15", met: ratio <= 1.15 };
  }
  await page.getByRole("button", { name: "Pause" }).click();
  await stop();
}

export async function* live(): AsyncGenerator<TableRow> {
  const { size } = statSync(script("../bundle/page.js"));
  yield {
    work: "the script of `live`",
    measured: `${Math.round(size / 1000)} kB`,
    target: "< 300 kB",
    met: size < 300_000,
  };
  const browser = await launchChromium();
  try {
    const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
    const [start] = await medians(5, async () => {
      let started: LiveProcess | undefined;
      const time = await seconds(async () => {
        started = await openLive(page);
        await firstRetrieval(page);
      });
      await page.goto("about:blank");
      await started!.stop();
      return time;
    });
    yield underTime("`live`, from the command to a first file", start, 3);
    yield* exported(page);
    yield* play(page);
  } finally {
    await browser.close();
  }
}
