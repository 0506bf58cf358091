/** The live page by keyboard, under axe-core, on a phone, and as a file that is passed on. */
import { readFileSync, statSync } from "node:fs";
import axe from "axe-core";
import { expect, test } from "vitest";
import { HOSTS, soon, tab, useBrowser } from "../support/page.ts";
import { listen } from "../support/proxy.ts";

const shared = useBrowser();
const EXPORTED = "an exported file";

/**
 * Each line is where the focus must be, the key to press there, and words that the page then has. A line
 * that starts with "…" is reached by at most that many presses of Tab.
 */
const TOUR = [
  ["Forward", "Enter", "The other file cancels"],
  ["…2 The first number of file A", "ArrowUp", "9 − 6 = 3"],
  ["…-3 Forward", "Enter", "A real retrieval"],
  ["Fetch A", "Enter", "A = 3, 3."],
  ["…3 Forward", "Enter", "What one server sees"],
  ["Budget in bits", "ArrowRight", "0.05 bits"],
  ["…4 Next: many files →", "Enter", "The same trick"],
  ["Fetch a file in secret", "Enter", "Ask"],
  ["Forward", "Enter", "The answers came to"],
  ["Forward", "Enter", "Step 3 of 4"],
  ["Forward", "Enter", "Assemble"],
  ["Next: leak a little →", "Enter", "Hiding costs bytes"],
  ["Budget in bits", "PageUp", "bent coin"],
  ["…1 Play", "Enter", "Pause"],
  ["…3 Next: be a server →", "Enter", "Someone fetches"],
  ["Show me a query", "Enter", "You are server 1"],
  ["Guess boat.svg", "Enter", "the best guesser said"],
  ["Next query", "Enter", "Press the file"],
  ["Guess boat.svg", "Enter", "of 2"],
  ["…1 Next: fetch it again →", "Enter", "again and again"],
  ["Fetch it again", "Enter", "Forget"],
  ["…4 Next: link two servers →", "Enter", "side by side"],
  ["Let servers 1 and 3 compare", "Enter", "They say"],
  ["…2 Next: break a server →", "Enter", "Kill one"],
  ["…12 Kill: server 1", "Enter", "dead"],
  ["Fetch a file", "Enter", "arrived after 1 restart"],
  ["…1 Next: change the shape →", "Enter", "M files are spread"],
  ["M, files", "ArrowDown", "9 files"],
  ["…3 Next: look up a word →", "Enter", "256 buckets"],
  ["A word", "Enter", "penguin: an animal"],
  ["…3 Next: pick a line →", "Enter", "network line"],
  ["…-1 none", "ArrowRight", "no privacy"],
  ["…2 Next: share →", "Enter", "To send this page"],
  ["Save the page as a file", "Shift", "Copy"],
];

const focusOf = (page) =>
  page.evaluate(() => {
    const { activeElement: element } = document;
    const text =
      element.getAttribute("aria-label") ??
      element.labels?.[0]?.firstChild.data ??
      element.labels?.[0]?.textContent;
    return (text ?? element.textContent).slice(0, 40).trim();
  });

const seriousIn = (page) =>
  page.evaluate(async () => {
    const { violations } = await window.axe.run({ resultTypes: ["violations"] });
    return violations
      .filter(({ impact }) => ["serious", "critical"].includes(impact))
      .flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html.slice(0, 120)}`));
  });

/** Whether the focused control can be seen, and the picture with it. */
const isTogether = (page) =>
  page.evaluate(() => {
    const [control, scene] = [document.activeElement, document.querySelector(".scene")];
    const { x, y, width, height } = control.getBoundingClientRect();
    const { top, bottom } = scene.getBoundingClientRect();
    const isShown = control.contains(document.elementFromPoint(x + width / 2, y + height / 2));
    const isPictureShown =
      Math.min(bottom, innerHeight) - Math.max(top, 0) >= Math.min(bottom - top, 300) - 1;
    return isShown && isPictureShown && document.documentElement.scrollWidth === innerWidth;
  });

test.each([
  ["processes", 1440, "light"],
  [EXPORTED, 390, "dark"],
])(
  "on %s at %i px in %s, every chapter is played by keyboard, and axe-core finds nothing serious",
  async (host, width, colorScheme) => {
    const { page } = await shared.arrive(host, [], {
      viewport: { width, height: 844 },
      colorScheme,
    });
    await page.evaluate(axe.source);
    await soon(() => page.evaluate(() => document.querySelector("main") !== null)).toBe(true);
    for (const [place, key, words] of TOUR) {
      const [, tabs = 0, name] = /^(?:…(-?\d+) )?(.*)$/.exec(place);
      if (tabs !== 0) await soon(() => page.locator("[aria-busy]").count()).toBe(0);
      for (
        let left = Math.abs(tabs) + 1;
        tabs !== 0 && left > 0 && (await focusOf(page)) !== name;
        left--
      )
        await page.keyboard.press(tabs < 0 ? "Shift+Tab" : "Tab");
      await soon(() => focusOf(page)).toBe(name);
      await soon(() => page.locator(":focus[aria-disabled]").count()).toBe(0);
      expect(await isTogether(page), name).toBe(true);
      await page.keyboard.press(key);
      await soon(() => page.locator("main").innerText()).toContain(words);
      expect(await seriousIn(page), words).toEqual([]);
    }
  },
);

test("the exported file is under 600 kB, and its address carries the settings from any website", async () => {
  const { file } = await HOSTS[EXPORTED]([]);
  expect(statSync(file).size).toBeLessThan(600_000);
  const asked = [];
  const origin = await listen(({ url }, response) => {
    asked.push(url);
    response.setHeader("content-type", "text/html").end(readFileSync(file));
  });
  const context = await shared.browser.newContext();
  const { page, summary, panel, go } = await tab(
    context,
    `${origin}/a.html#share?M=3&N=4&K=3&leakage=0.5`,
  );
  await soon(summary).toBe("3 files · any 3 of 4 servers · 0.5 bits");
  expect(await panel()).toContain("Anyone who can reach this website");

  // Dragging a slider must not rewrite the address at every step.
  await go("Leak a little");
  const rewrites = await page.evaluate(async () => {
    const [slider, start] = [document.querySelector("[type=range]"), performance.now()];
    let count = 0;
    const rewrite = history.replaceState.bind(history);
    history.replaceState = (...all) => rewrite(...all, count++);
    for (let step = 1; step <= 30; step++) {
      slider.value = step / 20;
      slider.dispatchEvent(new Event("input"));
      await new Promise((resolve) => setTimeout(resolve, 60));
    }
    return (10_000 * count) / (performance.now() - start);
  });
  expect(rewrites).toBeLessThan(100);
  await soon(() => page.url()).toBe(`${origin}/a.html#trade?M=3&N=4&K=3&leakage=1.5`);

  await page.goto(`${origin}/a.html#trade?N=99`);
  await soon(() => page.getByRole("alert").innerText()).toMatch(
    /address were not used.*N \(servers\)/,
  );
  expect(asked).toEqual(["/a.html"]);
  await context.close();
});
