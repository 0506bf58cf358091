/** Whether a set of queries determines the wanted file, judged without any answers. */

import { equationsOf } from "../../client/retrieval/equations.ts";
import { ReedSolomon } from "../../shared/code/reed-solomon.ts";
import { messageOf } from "../../shared/errors.ts";
import { fieldOf } from "../../shared/field/index.ts";
import { toBlock, toSymbols } from "../../shared/field/symbols.ts";
import { times } from "../../shared/numbers.ts";
import type { Query } from "../../shared/protocol/query.ts";
import { crowdOf, narrow } from "../../shared/protocol/question.ts";
import { isLinear, type LinearForm } from "../../theory/strategy/slots.ts";
import { formOf, type Setting, type Strategy } from "../../theory/strategy/strategy.ts";

/** Each coefficient must lie on a polynomial that is 1 at the wanted file's slots, and else 0. */
function isLinearRight(
  { K, M, code }: Setting,
  form: LinearForm,
  queries: readonly Query[],
  wanted: number,
): boolean {
  const { stripes, slots, spare } = form;
  const questions = queries.map((query) => narrow(query, form, M));
  const { first, count, isAlone } = crowdOf(questions);
  const asked = questions.filter((question) => question.count > 0);
  if (
    asked.some((question) => question.count !== count) ||
    wanted < first ||
    wanted >= first + count
  )
    return false;
  const marks = (stripe: number): number[] =>
    times(count * stripes, (at) => Number(at === (wanted - first) * stripes + stripe));
  const isSame = (a: ArrayLike<number>, b: readonly number[]): boolean =>
    b.every((value, at) => a[at] === value);
  if (isAlone) {
    return (
      asked.length === K + spare &&
      asked.every(
        ({ rows }) => rows.length === stripes && rows.every((row, at) => isSame(row, marks(at))),
      )
    );
  }
  if (asked.length < queries.length || asked.some(({ rows }) => rows.length !== slots.length))
    return false;
  const field = fieldOf(code!.field);
  // Times a file's polynomial, of degree below K, it must leave the spare answers spare.
  const rs = new ReedSolomon(field, asked.length - spare - K + 1);
  return slots.every((row, at) => {
    const known = asked.slice(0, rs.K).map(({ rows }) => toBlock(field, rows[at]!));
    const expected = [
      ...row.map(({ stripe }) => marks(stripe)),
      ...asked.slice(rs.K).map(({ rows }) => Array.from(rows[at]!)),
    ];
    const found = expected.map(() => new Uint8Array(known[0]!.length));
    rs.interpolate(
      code!.points.slice(0, rs.K),
      known,
      [...row.map(({ point }) => point), ...code!.points.slice(rs.K)],
      found,
    );
    return found.every((block, turn) => isSame(toSymbols(field, block), expected[turn]!));
  });
}

/** Why they do not, if they do not. */
export function whyUndecodable(
  strategy: Strategy,
  queries: readonly Query[],
  wanted: number,
): string | undefined {
  const { K } = strategy.shape;
  const form = formOf(strategy);
  if (isLinear(form)) {
    return isLinearRight(strategy.crowds!.setting, form, queries, wanted)
      ? undefined
      : `the coefficients for file ${wanted} do not single it out`;
  }
  try {
    // A crowd that is sent whole is a direct download of each of its files.
    if (form.stripes === 0)
      equationsOf(
        queries.map(([row]) => [[row?.[wanted] ?? 0]]),
        0,
        1,
        K,
      );
    else equationsOf(queries, wanted, form.stripes, K);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}
