/** Whether a set of queries determines the wanted file, judged without any answers. */

import { ReedSolomon } from "../../shared/code/reed-solomon.ts";
import { messageOf } from "../../shared/errors.ts";
import { fieldOf } from "../../shared/field/index.ts";
import { toBlock, toSymbols } from "../../shared/field/symbols.ts";
import { crowdOf, type Query } from "../../shared/formats/query.ts";
import { times } from "../../shared/numbers.ts";
import { equationsOf } from "../strategy/equations.ts";
import type { Setting } from "../strategy/setting.ts";
import type { LinearForm } from "../strategy/slots.ts";
import type { Strategy } from "../strategy/strategy.ts";

/** Each coefficient must lie on a polynomial that is 1 at the wanted file's slots, and else 0. */
function isLinearRight(
  { K, code }: Setting,
  form: LinearForm,
  queries: readonly Query[],
  wanted: number,
): boolean {
  const { stripes, slots, spare } = form;
  const { first, count, isAlone } = crowdOf(queries);
  const asked = queries.filter((query) => query.count > 0);
  if (asked.some((query) => query.count !== count) || wanted < first || wanted >= first + count)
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
  const field = fieldOf(code.field);
  // An answer is a coefficient times a share, whose polynomial has a degree below K. The product's
  // degree must leave `spare` answers over, and that limits the degree of the coefficients.
  const rs = new ReedSolomon(field, asked.length - spare - K + 1);
  return slots.every((row, at) => {
    const known = asked.slice(0, rs.K).map(({ rows }) => toBlock(field, rows[at]!));
    const expected = [
      ...row.map(({ stripe }) => marks(stripe)),
      ...asked.slice(rs.K).map(({ rows }) => Array.from(rows[at]!)),
    ];
    const found = expected.map(() => new Uint8Array(known[0]!.length));
    rs.interpolate(
      code.points.slice(0, rs.K),
      known,
      [...row.map(({ point }) => point), ...code.points.slice(rs.K)],
      found,
    );
    return found.every((block, turn) => isSame(toSymbols(field, block), expected[turn]!));
  });
}

/** Why they do not, if they do not. */
export function whyUndecodable(
  { setting, form }: Pick<Strategy, "setting" | "form">,
  queries: readonly Query[],
  wanted: number,
): string | undefined {
  switch (form.kind) {
    case "linear":
      return isLinearRight(setting, form, queries, wanted)
        ? undefined
        : `the coefficients for file ${wanted} do not single it out`;
    case "whole":
      return queries.filter(({ first, count }) => first <= wanted && wanted < first + count)
        .length < setting.K
        ? `fewer than ${setting.K} servers are asked for file ${wanted}`
        : undefined;
    case "sums":
      try {
        equationsOf(queries, wanted, setting.K);
        return undefined;
      } catch (error) {
        return messageOf(error);
      }
  }
}
