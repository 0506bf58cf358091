/**
 * Where a file's symbols stand in shards and answers. docs/formats.md draws it.
 *
 * A shard is one share of each file, one after another. A share is what one server holds of a file:
 * a K-th of its length, rounded up to whole symbols. Over GF(2^8) with K = 3, files of 10 and 4
 * bytes have shares of 4 and 2 symbols in a packed store, and of 4 each in a padded store.
 */

import { ReedSolomon } from "../code/reed-solomon.ts";
import type { Field } from "../field/field.ts";
import { fieldOf } from "../field/index.ts";
import { clamp, largest } from "../numbers.ts";

/** The stored formats. The first pads every file to the longest, and the second pads none. */
export const PADDED = 1;
export const PACKED = 2;
/** A table: a padded store whose files are buckets of rows. It is the newest format. */
export const TABLE = 3;

/** One piece of a file, coded and answered on its own so that memory stays bounded. */
export interface Segment {
  /** Symbols of the file's share that come before this segment. */
  readonly start: number;
  /** Symbols that one shard holds of this segment of the file. */
  readonly share: number;
}

/** The lengths of the files are listed one by one, or else there are M files of one length. */
type StoreContents = {
  readonly version: number;
  readonly field: number;
  readonly N: number;
  readonly K: number;
} & (
  | { readonly files: readonly { readonly size: number }[] }
  | { readonly M: number; readonly fileSize: number }
);

/**
 * 720,720 divides into any number of stripes up to 16. Longer codes take shorter segments, which
 * keeps N shares under 48 MiB. All are multiples of 8, so a segment holds whole bytes in any field.
 */
function segmentShareFor(N: number): number {
  if (N <= 32) return 720_720;
  return N <= 400 ? 55_440 : 5040;
}

/**
 * The lengths and offsets of one store. In both formats, no file's share is longer than that of a
 * file before it, so a sum of stripes is as long as the stripe of its first file.
 */
export class Layout {
  readonly field: Field;
  readonly code: ReedSolomon;
  readonly N: number;
  readonly isPacked: boolean;
  /** The files' true lengths, if they are listed one by one. `sizeOf` works for every store. */
  readonly sizes: readonly number[];
  readonly segmentShare: number;
  readonly shardBytes: number;
  /** The length of the longest file. */
  private readonly longest: number;
  /** The symbols that one shard holds of the longest file, and in a padded store of every file. */
  private readonly longestShare: number;
  /** In a packed store: the symbols of a shard that come before each file's share, and then all of them. */
  private readonly starts: Float64Array | undefined;

  constructor(contents: StoreContents) {
    const { version, field, N, K } = contents;
    this.field = fieldOf(field, N);
    this.code = new ReedSolomon(this.field, K);
    this.N = N;
    this.isPacked = version === PACKED;
    this.segmentShare = segmentShareFor(N);
    const isListed = "files" in contents;
    this.sizes = isListed ? contents.files.map(({ size }) => size) : [];
    this.longest = isListed ? largest(this.sizes) : contents.fileSize;
    const shareFor = (size: number): number =>
      Math.max(1, Math.ceil((8 * size) / (this.field.symbolBits * K)));
    this.longestShare = shareFor(this.longest);
    const M = isListed ? this.sizes.length : contents.M;
    if (this.isPacked) {
      this.starts = new Float64Array(M + 1);
      for (let file = 0; file < M; file++)
        this.starts[file + 1] = this.starts[file]! + shareFor(this.sizeOf(file));
    }
    this.shardBytes = this.offsetOf(M);
  }

  /** A file's true length in bytes, without padding. */
  sizeOf(file: number): number {
    return this.sizes[file] ?? this.longest;
  }

  /** Where a file's share starts in a shard, in bytes. */
  offsetOf(file: number): number {
    return (this.starts ? this.starts[file]! : file * this.longestShare) * this.field.symbolBytes;
  }

  /** Symbols that one shard holds of a file. */
  shareOf(file: number): number {
    return this.starts ? this.starts[file + 1]! - this.starts[file]! : this.longestShare;
  }

  /**
   * The symbols of a file's share in the segment that begins at `start`: 0 if the file has ended.
   */
  shareIn(file: number, start: number): number {
    return clamp(this.shareOf(file) - start, 0, this.segmentShare);
  }

  *segments(file: number): Generator<Segment> {
    for (let start = 0; start < this.shareOf(file); start += this.segmentShare) {
      yield { start, share: this.shareIn(file, start) };
    }
  }

  /** The bytes of a file that K shares of so many symbols hold. */
  fileBytes(share: number): number {
    return Math.ceil((this.code.K * share * this.field.symbolBits) / 8);
  }

  /** The length of a file with its padding. */
  paddedBytes(file: number): number {
    return this.fileBytes(this.shareOf(file));
  }

  /**
   * The bytes in one stripe of a segment. A share that does not divide evenly is read as if zeros
   * followed it: 10 symbols make 3 stripes of 4.
   */
  stripeBytes(share: number, stripes: number): number {
    return Math.ceil(share / stripes) * this.field.symbolBytes;
  }

  /**
   * The bytes in one stripe of a file, over all its segments. That is the length of the answer to a
   * row in which this is the longest file named.
   */
  rowBytes(file: number, stripes: number): number {
    const whole = Math.floor(this.shareOf(file) / this.segmentShare);
    const rest = this.shareOf(file) - whole * this.segmentShare;
    return whole * this.stripeBytes(this.segmentShare, stripes) + this.stripeBytes(rest, stripes);
  }

  /** What a plain download of a file would take: K shares, rounded up to whole stripes. */
  stripedBytes(file: number, stripes: number): number {
    return this.code.K * (stripes || 1) * this.rowBytes(file, stripes || 1);
  }
}

/** Cuts a block into `count` views of one length. */
export function split(block: Uint8Array, count: number): Uint8Array[] {
  const length = block.length / count;
  const parts: Uint8Array[] = [];
  for (let at = 0; at < count; at++) parts.push(block.subarray(at * length, (at + 1) * length));
  return parts;
}
