/** The commands of docs/paper.md, against optima that were solved apart and what the paper's text states. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { sum } from "../../shared/numbers.ts";
import { rateAt } from "../../theory/optimiser/curve.ts";
import REFERENCE from "../fixtures/tradeoff.json";
import { tempFolder } from "../support/files.ts";
import { succeeded, wpir, wpirJson } from "../support/processes.ts";

/** Each series' rows, by a name such as "olr 2". */
function seriesIn(csv) {
  const [head, ...rows] = csv
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  const series = {};
  for (const row of rows) {
    const point = Object.fromEntries(
      head.map((key, at) => [key, at === 0 ? row[0] : Number(row[at])]),
    );
    series[`${point.scheme} ${point.M}`] ??= { corners: [] };
    series[`${point.scheme} ${point.M}`].corners.push(point);
  }
  return series;
}

/** As a spreadsheet would draw it. */
function joinedStraight({ corners }, bits) {
  const next = corners.findIndex(({ leakageBits }) => leakageBits > bits);
  if (next < 0) return corners.at(-1).rate;
  const [a, b] = [corners[next - 1], corners[next]];
  return a.rate + ((b.rate - a.rate) * (bits - a.leakageBits)) / (b.leakageBits - a.leakageBits);
}

test.each([
  { sizes: [2, 3, 4, 5], N: 3, K: 2, lowest: "0.35" },
  { sizes: [2, 3], N: 5, K: 3, lowest: "0.50" },
])("the figure at ($N, $K)", async ({ sizes, N, K, lowest }) => {
  const svg = join(tempFolder(), "figure.svg");
  const run = (out) =>
    wpir`curve -M ${sizes.join()} -N ${N} -K ${K} --scheme zyqt,ztsl,olr --points 50 --out ${out}`;
  const [csv] = (await Promise.all([run("-"), run(svg)])).map(succeeded);
  const series = seriesIn(csv.stdout);
  const names = sizes.flatMap((M) => ["zyqt", "ztsl", "olr"].map((scheme) => `${scheme} ${M}`));
  expect(Object.keys(series)).toEqual(names);

  const known = REFERENCE.filter(
    (one) => one.N === N && one.K === K && series[`${one.scheme} ${one.M}`],
  );
  expect(known.length).toBeGreaterThanOrEqual(names.length - 1);
  for (const { scheme, M, points, maxRate } of known) {
    const own = series[`${scheme} ${M}`];
    expect(own.corners.at(-1).rate).toBeCloseTo(maxRate, 6);
    for (const { leakageBits, rate } of points) {
      expect(rateAt(own, leakageBits)).toBeCloseTo(rate, 6);
      expect(Math.abs(joinedStraight(own, leakageBits) - rate)).toBeLessThan(1e-3);
    }
  }

  const leads = (a, b) =>
    [...series[a].corners, ...series[b].corners].map(
      ({ leakageBits }) => rateAt(series[a], leakageBits) - rateAt(series[b], leakageBits),
    );
  for (const M of sizes)
    expect(Math.min(...leads(`zyqt ${M}`, `ztsl ${M}`))).toBeGreaterThan(-1e-7);
  expect(Math.max(...leads("olr 2", "zyqt 2").map(Math.abs))).toBeLessThan(1e-7);
  if (N === 3) {
    for (const M of [3, 4])
      expect(Math.max(...leads(`olr ${M}`, `zyqt ${M}`))).toBeGreaterThan(1e-3);
    expect(series["ztsl 2"].corners.at(-1).rate).toBeCloseTo(2 / 3, 9);
    expect(series["olr 2"].corners.at(-1).rate).toBeCloseTo(1, 9);
  }

  const texts = [...readFileSync(svg, "utf8").matchAll(/>([^<]+)<\/text>/g)].map(
    ([, text]) => text,
  );
  expect(texts.filter((text) => text.includes("M = "))).toEqual(
    names.map((name) => name.replace(" ", ", M = ")),
  );
  expect(texts.filter((text) => /^\d\.\d\d$/.test(text)).sort()[0]).toBe(lowest);
  expect(texts).toEqual(expect.arrayContaining(["maximal leakage / log₂ M", "0.0", "1.0", "1.00"]));
});

