/** A distribution of linear queries is private if the noise alone makes any T servers' values uniform. */

import { lagrange } from "../../shared/code/reed-solomon.ts";
import type { Field, Matrix } from "../../shared/field/field.ts";
import { queryOf } from "../../shared/formats/query.ts";
import { logChoose, subsets, times } from "../../shared/numbers.ts";
import type { LinearDistribution } from "../strategy/sampler.ts";
import type { Setting } from "../strategy/setting.ts";
import type { LinearForm } from "../strategy/slots.ts";
import { Unprovable } from "./claims.ts";
import { whyUndecodable } from "./decodable.ts";

/** Field operations, up to which every group is tried. */
const MOST_WORK = 3e6;

/** Whether the rows are independent, by elimination. */
function hasFullRank(field: Field, rows: Matrix): boolean {
  const { sub, mul, inv } = field;
  const [first, ...rest] = rows;
  if (!first) return true;
  const pivot = first.findIndex((entry) => entry !== 0);
  if (pivot < 0) return false;
  const scale = inv(first[pivot]!);
  const reduced = rest.map((row) =>
    row.map((entry, at) => sub(entry, mul(mul(row[pivot]!, scale), first[at]!))),
  );
  return hasFullRank(field, reduced);
}

/**
 * Whether row i is v_i times the values at x_i of some polynomials of degree below T, for distinct
 * x_i and no v_i of zero. Any T such rows are independent if the first T are.
 */
function isPolynomial(
  field: Field,
  noise: Matrix,
  points: readonly number[],
  T: number,
  zeros: readonly number[],
): boolean {
  const { add, sub, mul, inv } = field;
  if (new Set([...points, ...zeros]).size < points.length + zeros.length) return false;
  const values = noise.map((row, at) => {
    const scale = inv(zeros.reduce((v, zero) => mul(v, sub(points[at]!, zero)), 1));
    return row.map((entry) => mul(entry, scale));
  });
  return lagrange(field, points.slice(0, T), points).every((weights, at) =>
    values[at]!.every(
      (value, column) =>
        value === weights.reduce((total, w, from) => add(total, mul(w, values[from]![column]!)), 0),
    ),
  );
}

/** Throws if some group could learn anything. Says how that was ruled out, and whether it decodes. */
export function checkNoise(
  setting: Setting,
  form: LinearForm,
  { field, rows }: LinearDistribution,
): { step: string; undecodable: string | undefined } {
  const { N, code } = setting;
  const T = Math.min(N, setting.collude);
  const isListed = logChoose(N, T) + Math.log(rows.length * (T ** 3 + 20)) < Math.log(MOST_WORK);
  const groups = subsets(N, T, isListed ? Infinity : 1);
  for (const [at, { marks, matrix }] of rows.entries()) {
    if (matrix.length !== N)
      throw new Unprovable(`a matrix is for ${matrix.length} servers, not ${N}`);
    const noise = matrix.map((row) => row.slice(marks.length));
    const open = groups.find(
      (group) =>
        !hasFullRank(
          field,
          group.map((member) => noise[member]!),
        ),
    );
    const who = open?.map((member) => code.points[member]! + 1).join(" + ");
    if (open) throw new Unprovable(`in row ${at}, the noise of servers ${who} is not uniform`);
    const zeros = form.slots[at]?.map(({ point }) => point) ?? [];
    if (!isListed && !isPolynomial(field, noise, code.points, T, zeros))
      throw new Unprovable(
        `in row ${at}, the noise is not the values of polynomials at distinct points`,
      );
  }

  // Decoding is linear, so it is enough to decode the marks, and each symbol of noise as a file of its own.
  const count = 1 + Math.max(...rows.map(({ marks, matrix }) => matrix[0]!.length - marks.length));
  const coefficients = ({ marks, matrix }: (typeof rows)[number], server: number): number[] => {
    const row = times(count * form.stripes, () => 0);
    for (const [input, entry] of matrix[server]!.entries()) {
      const at = marks[input] ?? (input - marks.length + 1) * form.stripes;
      row[at] = field.add(row[at]!, entry);
    }
    return row;
  };
  const queries = times(N, (server) =>
    queryOf(
      form,
      { first: 0, count },
      rows.map((row) => coefficients(row, server)),
    ),
  );
  const how = isListed
    ? `all ${groups.length} groups were tried`
    : "they are polynomials' values at distinct points";
  return {
    step: `In every row, the noise makes the coefficients of any ${T === 1 ? "one server" : `${T} servers together`} uniform: ${how}.`,
    undecodable: whyUndecodable({ setting, form }, queries, 0),
  };
}
