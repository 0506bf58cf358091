/**
 * The Merkle tree over a table's buckets, in bounded memory. The whole tree over 2^24 buckets would take
 * 1 GiB. So the leaves are cut into groups, and only the tree above the groups' roots is kept. A group's
 * own subtree is built again from its leaves when its paths are needed.
 */

import { HASH_BYTES, MerkleTree, pathBytes } from "../../shared/formats/merkle.ts";
import { ScratchFile } from "./scratch-file.ts";

const GROUP_LEAVES = 2 ** 16;

/** Add all M leaves in order, and then ask for the root, and for the paths in order. */
export class Paths {
  private readonly file: ScratchFile = new ScratchFile();
  private readonly groupLeaves: number;
  private readonly leaves: Buffer;
  private readonly roots: Uint8Array;
  /** The subtree that was built last. A table with one group never needs the file. */
  private held: { group: number; tree: MerkleTree } | undefined;
  private top: MerkleTree | undefined;

  constructor(
    private readonly M: number,
    groupLeaves: number = GROUP_LEAVES,
  ) {
    this.groupLeaves = Math.min(M, groupLeaves);
    this.leaves = Buffer.alloc(this.groupLeaves * HASH_BYTES);
    this.roots = new Uint8Array((M / this.groupLeaves) * HASH_BYTES);
  }

  addLeaf(bucket: number, leaf: Uint8Array): void {
    this.leaves.set(leaf, (bucket % this.groupLeaves) * HASH_BYTES);
    if ((bucket + 1) % this.groupLeaves > 0) return;
    this.held = { group: Math.floor(bucket / this.groupLeaves), tree: new MerkleTree(this.leaves) };
    this.roots.set(this.held.tree.root, this.held.group * HASH_BYTES);
    if (this.M > this.groupLeaves) this.file.append(this.leaves);
    if (bucket + 1 === this.M) this.top = new MerkleTree(this.roots);
  }

  get root(): Uint8Array {
    return this.top!.root;
  }

  /** Fills `into`, of `pathBytes(M)` bytes, with a bucket's path. */
  writePath(bucket: number, into: Uint8Array): void {
    const group = Math.floor(bucket / this.groupLeaves);
    if (this.held?.group !== group) {
      const { length } = this.leaves;
      const leaves = this.file.read({ offset: group * length, length }, this.leaves);
      this.held = { group, tree: new MerkleTree(leaves) };
    }
    this.held.tree.writePath(bucket % this.groupLeaves, into);
    this.top!.writePath(group, into.subarray(pathBytes(this.groupLeaves)));
  }

  close(): void {
    this.file.close();
  }
}
