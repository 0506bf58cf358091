/**
 * Decides whether the answers to a set of queries, one query for each server, would determine the
 * wanted file. It looks at the queries alone, and needs no stored data. Both proofs of privacy use
 * it, since queries that hide the file are worthless unless they also retrieve it.
 */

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

/**
 * Checks linear queries, in which a row has one coefficient for each stripe of each file in the
 * crowd, and the answer is the sum of coefficient times share.
 *
 * In a row, the servers' coefficients for any one stripe must be the values of a polynomial of low
 * degree, each at its server's point. The row also has *slots*, each of which is a stripe's number
 * and a further point. At a slot's point, the polynomial must be 1 for that stripe of the wanted
 * file, and 0 for every other stripe and file. The answers then lie on a polynomial too, and its
 * value at the slot's point is a share of that stripe alone.
 */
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
  // The coefficients that select one stripe of the wanted file. With 2 files of 2 stripes each,
  // stripe 0 of the second file is [0, 0, 1, 0].
  const selecting = (stripe: number): number[] =>
    times(count * stripes, (at) => Number(at === (wanted - first) * stripes + stripe));
  const isSame = (a: ArrayLike<number>, b: readonly number[]): boolean =>
    b.every((value, at) => a[at] === value);
  // A file that stands alone is not hidden: K servers, and one more for each spare answer, are
  // asked for each of its stripes in turn.
  if (isAlone) {
    return (
      asked.length === K + spare &&
      asked.every(
        ({ rows }) =>
          rows.length === stripes && rows.every((row, at) => isSame(row, selecting(at))),
      )
    );
  }
  if (asked.length < queries.length || asked.some(({ rows }) => rows.length !== slots.length))
    return false;
  const field = fieldOf(code.field);
  // An answer is a coefficient times a share, and shares lie on a polynomial of degree below K. All
  // but `spare` of the answers must determine the product. So the coefficients' polynomial must be
  // determined by this many values: with 5 servers, K = 2 and none to spare, by 4.
  const rs = new ReedSolomon(field, asked.length - spare - K + 1);
  // Interpolate from the first servers' coefficients, and compare at the slots and the other
  // servers.
  return slots.every((row, at) => {
    const known = asked.slice(0, rs.K).map(({ rows }) => toBlock(field, rows[at]!));
    const expected = [
      ...row.map(({ stripe }) => selecting(stripe)),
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

/** Why the answers would not determine the wanted file, or undefined if they would. */
export function whyUndecodable(
  { setting, form }: Pick<Strategy, "setting" | "form">,
  queries: readonly Query[],
  wanted: number,
): string | undefined {
  switch (form.kind) {
    case "linear":
      return isLinearRight(setting, form, queries, wanted)
        ? undefined
        : `the coefficients for file ${wanted} do not separate it from the other files`;
    // A server sends all that it stores of a range of files, and any K shares give a file.
    case "whole":
      return queries.filter(({ first, count }) => first <= wanted && wanted < first + count)
        .length < setting.K
        ? `fewer than ${setting.K} servers are asked for file ${wanted}`
        : undefined;
    // The paper's queries. The decoder's own `equationsOf` throws if it cannot solve for the file.
    case "sums":
      try {
        equationsOf(queries, wanted, setting.K);
        return undefined;
      } catch (error) {
        return messageOf(error);
      }
  }
}
