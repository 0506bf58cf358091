import { expect, test } from "vitest";
import { logChoose, range, sum, times } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { meanInterval } from "../../simulator/audit/hoeffding.ts";
import { binomialInterval, goodnessOfFit } from "../../simulator/audit/statistics.ts";

const binomial = (n, p, hits) =>
  Math.exp(logChoose(n, hits) + hits * Math.log(p) + (n - hits) * Math.log1p(-p));

test.each([
  [3, 10],
  [1, 2000],
  [700, 2000],
  [66_000, 200_000],
])("%i of %i: each end leaves α/2 in its tail", (hits, n) => {
  const [low, high] = binomialInterval(hits, n, 1e-5);
  expect(sum(times(n - hits + 1, (at) => binomial(n, low, hits + at))) / 0.5e-5).toBeCloseTo(1, 4);
  expect(sum(times(hits + 1, (at) => binomial(n, high, at))) / 0.5e-5).toBeCloseTo(1, 4);
});

test("no hits, and all hits, reach the end of the scale", () => {
  expect(binomialInterval(0, 10, 0.05)).toEqual([0, expect.closeTo(1 - 0.025 ** 0.1, 9)]);
  expect(binomialInterval(10, 10, 0.05)).toEqual([expect.closeTo(0.025 ** 0.1, 9), 1]);
});

test.each([0.5, 0.03, 1 - 1e-5])(
  "the interval for a mean of %d misses it no more than it may",
  (p) => {
    const misses = range(301).filter((hits) => {
      const [low, high] = meanInterval(hits / 300, 300, 0.01);
      return p < low || p > high;
    });
    expect(sum(misses.map((hits) => binomial(300, p, hits)))).toBeLessThan(0.01);
    expect(misses.length).toBeGreaterThan(200);
  },
);

test("the fit's p-values are uniform when the model is right, even at the smallest cells", () => {
  const random = seededRandom(10);
  const pValues = times(2000, () => {
    const counts = times(40, () => 0);
    for (const _ of range(400)) counts[random.int(40)]++;
    return goodnessOfFit(counts.map((observed) => ({ observed, expected: 10 })));
  });
  const below = (level) => pValues.filter((p) => p < level).length / pValues.length;
  expect(below(0.5)).toBeCloseTo(0.5, 1);
  expect(below(0.01)).toBeLessThan(0.02);
  expect(
    goodnessOfFit([
      { observed: 60, expected: 100 },
      { observed: 140, expected: 100 },
    ]),
  ).toBeLessThan(1e-7);
});
