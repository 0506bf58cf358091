/**
 * Finds the wrong symbols of a Reed-Solomon codeword, which is how a client tells which server
 * lied. A codeword is the values of a polynomial at distinct field elements, the `points`.
 */

import type { Field } from "../field/field.ts";
import { range, times } from "../numbers.ts";

/**
 * The weights of a parity check on n points: wᵢ = 1 / Π (xᵢ − xⱼ), over j ≠ i. By Lagrange
 * interpolation, Σ wᵢ f(xᵢ) is the coefficient of x^(n − 1) in f, so it is zero if f has a lower
 * degree. In GF(5), the points 0, 1, 2 have the weights 3, 4, 3.
 */
export const checkWeights = (field: Field, points: readonly number[]): number[] =>
  points.map((x) =>
    field.inv(
      points.reduce(
        (product, other) => (other === x ? product : field.mul(product, field.sub(x, other))),
        1,
      ),
    ),
  );

/** The shortest recurrence that the sequence follows, highest power first (Berlekamp and Massey). */
function recurrenceOf({ add, sub, mul, inv }: Field, sequence: readonly number[]): number[] {
  let [current, before] = [[1], [1]];
  let [gap, lastDiscrepancy] = [1, 1];
  for (let at = 0; at < sequence.length; at++, gap++) {
    const discrepancy = current.reduce(
      (total, factor, back) => add(total, mul(factor, sequence[at - back]!)),
      0,
    );
    if (discrepancy === 0) continue;
    const scale = mul(discrepancy, inv(lastDiscrepancy));
    const length = current.length - 1;
    const corrected = times(Math.max(length, at + 1 - length) + 1, (power) =>
      sub(current[power] ?? 0, mul(scale, before[power - gap] ?? 0)),
    );
    if (2 * length <= at) [before, lastDiscrepancy, gap] = [current, discrepancy, 0];
    current = corrected;
  }
  return current;
}

/**
 * The places in `points` at which `values` differ from a polynomial of degree below `dimension`.
 * Undefined if it takes more of them than half the spare values. The syndromes Σ wᵢ yᵢ xᵢ^j depend
 * on the errors alone, and follow a recurrence whose roots are the wrong points.
 */
export function locateErrors(
  field: Field,
  points: readonly number[],
  values: readonly number[],
  dimension: number,
): number[] | undefined {
  const { add, mul } = field;
  let terms = checkWeights(field, points).map((weight, at) => mul(weight, values[at]!));
  const syndromes = times(points.length - dimension, () => {
    const total = terms.reduce((a, b) => add(a, b));
    terms = terms.map((term, at) => mul(term, points[at]!));
    return total;
  });
  const locator = recurrenceOf(field, syndromes);
  const wrong = range(points.length).filter(
    (at) => locator.reduce((value, factor) => add(mul(value, points[at]!), factor)) === 0,
  );
  return wrong.length === locator.length - 1 && 2 * wrong.length <= syndromes.length
    ? wrong
    : undefined;
}
