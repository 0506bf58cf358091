/**
 * The paper's symbols, explained once (Orvedal, Lin and Rosnes, arXiv 2401.09412, §II-B, §III-A).
 *
 *   M      files
 *   N      servers, each holding one shard
 *   K      dimension of the [N, K] code: any K shards hold all the data
 *   n, k   N and K divided by their greatest common divisor; a query has k rows
 *   r      n − k, the stripes into which a query cuts each file
 *   cost   1 / rate: symbols downloaded per symbol of the file
 *   L      2^(maximal leakage in bits): a server guesses the file L times better than chance
 */
import { InputError, requireInteger } from "./errors.ts";
import { LIMITS } from "./limits.ts";

export interface Dimensions {
  readonly M: number;
  readonly N: number;
  readonly K: number;
}

/** (M, N, K) with what follows from it. N = 6 and K = 4 give n = 3, k = 2 and r = 1. */
export interface Shape extends Dimensions {
  readonly n: number;
  readonly k: number;
  readonly r: number;
}

export const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));

/** Checks (M, N, K) and derives n, k and r. */
export function shapeOf(dimensions: Dimensions): Shape {
  const { M, N, K }: Dimensions = Object(dimensions);
  requireInteger("M (files)", M, 1, LIMITS.filesInTheory);
  requireInteger("N (servers)", N, 1, LIMITS.servers);
  requireInteger("K (dimension)", K, 1, LIMITS.servers);
  if (K > N) throw new InputError(`K must not exceed N, got K = ${K} and N = ${N}`);
  const divisor = gcd(N, K);
  return { M, N, K, n: N / divisor, k: K / divisor, r: (N - K) / divisor };
}

/**
 * The highest rate with no leakage (Banawan and Ulukus, arXiv 1609.08138). It is 1 / (1 + K/N + … +
 * (K/N)^(M − 1)), in closed form: 3/5 for M = 2, N = 3 and K = 2.
 */
export function capacity({ M, N, K }: Dimensions): number {
  return K === N ? 1 / M : (1 - K / N) / (1 - (K / N) ** M);
}

export const showShape = ({ M, N, K }: Dimensions): string => `(${M}, ${N}, ${K})`;

export const sameShape = (a: Dimensions, b: Dimensions): boolean =>
  a.M === b.M && a.N === b.N && a.K === b.K;
