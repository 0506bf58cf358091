import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { buildApp } from "../../services/server/app.ts";
import { InputError } from "../../shared/errors.ts";
import { fromMatrix } from "../../shared/formats/query.ts";
import { times } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { plainAnswer } from "../support/answers.ts";
import { mutated } from "../support/damage.ts";
import { compact, fromFields, toFields, widen } from "../support/matrices.ts";
import { filesOf, makeStore, openShards } from "../support/stores.ts";

const questions = (M, most = 1024) =>
  fc
    .tuple(
      fc.nat(M),
      fc.nat(M),
      fc.integer({ min: 1, max: 7 }),
      fc.integer({ min: 1, max: most }),
      fc.nat(),
    )
    .map(([a, b, height, outside, seed]) => {
      const random = seededRandom(seed);
      const [first, count] = [Math.min(a, b), Math.abs(a - b)];
      const rows = times(height, () => times(count, () => random.int(outside)));
      return { first, count, outside, rows, stripes: random.int(outside + 1) };
    });

async function setUp(options) {
  const shard = (await openShards(await makeStore(options))).at(-1);
  const app = await buildApp(shard, { recordQueries: true });
  onTestFinished(() => app.close());
  const post = (payload, url = "/v1/compact", type = "application/octet-stream") =>
    app.inject({ method: "POST", url, payload, headers: { "content-type": type } });
  return { shard, app, post, data: readFileSync(join(shard.folder, "data.bin")) };
}

test("the bytes are as docs/formats.md gives them", () => {
  const body = compact.write({
    first: 1,
    count: 2,
    stripes: 2,
    outside: 5,
    rows: [
      [0, 4],
      [3, 1],
      [4, 2],
    ],
  });
  // The columns are 0 + 3·5 + 4·25 = 115 and 4 + 1·5 + 2·25 = 59, and 115 + 59·128 = 0x1df3.
  expect(body.toString("hex")).toBe("0100000002000000030002000500f31d");
});

test("any question survives the wire, and narrowing", () => {
  const property = fc.property(questions(40), (question) => {
    expect(compact.read(compact.write(question), 40)).toEqual(question);
    const again = toFields(fromMatrix(widen(question, 40), fromFields(question).form, 40));
    expect({ ...again, rows: again.rows.map((row) => [...row]) }).toEqual({
      ...question,
      first: question.count === 0 ? 0 : question.first,
    });
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test("at (5, 3) a file takes seven bits", () => {
  const rows = times(3, () => times(8000, () => 4));
  expect(compact.write({ first: 0, count: 8000, stripes: 2, outside: 5, rows })).toHaveLength(
    14 + 7000,
  );
});

test("fuzzing: a body is refused with a reason, or is the one encoding of a valid question", () => {
  let accepted = 0;
  const property = fc.property(questions(9, 6).map(compact.write).chain(mutated), (body) => {
    let question;
    try {
      question = compact.read(body, 9);
    } catch (error) {
      return expect(error).toBeInstanceOf(InputError) && true;
    }
    accepted++;
    expect(question.first + question.count).toBeLessThanOrEqual(9);
    return compact.write(question).equals(body);
  });
  fc.assert(property, { seed: 2, numRuns: 20_000 });
  expect(accepted).toBeGreaterThan(1000);
});

test.each([
  [256, [1_500_000, 1_441_440, 70_000, 9000, 8191, 500, 3, 0]],
  [256, times(700, (at) => (at * at) % 3001)],
  [257, [30_000, 9000, 40, 1, 0]],
  [7, [5000, 333, 2, 0]],
])(
  "a packed store over the field of %i answers as defined, on both routes (%#)",
  async (field, sizes) => {
    const { shard, post, data } = await setUp({
      files: filesOf(sizes),
      N: 3,
      K: 2,
      field,
      packed: true,
    });
    const M = sizes.length;
    for (const question of fc.sample(questions(M, 9), {
      seed: 3,
      numRuns: sizes[0] > 1e6 ? 12 : 40,
    })) {
      const { stripes, first, count } = question;
      const packed = (await post(compact.write(question))).rawPayload;
      if (stripes === 0) {
        expect(
          packed.equals(
            data.subarray(shard.layout.offsetOf(first), shard.layout.offsetOf(first + count)),
          ),
        ).toBe(true);
        continue;
      }
      const body = { stripes, query: widen(question, M) };
      expect(packed.equals(plainAnswer(shard.manifest, data, body))).toBe(true);
      expect((await post(body, "/v1/query", "application/json")).rawPayload.equals(packed)).toBe(
        true,
      );
    }
  },
);

test("the route refuses bad bodies, counts a query as its full matrix, and is in the OpenAPI", async () => {
  const { app, post } = await setUp();
  const question = { first: 1, count: 1, stripes: 2, outside: 5, rows: [[0]] };
  const body = compact.write(question);
  const refusals = [
    await post(body.subarray(0, 9)),
    await post(Buffer.alloc(0)),
    await post(compact.write({ ...question, first: 3 })),
    await post(body, "/v1/compact", "application/json"),
    await post(body, "/v1/query"),
  ];
  expect(refusals.map(({ statusCode }) => statusCode)).toEqual([400, 400, 400, 415, 415]);
  expect(refusals[3].json().message).toMatch(/octet-stream/);
  await post(body);
  await post({ stripes: 2, query: [[5, 0, 5]] }, "/v1/query", "application/json");
  expect((await app.inject("/v1/stats")).json().histogram.entries).toMatchObject([
    { count: 2, query: [[5, 0, 5]] },
  ]);
  const { requestBody } = (await app.inject("/openapi.json")).json().paths["/v1/compact"].post;
  expect(Object.keys(requestBody.content)).toEqual(["application/octet-stream"]);
});
