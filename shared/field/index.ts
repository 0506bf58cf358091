/** Checks the field size that a user or a store asks for, and chooses its implementation. */

import { InputError } from "../errors.ts";
import type { Field } from "./field.ts";
import { plainGf256 } from "./gf256.ts";
import { primeField } from "./prime.ts";
import { simdFault, simdGf256 } from "./simd/gf256.ts";

/** The largest prime whose symbols fit two bytes. */
const LARGEST_PRIME = 65_521;

function isPrime(value: number): boolean {
  for (let divisor = 2; divisor * divisor <= value; divisor++) {
    if (value % divisor === 0) return false;
  }
  return Number.isInteger(value) && value >= 2;
}

/** The order to suggest for a field of at least so many elements. */
export const orderFor = (elements: number): number =>
  elements <= 256 ? 256 : isPrime(elements) ? elements : orderFor(elements + 1);

/**
 * The field of this order. A Reed-Solomon code needs a different element for each server, so the
 * order must be at least the `length` of the code.
 */
export function fieldOf(order: number, length: number = 1): Field {
  if (order !== 256 && !(order <= LARGEST_PRIME && isPrime(order))) {
    throw new InputError(`the field size must be 256 or a prime up to 65,521, got ${order}`);
  }
  if (length > order) {
    throw new InputError(
      `N = ${length} servers need a field of at least ${length} elements, got ${order}; ` +
        `try --field ${orderFor(length)}`,
    );
  }
  return order !== 256 ? primeField(order) : simdFault ? plainGf256 : simdGf256;
}
