import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { InputError } from "../../shared/errors.ts";
import { seededRandom } from "../../shared/random.ts";
import { parseStrategyFile } from "../../theory/optimiser/file.ts";
import { damaged } from "../support/damage.ts";
import { ALL_SCHEMES, realise, solve, strategyDocument } from "../support/strategies.ts";

const load = (document) => realise(parseStrategyFile(Buffer.from(JSON.stringify(document))));

const BY_HAND = {
  version: 1,
  scheme: "ZTSL",
  M: 2,
  N: 3,
  K: 2,
  strategies: [
    [0, 0],
    [1, 2],
    [2, 1],
  ].map((strategy) => ({ probability: "1/3", strategy })),
};

async function saved(name) {
  const { recipe, strategy } = await solve(name, [3, 3, 2], 0.5);
  return { strategy, document: strategyDocument(recipe, strategy) };
}

test.each(ALL_SCHEMES)(
  "a saved %s strategy samples as it did, whatever rate the file claims",
  async (name) => {
    const { strategy, document } = await saved(name);
    const loaded = load({ ...document, rate: 1, leakageBits: 0 });
    expect(loaded.rate).toBeCloseTo(strategy.rate, 12);
    expect(loaded.leakageBits).toBeCloseTo(strategy.leakageBits, 12);
    for (const seed of [1, 2, 3])
      expect(loaded.sample(1, seededRandom(seed))).toEqual(strategy.sample(1, seededRandom(seed)));
  },
);

test("a file may have a BOM, CRLF, UTF-16 and fractions", () => {
  const text = JSON.stringify(BY_HAND, null, 2).replaceAll("\n", "\r\n");
  const wide = [`\ufeff${text}`, text].map((form) => Buffer.from(form, "utf16le"));
  for (const bytes of [
    Buffer.from(`\ufeff${text}`),
    ...wide,
    ...wide.map((form) => Buffer.from(form).swap16()),
  ]) {
    const { rate, leakageBits } = realise(parseStrategyFile(bytes));
    expect(rate).toBeCloseTo(0.6, 12);
    expect(leakageBits).toBeCloseTo(0, 12);
  }
});

test.each([
  [{ version: "2" }, /"version": "2"; expected a whole number from 1 to 3, without quotes$/],
  [{ version: null }, /"version": null; expected a whole number from 1 to 3$/],
  [{ version: 1.5 }, /"version": 1.5; expected a whole number/],
  [{ version: 4 }, /format version 4; this release reads 1/],
  [{ scheme: "xyz" }, /unknown scheme/],
  [{ K: 4 }, /K must not exceed N/],
  [{ M: 3 }, /strategies.0 is no ztsl strategy at \(3, 3, 2\)/],
  [{ strategies: [{ probability: 0.9, strategy: [0, 0] }] }, /sum to 0.9, not 1/],
  [{ strategies: [{ probability: 1, strategy: [0, 1] }] }, /sum to 0 mod n/],
  [{ strategies: [{ probability: "1/0", strategy: [0, 0] }] }, /strategies.0.probability/],
  [{ strategies: [], direct: 1 }, /ztsl has no "direct"/],
  [{ stratgies: [] }, /stratgies/],
])("%j is refused", (change, message) => {
  expect(() => load({ ...BY_HAND, ...change })).toThrow(message);
});

test("a damaged file is refused clearly, or is still a strategy", async () => {
  const documents = [
    BY_HAND,
    ...(await Promise.all(["olr", "pattern", "mix"].map(saved))).map(({ document }) => document),
  ];
  let refused = 0;
  const survives = fc.property(
    fc.oneof(...documents.map((d) => damaged(JSON.parse(JSON.stringify(d))))),
    (bytes) => {
      let strategy;
      try {
        strategy = realise(parseStrategyFile(bytes));
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
        refused++;
        return;
      }
      expect(strategy.rate > 0 && strategy.rate <= 1 && strategy.leakageBits >= 0).toBe(true);
    },
  );
  fc.assert(survives, { seed: 3, numRuns: 2000 });
  expect(refused).toBeGreaterThan(1500);
});

describe("a file that a person typed", () => {
  const parse = (text) => realise(parseStrategyFile(Buffer.from(text)));
  const thirds = (p) =>
    `{ "version": 1, "scheme": "ztsl", "M": 2, "N": 3, "K": 2,\n"strategies": [\n${[
      [0, 0],
      [1, 2],
      [2, 1],
    ]
      .map((s) => `{ "strategy": [${s}], "probability": ${p} }`)
      .join(",\n")}\n]}`;

  test("may round its probabilities to six places, but not to five", () => {
    expect(parse(thirds("0.333333")).rate).toBeCloseTo(parse(thirds('"1/3"')).rate, 12);
    expect(() => parse(thirds("0.33333"))).toThrow(/sum to 0.99999, not 1/);
  });

  test.each([
    [thirds("1/3"), 'line 3: a fraction needs quotes, as in "1/3"'],
    [thirds("0,3"), "line 3: a decimal needs a point"],
    [thirds("third"), "line 3: unexpected"],
    [thirds("1").replace("\n]", ",\n]"), "line 6: the last item must have no comma"],
    [thirds("1").slice(0, -1), "line 6: it ends too soon"],
  ])("is told the line of a slip (%#)", (text, message) => {
    expect(() => parse(text)).toThrow(message);
  });
});

test.each([null, "3/4", ["two", "lines"]])("the keys for the reader may hold %j", (value) => {
  const { rate } = load({ ...BY_HAND, comment: value, rate: value, leakageBits: value });
  expect(rate).toBe(load(BY_HAND).rate);
});
