/**
 * The Merkle tree over a table's M buckets. Each bucket ends in its path: the log2 M hashes that lead
 * from it to the root. So a client that knows only the root can check any one bucket (as in Colombo and
 * others, "Authenticated Private Information Retrieval").
 *
 * With four buckets whose leaves are a, b, c and d, the root is H(H(a, b), H(c, d)), and the path of the
 * third is [d, H(a, b)]. Leaves are hashed after a byte 0, and inner nodes after a byte 1, so that
 * neither can pass for the other.
 */
import { sha256, startSha256 } from "#runtime";
import type { RunningHash } from "../runtime/runtime.ts";

export const HASH_BYTES = 32;

export const pathBytes = (M: number): number => HASH_BYTES * Math.log2(M);

const LEAF = Uint8Array.of(0);

/** The hash of a leaf, which is then fed all of its bucket but the path. */
export function startLeaf(): RunningHash {
  const hash = startSha256();
  hash.update(LEAF);
  return hash;
}

/** The input of an inner node's hash. Its first byte is never changed. */
const pair = new Uint8Array(1 + 2 * HASH_BYTES).fill(1);

function parentOf(left: Uint8Array, right: Uint8Array): Uint8Array {
  pair.set(left, 1);
  pair.set(right, 1 + HASH_BYTES);
  return sha256(pair);
}

const hashAt = (hashes: Uint8Array, at: number): Uint8Array =>
  hashes.subarray(at * HASH_BYTES, (at + 1) * HASH_BYTES);

/**
 * The root that a leaf and its path lead to. The bits of `bucket` say on which side each hash of the
 * path stands. The client passes the bucket that it wanted, so that any other leads to another root.
 */
export function rootFrom(leaf: Uint8Array, bucket: number, path: Uint8Array): Uint8Array {
  let node = leaf;
  for (let level = 0; level * HASH_BYTES < path.length; level++) {
    const other = hashAt(path, level);
    node = (bucket >> level) & 1 ? parentOf(other, node) : parentOf(node, other);
  }
  return node;
}

/** The whole tree, which only the encoder needs. It takes 64 bytes for each bucket. */
export class MerkleTree {
  readonly root: Uint8Array;
  /** From the leaves up, without the root. Each level's hashes stand end to end. */
  private readonly levels: Uint8Array[] = [];

  /** `leaves` are the hashes of the M buckets, end to end. */
  constructor(leaves: Uint8Array) {
    let level = leaves;
    while (level.length > HASH_BYTES) {
      this.levels.push(level);
      const above = new Uint8Array(level.length / 2);
      for (let at = 0; at * HASH_BYTES < above.length; at++)
        above.set(parentOf(hashAt(level, 2 * at), hashAt(level, 2 * at + 1)), at * HASH_BYTES);
      level = above;
    }
    this.root = level;
  }

  /** Fills `into`, of `pathBytes(M)` bytes, with a bucket's path. */
  writePath(bucket: number, into: Uint8Array): void {
    for (const [level, hashes] of this.levels.entries())
      into.set(hashAt(hashes, (bucket >> level) ^ 1), level * HASH_BYTES);
  }
}
