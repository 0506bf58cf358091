/** Finds the wrong symbols of a Reed-Solomon codeword. */

import type { Field } from "../field/field.ts";
import { range, times } from "../numbers.ts";

/** The weights w for which Σ wᵢ f(xᵢ) = 0, for every polynomial f of degree below n − 1. */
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
  let [gap, lastMiss] = [1, 1];
  for (let at = 0; at < sequence.length; at++, gap++) {
    const miss = current.reduce(
      (total, factor, back) => add(total, mul(factor, sequence[at - back]!)),
      0,
    );
    if (miss === 0) continue;
    const scale = mul(miss, inv(lastMiss));
    const length = current.length - 1;
    const mended = times(Math.max(length, at + 1 - length) + 1, (power) =>
      sub(current[power] ?? 0, mul(scale, before[power - gap] ?? 0)),
    );
    if (2 * length <= at) [before, lastMiss, gap] = [current, miss, 0];
    current = mended;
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
