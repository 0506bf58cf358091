/**
 * Chooses M, the number of a table's buckets. A query has a digit for each bucket of its crowd, and an
 * answer is about as long as a bucket. So with more buckets a lookup sends more, and receives less.
 */

import { InputError, requireInteger } from "../../shared/errors.ts";
import { compactBytes } from "../../shared/formats/compact.ts";
import { diagonalBytes } from "../../shared/formats/diagonal.ts";
import { Layout, TABLE } from "../../shared/formats/layout.ts";
import { pathBytes } from "../../shared/formats/merkle.ts";
import { LIMITS } from "../../shared/limits.ts";
import { capacity, shapeOf } from "../../shared/shape.ts";
import { showCount } from "../../shared/text.ts";

export interface Sizing {
  readonly N: number;
  readonly K: number;
  readonly field: number;
  /** The user's own choice of M. */
  readonly buckets?: number;
  /** The budget of the lookups that M is chosen for. */
  readonly leakageBits?: number;
}

export function requireSizing({ buckets, leakageBits = 0 }: Partial<Sizing>): void {
  if (!(leakageBits >= 0)) throw new InputError(`--leakage must be 0 or more, got ${leakageBits}`);
  if (buckets === undefined) return;
  requireInteger("--buckets", buckets, 1, LIMITS.buckets);
  const below = 2 ** Math.floor(Math.log2(buckets));
  if (below === buckets) return;
  throw new InputError(`--buckets must be a power of two, got ${showCount(buckets)}`, {
    advice: `try ${below} or ${2 * below}`,
  });
}

/** The length of each of M buckets. `fullest` is as `Census.fullest` gives it. */
export const bucketBytesFor = (fullest: readonly number[], M: number): number =>
  Math.max(1, fullest[Math.log2(M)]!) + pathBytes(M);

export const tableLayout = ({ N, K, field }: Sizing, M: number, bucketBytes: number): Layout =>
  new Layout({ version: TABLE, N, K, field, M, fileSize: bucketBytes });

/** The bytes that one lookup sends and receives on average, with all N servers live. */
export function lookupBytes(sizing: Sizing, M: number, bucketBytes: number): number {
  const { N, K, leakageBits = 0 } = sizing;
  const layout = tableLayout(sizing, M, bucketBytes);
  const crowd = Math.max(1, M / 2 ** Math.floor(leakageBits));
  const { k, r } = shapeOf({ M, N, K });
  // A crowd of one is downloaded from K servers. With K = N there is no other way for any crowd.
  if (crowd === 1 || r === 0)
    return (crowd < M ? K * compactBytes(crowd, 1) : 0) + crowd * layout.stripedBytes(0, 0);
  return N * diagonalBytes(crowd, k, r) + layout.stripedBytes(0, r) / capacity({ M: crowd, N, K });
}

/**
 * The M that moves the fewest bytes in one lookup. Padding and paths may at most double the rows' bytes,
 * since the servers store and read them too. One bucket is always allowed.
 */
export function chooseBuckets(fullest: readonly number[], sizing: Sizing): number {
  if (sizing.buckets !== undefined) return sizing.buckets;
  const choices = fullest
    .map((_, d) => ({ M: 2 ** d, bytes: bucketBytesFor(fullest, 2 ** d) }))
    .filter(({ M, bytes }) => M === 1 || M * bytes <= 2 * fullest[0]!)
    .map(({ M, bytes }) => ({ M, cost: lookupBytes(sizing, M, bytes) }));
  return choices.reduce((best, next) => (next.cost < best.cost ? next : best)).M;
}
