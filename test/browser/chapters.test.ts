/** Plays every chapter of the live page on both its hosts. The retrievals are not seeded. */
import { createHash } from "node:crypto";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { PICTURES } from "../../live/engine/pictures.ts";
import { wordRows } from "../../live/engine/words.ts";
import { sum } from "../../shared/numbers.ts";
import { tempFolder } from "../support/files.ts";
import { HOSTS, soon, tab, useBrowser } from "../support/page.ts";
import { until, wpirJson } from "../support/processes.ts";
import { bitsOf } from "../support/tables.ts";

const shared = useBrowser();

describe.each(Object.keys(HOSTS))("on %s", (host) => {
  const arrive = (...rest) => shared.arrive(host, ...rest);
  const openAt = (...rest) => shared.openAt(host, ...rest);

  test("a dragged point changes the lines, and then what real servers answer", async () => {
    const { page, press, button, panel, grids } = await arrive();
    const point = page.getByRole("slider", { name: "The second number of file A" });
    await point.hover();
    await page.mouse.down();
    await page.mouse.move(900, 0, { steps: 3 });
    await page.mouse.up();
    // A is now 2, 6, 10, as high as its line may go. B is 10, 8, 6.
    await soon(panel).toContain("2, 6, and so 10");
    await button("Forward").click();
    await soon(panel).toContain("16 − 6 = 10");
    await page.getByRole("slider", { name: "The second number of file B" }).press("ArrowDown");
    await soon(panel).toContain("14 − 4 = 10");

    await button("Forward").click();
    const shares = [
      [2, 6, 10],
      [10, 7, 4],
    ];
    for (const [name, numbers] of [
      ["A", "2, 6"],
      ["B", "10, 7"],
    ]) {
      await press(`Fetch ${name}`);
      await soon(panel).toContain(`${name} = ${numbers}.`);
      const expected = (await grids()).flatMap((rows, server) =>
        rows.map((row) =>
          row.includes("✓")
            ? `${sum(row.map((cell, file) => (cell === "✓" ? shares[file][server] : 0)))}`
            : "–",
        ),
      );
      expect(await page.locator(".answer code").allInnerTexts()).toEqual(expected);
    }
  });

  test("on the example a server's queries ignore the file, and the paper's schemes work", async () => {
    const { page, press, button, figure, panel } = await arrive();
    for (const _ of [1, 2, 3]) await button("Forward").click();
    await soon(() => page.locator(".pair small").allInnerTexts()).toEqual(Array(18).fill("11"));
    await page.getByRole("slider").fill("0.4");
    for (const scheme of ["ztsl", "zyqt", "olr"]) {
      await page.getByLabel(scheme).click();
      await soon(panel).toContain(`${scheme} is the paper's`);
      const { rate } = await wpirJson`optimize -M 2 -N 3 -K 2 --scheme ${scheme} --leakage 0.4`;
      await soon(() => figure("you download, on average")).toBe(
        `${(1 / rate).toFixed(2)}× the file`,
      );
    }
    expect(await figure("a server guesses right")).toBe("66.0%");
    await button("Back").click();
    await press("Fetch B");
    await soon(panel).toContain("B = 10, 8.");
  });

  test("queries go out, answers come back, and only then is the file there", async () => {
    const { page, button } = await openAt("Break a server", [], { reducedMotion: "no-preference" });
    await page.evaluate(() => {
      window.seen = new Set();
      const has = (selector) => document.querySelector(selector) !== null;
      new MutationObserver(() =>
        seen.add([".message.asked", ".message.answered", ".client img"].filter(has).join()),
      ).observe(document.querySelector(".diagram .client"), {
        subtree: true,
        childList: true,
        characterData: true,
      });
    });
    await button("Fetch a file").click();
    await soon(() => page.evaluate(() => [...seen])).toEqual([
      ".message.asked",
      ".message.answered",
      ".client img",
    ]);
  });

  test("the coin is that of the strategy in use, and its tosses are the real ones", async () => {
    const { page, press, budget, choose, figure, grids, panel } = await openAt("Leak a little");
    await soon(panel).toContain(
      "1 bit raises a server's chance of guessing your file from 12.5% to at most 25.0%",
    );
    expect(await page.locator(".coin").count()).toBe(0);
    await budget(1);
    // L = 2 = 1 + p (M − 1) K / N.
    await soon(panel).toContain(`In ${(100 / 2.8).toFixed(1)}% of tosses`);
    for (let turn = 0; turn < 6; turn++) {
      await press("Fetch sun.svg");
      await soon(async () => {
        const isDirect = (await grids()).some((rows) => rows.length === 3);
        return (await page.locator(".coin b").innerText()).includes("openly") === isDirect;
      }).toBe(true);
    }
    await choose("thin", "thin");
    await soon(panel).toContain("Fewer of the other files are mixed in");
    expect(await page.locator(".coin").count()).toBe(0);
    expect(Number(await figure("rate in theory"))).toBeGreaterThan(0.6);
  });

  test("another shape starts other servers", async () => {
    const { page, summary, grids, figure } = await openAt("Change the shape", ["--spare", 2]);
    for (const [label, value, words] of [
      ["M, files", "3", "3 files"],
      ["K, needed", "4", "any 4 of 5"],
      ["N, servers", "2", "any 2 of 2"],
      ["N, servers", "3", "any 2 of 3"],
    ]) {
      await page.getByLabel(label).selectOption(value);
      await soon(summary).toContain(words);
      await soon(() => page.locator(".client").innerText()).toContain("decoded");
    }
    await soon(async () => (await grids()).map((rows) => rows[0].length)).toEqual([3, 3, 3]);
    expect(await figure("download at 0 bits")).toBe(`${(1 + 2 / 3 + 4 / 9).toFixed(2)}× the file`);
    await soon(() => page.url()).toContain("M=3&N=3&K=2");
  });

  test("a word is looked up, and a miss shows the servers what a hit does", async () => {
    const { page, button } = await openAt("Look up a word");
    const words = [...new Set(wordRows().map(([word]) => word))];
    async function lookUp(word, result) {
      await page.getByLabel("A word", { exact: true }).fill(word);
      await button("Look it up").click();
      await soon(() => page.getByRole("status").innerText()).toBe(`${word}: ${result}`);
      const queries = await page.locator(".table-view td:nth-child(2)").allInnerTexts();
      return {
        queries,
        text: await page.locator(".table-view").innerText(),
        bits: await page.locator("mark").textContent(),
      };
    }
    const missing = ["a", "b", "c", "d", "e", "f"]
      .flatMap((a) => [..."0123456789"].map((b) => a + b))
      .find((word) => bitsOf(word, 3) === bitsOf("foxes", 3));
    const [hit, miss] = [
      await lookUp("Foxes", "more than one fox"),
      await lookUp(missing, "not found"),
    ];
    expect(hit.bits).toBe(bitsOf("foxes", 3).toString(2).padStart(3, "0"));
    expect([miss.bits, miss.queries]).toEqual([hit.bits, hit.queries]);
    const crowd = words.filter((word) => bitsOf(word, 3) === bitsOf("foxes", 3));
    for (const { text } of [hit, miss]) expect(text).toContain(`the ${crowd.length} words in them`);

    // At 8 bits two servers read one bucket each, and send just that.
    await page.getByRole("slider").fill("8");
    await soon(() => page.locator(".table-view").innerText()).toContain("leaves 1 of 256");
    const column = (at) => page.locator(`.table-view td:nth-child(${at})`).allInnerTexts();
    expect(await column(3)).toEqual(await column(5));
    expect((await column(3)).filter((bytes) => bytes === "0 B")).toHaveLength(1);
  });

  test("a retrieval is stepped through, and its file appears only at the end", async () => {
    const { page, go, press, button, figure, grids, sums, books, panel } = await arrive();
    await go("Many files");
    await press("Fetch cat.svg");
    await soon(panel).toContain("Step 1 of 4: Ask");
    const name = await page.locator(".client .name").innerText();
    expect([name, await page.locator(".client img").count()]).toEqual(["cat.svg", 0]);
    const all = await grids();
    const differs = (column) =>
      new Set(all.map((rows) => `${rows.map((row) => row[column])}`)).size > 1;
    expect(
      Object.keys(PICTURES)
        .slice(0, 8)
        .filter((_, column) => differs(column)),
    ).toEqual([name]);

    const own = await books();
    expect(own.map(({ queries }) => queries)).toEqual([1, 1, 1, 1, 1]);
    expect((await page.locator(".answer").allInnerTexts()).join("")).toBe("");
    await button("Forward").press("Enter");
    await soon(panel).toContain(`The answers came to ${sum(own.map(({ bytes }) => bytes))} B`);
    expect(await page.locator(".client img").count()).toBe(0);
    await page.keyboard.press("Enter");
    await soon(panel).toContain("Step 3 of 4: Cancel");
    const lines = await sums();
    expect(lines).toHaveLength(3);
    for (const [answer, cover, share] of lines) expect(answer ^ cover).toBe(share);
    await page.keyboard.press("Enter");
    await soon(panel).toContain(
      createHash("sha256").update(PICTURES[name]).digest("hex").slice(0, 12),
    );
    expect(await figure("the file")).toBe(`${PICTURES[name].length} B`);
    const picture = await page.locator(".client img").getAttribute("src");
    expect(atob(picture.split(",")[1])).toBe(PICTURES[name]);
    await button("Back").press("Enter");
    await soon(panel).toContain("Step 3 of 4");
  });

  // Any budget can draw no cover: the default one in 1 of 610 retrievals, and this one always.
  test("a retrieval with no cover still shows its sums", async () => {
    const { button, sums, panel } = await openAt("Many files", ["--leakage", 3]);
    for (const _ of [1, 2]) await button("Forward").click();
    await soon(panel).toContain("nothing to cancel");
    const lines = await sums();
    expect(lines).toHaveLength(3);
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
    await soon(() => figure("rate in theory")).toBe(rate.toFixed(3));
    expect(await place()).toBeGreaterThan(before);
    await choose("mix", "mix");
    await soon(panel).toContain("mix tosses a coin");
    await budget(3);
    await soon(() => figure("measured rate")).toBe("1.000");
    // A direct download: two servers get three stripes each, and only their wires are wide.
    expect((await grids()).flat(2).filter((cell) => cell !== "·")).toHaveLength(6);
    expect(await page.locator(".beside .used").count()).toBe(2);

    expect(await page.getByLabel("zyqt").count()).toBe(0);
    await page.getByText("Why not").click();
    expect(await panel()).toMatch(/zyqt (is too large to solve|needs a solver)/);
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
    await choose("any number of retrievals", "repeatable");
    await soon(() => figure("limit over repeats")).toBe("1 bit");
    const belief = Number.parseFloat(await tenMore());
    const crowd = Number.parseInt(await figure("best suspects"), 10);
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
    expect(await figure("rate in theory")).toBe("0.600");
    await choose("2 together", "2 may collude");
    await soon(() => figure("rate in theory")).toBe("0.400");
    await button("Link: server 5").click();
    // Blind guesses all hit once in 8^12.
    expect(await compare("Let servers 1 and 5 compare", 12)).toBeLessThan(12);
  });

  test("servers die, lie and come back", async () => {
    const { page, press, choose, button, books, server, panel } = await openAt("Break a server");
    await press("Kill: server 1");
    await press("Fetch a file");
    await soon(panel).toContain("arrived after 1 restart");
    await press("Bring it back: server 1");

    await choose("2", "2 spare");
    await press("Make it lie: server 2");
    await press("Fetch a file");
    await soon(panel).toContain("Server 2 lied");
    expect(await server(2)).toContain("caught lying");

    for (const index of [3, 4, 5]) await press(`Kill: server ${index}`);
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
    await choose("3g", "3g");
    await soon(() => figure("in secret")).toMatch(/^3\d\d ms$/);
    const [amount, unit] = (await figure("this fetch")).split(" ");
    expect(amount * (unit === "s" ? 1000 : 1)).toBeGreaterThanOrEqual(300);
    // 300 ms there and back, and 2 kB at 1.6 Mbit/s. A first fetch takes two more round trips.
    expect([await figure("all the files"), await figure("a first fetch")]).toEqual([
      expect.stringMatching(/^31\d ms$/),
      expect.stringMatching(/^9\d\d ms$/),
    ]);
  });

  test("Share saves a file that opens by itself, with the settings", async () => {
    const { page, context, button, panel, budget, go } = await openAt("Leak a little", ["-N", 4]);
    await budget(0.5);
    await go("Share");
    await soon(panel).toMatch(/only on this computer|Nobody else can open it/);
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      button("Save the page as a file").click(),
    ]);
    const file = join(tempFolder(), download.suggestedFilename());
    await download.saveAs(file);
    const copy = await tab(context, `${pathToFileURL(file)}#break`);
    await copy.press("Fetch a file");
    await soon(copy.panel).toContain("arrived at the first try");
    expect(await copy.summary()).toBe("8 files · any 2 of 4 servers · 0.5 bits");
  });
});
