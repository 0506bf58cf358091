import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { buildApp } from "../../services/server/app.ts";
import { InputError } from "../../shared/errors.ts";
import { fieldOf } from "../../shared/field/index.ts";
import { times } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { plainLinearAnswer } from "../support/answers.ts";
import { mutated } from "../support/damage.ts";
import { linear } from "../support/matrices.ts";
import { filesOf, makeStore, openShards } from "../support/stores.ts";

const questions = (M, order) =>
  fc
    .tuple(
      fc.nat(M),
      fc.nat(M),
      fc.integer({ min: 1, max: 4 }),
      fc.integer({ min: 1, max: 5 }),
      fc.nat(),
    )
    .map(([a, b, height, stripes, seed]) => {
      const random = seededRandom(seed);
      const [first, count] = [Math.min(a, b), Math.abs(a - b)];
      const rows = times(height, () =>
        times(count * stripes, () => random.int(seed % 4 ? order : 2)),
      );
      return { first, count, stripes, outside: order, isLinear: true, rows };
    });

test.each([256, 7, 65_521])(
  "over the field of %i, any question survives the wire, and fuzzing finds no crash",
  (order) => {
    const field = fieldOf(order);
    const roundTrip = fc.property(questions(9, order), (question) => {
      const read = linear.read(linear.write(question, field), 9, field);
      expect({ ...read, rows: read.rows.map((row) => [...row]) }).toEqual(question);
    });
    fc.assert(roundTrip, { seed: 1, numRuns: 500 });
    const bodies = questions(9, order).chain((question) => mutated(linear.write(question, field)));
    let accepted = 0;
    for (const body of fc.sample(bodies, { seed: 2, numRuns: 5000 })) {
      let question;
      try {
        question = linear.read(body, 9, field);
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
        continue;
      }
      accepted++;
      expect(
        question.first + question.count <= 9 &&
          question.rows.every((row) => row.every((entry) => entry < order)),
      ).toBe(true);
      expect(linear.write(question, field).equals(body)).toBe(true);
    }
    expect(accepted).toBeGreaterThan(300);
  },
);

test.each([
  [256, true, [1_500_000, 70_000, 9000, 500, 3, 0], 5],
  [256, false, times(300, (at) => at), 15],
  [257, true, [30_000, 40, 1, 0], 15],
  [7, false, [333, 2], 15],
])(
  "the route answers as defined over the field of %i, counts, and needs the token (%#)",
  async (field, packed, sizes, numRuns) => {
    const shard = (
      await openShards(await makeStore({ files: filesOf(sizes), N: 3, K: 2, field, packed }))
    ).at(-1);
    const app = await buildApp(shard, { token: "t" });
    onTestFinished(() => app.close());
    const data = readFileSync(join(shard.folder, "data.bin"));
    const headers = { "content-type": "application/octet-stream", authorization: "Bearer t" };
    let answerBytes = 0;
    for (const question of fc.sample(questions(sizes.length, field), { seed: 3, numRuns })) {
      const { rawPayload } = await app.inject({
        method: "POST",
        url: "/v1/linear",
        payload: linear.write(question, fieldOf(field)),
        headers,
      });
      expect(rawPayload.equals(plainLinearAnswer(shard.manifest, data, question))).toBe(true);
      answerBytes += rawPayload.length;
    }
    expect((await app.inject({ url: "/v1/stats", headers })).json()).toMatchObject({
      queries: numRuns,
      answerBytes,
    });
    expect((await app.inject({ method: "POST", url: "/v1/linear" })).statusCode).toBe(401);
    expect((await app.inject({ url: "/openapi.json", headers })).json().paths).toHaveProperty([
      "/v1/linear",
      "post",
    ]);
  },
);
