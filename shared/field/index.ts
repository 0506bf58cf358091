import { InputError } from "../errors.ts";
import type { Field } from "./field.ts";
import { primeField } from "./prime.ts";
import { simdGf256 } from "./simd/gf256.ts";

/** The largest prime whose symbols fit two bytes. */
const LARGEST_PRIME = 65_521;

function isPrime(value: number): boolean {
  for (let divisor = 2; divisor * divisor <= value; divisor++) {
    if (value % divisor === 0) return false;
  }
  return Number.isInteger(value) && value >= 2;
}

/** The field of this order, checked to have room for a code of `length` symbols. */
export function fieldOf(order: number, length: number = 1): Field {
  if (order !== 256 && !(order <= LARGEST_PRIME && isPrime(order))) {
    throw new InputError(`the field size must be 256 or a prime up to 65,521, got ${order}`);
  }
  if (length > order) {
    let fitting = length;
    while (!isPrime(fitting)) fitting++;
    throw new InputError(
      `N = ${length} servers need a field of at least ${length} elements, got ${order}; ` +
        `try --field ${length <= 256 ? 256 : fitting}`,
    );
  }
  return order === 256 ? simdGf256 : primeField(order);
}
