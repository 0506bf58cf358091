import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { parseHTML } from "linkedom";
import { expect, test } from "vitest";
import { optimise, simulate } from "../../index.ts";
import { range, sum } from "../../shared/numbers.ts";
import { toCsv } from "../../simulator/report/csv.ts";
import { parseStrategyFile } from "../../theory/optimiser/file.ts";
import { noise, readJson, tempFolder } from "../support/files.ts";
import { makeStore, serveStore } from "../support/stores.ts";
import { realise, unprovable } from "../support/strategies.ts";

async function reportOn(storeOptions, options) {
  const out = tempFolder();
  const servers = await serveStore(await makeStore(storeOptions), { recordQueries: true });
  const result = await simulate({ servers, out, seed: 1, retrievals: 200, ...options });
  const read = (name) => readFileSync(join(out, name), "utf8");
  return { out, result, read, document: parseHTML(read("report.html")).document };
}

test("the results folder agrees with the result", async () => {
  const { out, result, read, document } = await reportOn(
    { N: 3, K: 2 },
    { leakageBits: 0.5, token: "secret" },
  );
  expect(readdirSync(out).sort()).toEqual([
    "checks.csv",
    "histogram.csv",
    "phases.csv",
    "privacy.csv",
    "report.html",
    "retrievals.jsonl",
    "run.json",
    "servers.csv",
  ]);
  expect(readJson(out, "run.json")).toMatchObject({
    ...JSON.parse(JSON.stringify(result)),
    parameters: { seed: 1, budgets: [{ leakageBits: 0.5 }] },
  });
  expect(read("run.json")).not.toContain("secret");
  const log = read("retrievals.jsonl")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(log.map(({ retrieval }) => retrieval - 1)).toEqual(range(200));
  expect(sum(log.map(({ answerBytes }) => answerBytes))).toBe(result.measured.answerBytes);
  expect(
    sum(
      read("histogram.csv")
        .trim()
        .split("\n")
        .slice(1)
        .map((line) => Number(line.split(",").at(-2))),
    ),
  ).toBe(3 * 200);
  expect(document.querySelector("h1").textContent).toBe("The run passed");
  const charts = [...document.querySelectorAll("figure > svg")];
  expect(charts.length).toBe(3 + 3);
  for (const label of ["the bound", "pattern, as run", "the paper's best:olr"])
    expect(charts[0].textContent).toContain(label);
  expect(charts[0].textContent).not.toMatch(/ztsl|mix/);
  expect(charts[1].closest("details").textContent).toMatch(/zyqt.*ztsl.*olr.*mix.*pattern/s);
});

test.each([256, 257])(
  "the retrieval shown decodes to the file's own bytes over the field of %i",
  async (field) => {
    const files = { a: noise(600, "a"), b: noise(600, "b") };
    const { trace } = (await reportOn({ files, field }, { retrievals: 20 })).result;
    const runs = trace.stripes.flatMap((stripe) => stripe.runs);
    expect(runs).toHaveLength(2 * 3);
    for (const { offset, symbols } of runs)
      expect(symbols).toEqual([...files[trace.file].subarray(offset, offset + 3)]);
    const cancelled = trace.rows.flat().filter((cell) => cell?.cover);
    expect(cancelled.length).toBeGreaterThan(0);
    for (const { answer, cover, share } of cancelled) {
      expect(answer).toEqual(
        share.map((symbol, at) =>
          field === 256 ? symbol ^ cover[at] : (symbol + cover[at]) % field,
        ),
      );
    }
  },
);

test("a strategy that costs more than capacity shows a negative saving", async () => {
  const shape = { M: 2, N: 3, K: 2 };
  const strategies = [{ probability: 1, strategy: [0, 0] }];
  const file = JSON.stringify({ version: 1, scheme: "ztsl", ...shape, strategies });
  const { document } = await reportOn(
    { ...shape, files: { a: "a", b: "b" } },
    { strategy: realise(parseStrategyFile(Buffer.from(file))), retrievals: 20 },
  );
  const rows = [...document.querySelectorAll("tr")].map((row) =>
    [...row.children].map((cell) => cell.textContent),
  );
  // Its rate is 1/2, and the capacity 3/5.
  expect(rows).toContainEqual(["1 MiB", "2.00×", "1.67×", "-20.0%"]);
});

test("names stay text in HTML and CSV", async () => {
  const { document, read } = await reportOn(
    { files: { "<b>x": "1", "=1+1": "2" }, N: 3, K: 2 },
    { want: "<b>x", retrievals: 20, strategy: unprovable(await optimise({ M: 2, N: 3, K: 2 })) },
  );
  expect(document.querySelector("b")).toBeNull();
  expect([...document.querySelectorAll("code")].map((code) => code.textContent)).toContain("<b>x");
  expect(read("report.html")).toMatch(/under --want there is nothing to guess/);
  expect(toCsv(["=1+1", "@a", " -2", 'a,"b"', "x\ny", -2].map((name) => ({ name })))).toBe(
    `name\n'=1+1\n'@a\n' -2\n"a,""b"""\nx\\u000ay\n-2\n`,
  );
});

test("the report stays small at a thousand files", async () => {
  const files = Object.fromEntries(range(1000).map((at) => [`f${at}`, `${at}`]));
  const { out, result } = await reportOn({ files, N: 3, K: 2 }, { leakageBits: 8 });
  expect(result.phases[0].privacy[0].histogram).toMatchObject({
    grouped: true,
    series: { length: 5 },
  });
  expect(statSync(join(out, "report.html")).size).toBeLessThan(100_000);
});

test("repeats of one file are drawn once the run is as long as a shorter one advised", async () => {
  const chart = '[aria-label="What repeats of one file give a server"]';
  const run = (retrievals) =>
    reportOn({ N: 3, K: 2 }, { scheme: "mix", leakageBits: 0.5, retrievals });
  const short = await run(100);
  expect(short.document.querySelector(chart)).toBeNull();
  const { result, document } = await run(
    Number(/Try about (\d+)/.exec(short.read("report.html"))[1]),
  );
  expect(document.querySelector(chart)).not.toBeNull();
  const { repeats, expected } = result.phases[0];
  expect(repeats.map(({ retrievals }) => retrievals)).toEqual([1, 2, 5, 10, 20]);
  expect(repeats.at(-1).leakageBits).toBeCloseTo(expected.repeatLeakageBits, 1);
});
