/**
 * The proof by parts (docs/proof.md) for linear queries, which the `star` scheme uses against T
 * colluding servers.
 *
 * For each stripe of each file, the servers' coefficients in a row are a fixed matrix times a
 * vector. The vector starts with the *marks*, which are secret: a mark is 1 for one stripe of the
 * wanted file, and 0 otherwise. The rest of the vector is fresh uniform noise. If the noise columns
 * of the matrix have independent rows at some T servers, then those servers' coefficients are
 * uniform whatever the marks are, and together they learn nothing. This file checks that for every
 * group of T.
 *
 * For example, with T = 1, a mark s and noise z, two servers might get s + z and s + 2z, and each
 * alone is uniform. They would fail at T = 2, since the noise rows [1] and [2] are not independent:
 * twice the first coefficient minus the second is s.
 */

import { lagrange } from "../../shared/code/reed-solomon.ts";
import type { Field, Matrix } from "../../shared/field/field.ts";
import { queryOf } from "../../shared/formats/query.ts";
import { logChoose, subsets, times } from "../../shared/numbers.ts";
import type { LinearDistribution } from "../strategy/sampler.ts";
import type { Setting } from "../strategy/setting.ts";
import type { LinearForm } from "../strategy/slots.ts";
import { Unprovable } from "./claims.ts";
import { whyUndecodable } from "./decodable.ts";

/**
 * The most field operations to spend on trying every group, which keeps the check quick. With more
 * groups than that allows, `isPolynomial` covers them all at once.
 */
const MOST_WORK = 3e6;

/** Whether the rows are linearly independent, by Gaussian elimination. */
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
 * Whether each column of `noise` holds the values of v(x) · p(x) at the servers' points, where p is
 * some polynomial of degree below T, and v(x) is the product of (x − zero) over `zeros`. All the
 * points and zeros must differ, so that v is not 0 at any server.
 *
 * The values of such a p at any T points determine those at all the others. So any T rows span the
 * same space, and if the first T are independent, as the caller checks, then any T are.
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

/**
 * Throws Unprovable unless the coefficients of every group of T servers are uniform. Returns a
 * sentence for the printed argument, and why the queries do not decode, if they do not.
 */
export function checkNoise(
  setting: Setting,
  form: LinearForm,
  { field, rows }: LinearDistribution,
): { summary: string; undecodable: string | undefined } {
  const { N, code } = setting;
  const T = Math.min(N, setting.collude);
  // Each group costs about T³ operations in each row, and 20 more stand for the overhead.
  const isListed = logChoose(N, T) + Math.log(rows.length * (T ** 3 + 20)) < Math.log(MOST_WORK);
  // If there are too many groups to try, only the first is.
  const groups = subsets(N, T, isListed ? Infinity : 1);
  for (const [at, { marks, matrix }] of rows.entries()) {
    if (matrix.length !== N)
      throw new Unprovable(`a matrix is for ${matrix.length} servers, not ${N}`);
    const noise = matrix.map((row) => row.slice(marks.length));
    const exposed = groups.find(
      (group) =>
        !hasFullRank(
          field,
          group.map((member) => noise[member]!),
        ),
    );
    const who = exposed?.map((member) => code.points[member]! + 1).join(" + ");
    if (exposed) throw new Unprovable(`in row ${at}, the noise of servers ${who} is not uniform`);
    // The noise must vanish at the points where the client reads off the wanted file's shares.
    const zeros = form.slots[at]?.map(({ point }) => point) ?? [];
    if (!isListed && !isPolynomial(field, noise, code.points, T, zeros))
      throw new Unprovable(
        `in row ${at}, the noise is not the values of polynomials at distinct points`,
      );
  }

  // Decoding is linear, so one set of queries checks it for all values of the noise. In those
  // queries file 0 has the marks, and each symbol of noise stands in as a file of its own, which
  // must cancel.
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
    ? `The proof checked that for ${T === 1 ? "each server" : `each of the ${groups.length} groups`}.`
    : "That holds because the noise is the values of random polynomials at distinct points.";
  return {
    summary: `A linear query holds a coefficient for each stripe of each file that it is about, and random noise is added to every coefficient. The noise makes the coefficients that ${T === 1 ? "any one server sees" : `any ${T} servers see together`} uniformly random, whichever of those files is wanted. ${how}`,
    undecodable: whyUndecodable({ setting, form }, queries, 0),
  };
}