test("a scheme that is too large at one shape is named and left out there", async () => {
  const { stdout, stderr } = succeeded(await wpir`curve -M 2,40 --scheme olr,mix --bound --json`);
  const { curves, leftOut, shapes } = JSON.parse(stdout);
  expect(curves.map(({ scheme, M }) => `${scheme} ${M}`)).toEqual([
    "olr 2",
    "mix 2",
    "bound 2",
    "mix 40",
    "bound 40",
  ]);
  expect(leftOut).toEqual([{ scheme: "olr", M: 40, reason: expect.stringContaining("too large") }]);
  expect(shapes.map(({ bound }) => bound.method)).toEqual(["joint", "formula"]);
  expect(stderr).toContain("left out olr at M = 40");
  expect(await wpir`curve -M 40,50 --scheme olr`).toMatchObject({ code: 2, stdout: "" });
  expect(succeeded(await wpir`curve -M 2,3 --scheme mix`).stdout).toMatch(
    /^scheme +M .*\nmix +2 .*\n(.*\n)*mix +3 /m,
  );
});

test("--points adds just so many, with their seconds, and a comma may still separate thousands", async () => {
  const sizeOf = ({ curves }) => curves[0].corners.length;
  const [plain, filled] = [
    await wpirJson`curve --scheme mix --link 4g`,
    await wpirJson`curve --scheme mix --link 4g --points 7`,
  ];
  expect(sizeOf(filled)).toBe(sizeOf(plain) + 7);
  const seconds = filled.curves[0].corners.map((point) => point.seconds);
  expect(seconds).toEqual(seconds.toSorted((a, b) => b - a));
  expect(sizeOf(await wpirJson`curve --scheme thin --measure epsilon --points 3`)).toBe(13 + 3);
  expect((await wpirJson`curve -M 1,000 --scheme mix`).M).toBe(1000);
  expect((await wpir`curve -M 10,100 --scheme mix`).stderr).toContain("as the one number 10100");
  expect((await wpirJson`curve -M 10,100, --scheme mix`).M).toEqual([10, 100]);
  expect((await wpirJson`curve -M 100,200,500 --scheme mix`).M).toEqual([100, 200, 500]);
});

test.each([
  "--scheme olr",
  "--scheme ztsl",
  "--scheme pattern",
  "--scheme diagonal -M 3",
  "--scheme crowds -M 4",
  "-M 4 -N 2",
])(
  "optimize --queries %s lists distributions that have the stated leakage and rate",
  async (flags) => {
    const plan =
      await wpirJson`optimize -M 2 -N 3 -K 2 --leakage 0.3 --queries ${flags.split(" ")}`;
    const rows = plan.queries.map(({ probabilities }) => probabilities);
    for (let file = 0; file < plan.M; file++)
      expect(sum(rows.map((row) => row[file]))).toBeCloseTo(1, 9);
    expect(Math.log2(sum(rows.map((row) => Math.max(...row))))).toBeCloseTo(plan.leakageBits, 7);
    if (plan.N > plan.K) {
      const answered =
        sum(plan.queries.map((one) => one.answerLength * sum(one.probabilities))) / plan.M;
      expect(2 / (3 * answered)).toBeCloseTo(plan.rate, 7);
    }
  },
);

test.each(["-M 1000", "-M 3 --collude 2", "-M 12 -N 3 -K 2"])(
  "--queries is refused at %s",
  async (flags) => {
    const { code, stdout, stderr } = await wpir`optimize --queries ${flags.split(" ")}`;
    expect([code, stdout]).toEqual([2, ""]);
    expect(stderr).toMatch(/--queries cannot list .*too many/);
  },
);
