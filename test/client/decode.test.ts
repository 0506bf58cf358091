/** The servers' answer function and the client's decoder, with no network between them. */

import fc from "fast-check";
import { expect, test } from "vitest";
import { listStrategies } from "../../bench/baselines/all-strategies.ts";
import { cancelling } from "../../protocol/recover/cancel.ts";
import { Decoder } from "../../protocol/recover/decoder.ts";
import { answer } from "../../protocol/steps.ts";
import { unpack } from "../../shared/field/packing.ts";
import { DigestCheck } from "../../shared/formats/file-check.ts";
import { split } from "../../shared/formats/layout.ts";
import { range, times } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { schemeNamed } from "../../theory/schemes/index.ts";
import { paperQueries } from "../../theory/schemes/paper/rules.ts";
import { equationsOf } from "../../theory/strategy/equations.ts";
import { cleanups } from "../support/files.ts";
import { answeredRows, isAnswered, overAll } from "../support/matrices.ts";
import { filesOf, makeStore, openShards } from "../support/stores.ts";
import {
  ALL_SCHEMES,
  PAPER_SCHEMES,
  querySets,
  shape,
  strategyFor,
} from "../support/strategies.ts";

/** For small files. */
function decodes(shards, files, queries, stripes, wanted) {
  const { layout } = shards[0];
  const equations = equationsOf(
    queries.map((query) => overAll(query, stripes)),
    wanted,
    layout.code.K,
  );
  const decoder = new Decoder(
    layout.code,
    cancelling(layout.code, range(shards.length), equations),
    layout.rowBytes(0, stripes),
  );
  const answers = queries.map((query, at) => {
    const [body] = answer(shards[at], overAll(query, stripes)).chunks;
    return split(body, answeredRows(query, stripes));
  });
  for (const row of range(equations.rows.length)) {
    decoder.takeRow(
      row,
      queries.map((query, at) => isAnswered(query[row] ?? [], stripes) && answers[at].shift()),
    );
  }
  const { symbols, valid } = decoder.finish(layout.offsetOf(1), layout.rowBytes(0, stripes));
  return (
    valid &&
    Buffer.concat([files[`f${wanted}`]], layout.paddedBytes(0)).equals(
      unpack(layout.field, symbols.subarray(0, layout.code.K * layout.offsetOf(1))).bytes,
    )
  );
}

const SHAPES = [
  [2, 3, 2],
  [3, 3, 2],
  [2, 4, 2],
  [2, 5, 3],
];
const withShapes = (names) =>
  names.flatMap((name) => SHAPES.map((dimensions) => [name, dimensions]));
/** At (2, 5, 3) `zyqt` has 3,600 strategies. This has 400, also with several rows and stripes. */
const smaller = ([name, dimensions]) => [
  name,
  name === "zyqt" && dimensions[1] === 5 ? [2, 5, 2] : dimensions,
];

async function smallStore([M, N, K]) {
  const files = filesOf([25, 31, 8].slice(0, M));
  return { files, shards: await openShards(await makeStore({ files, N, K })) };
}

test.each(withShapes(PAPER_SCHEMES).map(smaller))(
  "%s at %j: every strategy, file and rotation decodes",
  async (name, dimensions) => {
    const { files, shards } = await smallStore(dimensions);
    const [{ rules }, code] = [schemeNamed(name), shape(...dimensions)];
    const strategies = listStrategies(rules, code);
    const failures = strategies.filter((strategy) =>
      range(code.M).some((wanted) =>
        range(code.n).some(
          (turn) =>
            !decodes(
              shards,
              files,
              paperQueries(rules, code, strategy, wanted, turn),
              code.r,
              wanted,
            ),
        ),
      ),
    );
    expect(strategies.length).toBeGreaterThan(1);
    expect(failures).toEqual([]);
  },
);

test.each(withShapes(["mix", "pattern", "crowds"]))(
  "%s at %j: every set of queries decodes",
  async (name, dimensions) => {
    const { files, shards } = await smallStore(dimensions);
    const strategy = await strategyFor(name, dimensions, 0.2);
    const sets = [...querySets(strategy)];
    expect(sets.length).toBeGreaterThan(3);
    expect(
      sets.filter(
        ({ queries, wanted }) => !decodes(shards, files, queries, strategy.shape.r, wanted),
      ),
    ).toEqual([]);
  },
);

test("any shape, field, scheme and lengths decode", async () => {
  const cases = fc.record({
    sizes: fc.array(fc.nat(300), { minLength: 1, maxLength: 3 }),
    code: fc.tuple(fc.integer({ min: 1, max: 6 }), fc.integer({ min: 1, max: 5 })),
    field: fc.constantFrom(256, 11, 257, 65_521),
    name: fc.constantFrom(...ALL_SCHEMES),
    bits: fc.constantFrom(0, 0.3, 2),
  });
  const property = fc.asyncProperty(
    cases,
    async ({ sizes, code: [K, spare], field, name, bits }) => {
      const dimensions = [sizes.length, K + spare, K];
      const isQuick = name === "mix" || shape(...dimensions).n <= 4;
      const strategy = await strategyFor(name, dimensions, isQuick ? bits : 0);
      const { later, undo } = cleanups();
      const files = filesOf(sizes);
      const shards = await openShards(
        await makeStore({ files, N: K + spare, K, field }, later),
        later,
      );
      const random = seededRandom(sizes[0]);
      const results = times(9, (turn) => {
        const wanted = turn % sizes.length;
        return decodes(shards, files, strategy.sample(wanted, random), strategy.shape.r, wanted);
      });
      await undo();
      expect(results).not.toContain(false);
    },
  );
  await fc.assert(property, { seed: 8, numRuns: 120 });
});

test.each([
  [[[[0, 0]], [[0, 1]], [[1, 0]]], /covers differ/],
  [[[[0, 0]], [[0, 0]], [[1, 0]]], /1 servers with the cover alone, not 2/],
  [[[[0, 1]], [[1, 1]], [[1, 1]]], /stripe 0 comes from 1 servers, not 2/],
])("queries that do not determine the file are refused: %j", (queries, message) => {
  expect(() =>
    equationsOf(
      queries.map((query) => overAll(query, 1)),
      0,
      2,
    ),
  ).toThrow(message);
});

test("a file with the right hash but spoiled padding fails its check", async () => {
  const { manifest } = await makeStore({ files: { a: "abc" } });
  const passes = (...pieces) => {
    const check = new DigestCheck(manifest.files[0], pieces.join("").length);
    for (const piece of pieces) check.update(Buffer.from(piece));
    return check.passed();
  };
  expect([passes("abc"), passes("ab", "c\0", "\0"), passes("abc", "\0")]).toEqual([
    true,
    true,
    true,
  ]);
  expect([passes("abd"), passes("abc\x01"), passes("abc\0", "\x01")]).toEqual([
    false,
    false,
    false,
  ]);
});
