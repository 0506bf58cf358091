/** Where a file's symbols stand in shards and answers. docs/formats.md draws it. */
import { ReedSolomon } from "../code/reed-solomon.ts";
import type { Field } from "../field/field.ts";
import { fieldOf } from "../field/index.ts";
import { largest } from "../numbers.ts";

/** One piece of every file, coded and answered on its own so that memory stays bounded. */
export interface Segment {
  /** Symbols of the file's share that come before this segment. */
  readonly start: number;
  /** Symbols that one shard holds of this segment of one file. */
  readonly share: number;
}

interface Contents {
  readonly field: number;
  readonly N: number;
  readonly K: number;
  readonly files: readonly { readonly size: number }[];
}

/**
 * 720,720 divides into any number of stripes up to 16. Longer codes take shorter segments, which
 * keeps N shares under 48 MiB. All are multiples of 8, so a segment holds whole bytes in any field.
 */
function segmentShareFor(N: number): number {
  if (N <= 32) return 720_720;
  return N <= 400 ? 55_440 : 5040;
}

export class Layout {
  readonly field: Field;
  readonly code: ReedSolomon;
  /** Symbols that one shard holds of one file. All files are padded to the longest. */
  readonly share: number;
  readonly segmentShare: number;
  readonly shardBytes: number;
  /** The length of a file with its padding. */
  readonly paddedBytes: number;

  constructor({ field, N, K, files }: Contents) {
    this.field = fieldOf(field, N);
    this.code = new ReedSolomon(this.field, K);
    const longest = largest(files.map((file) => file.size));
    this.share = Math.max(1, Math.ceil((8 * longest) / (this.field.symbolBits * K)));
    this.segmentShare = segmentShareFor(N);
    this.shardBytes = files.length * this.share * this.field.symbolBytes;
    this.paddedBytes = this.fileBytes(this.share);
  }

  *segments(): Generator<Segment> {
    for (let start = 0; start < this.share; start += this.segmentShare) {
      yield { start, share: Math.min(this.segmentShare, this.share - start) };
    }
  }

  /** The bytes of a file that K shares of so many symbols hold. */
  fileBytes(share: number): number {
    return Math.ceil((this.code.K * share * this.field.symbolBits) / 8);
  }

  /** The length in bytes of one stripe of a segment. The last stripes end in virtual zeros. */
  stripeBytes(share: number, stripes: number): number {
    return Math.ceil(share / stripes) * this.field.symbolBytes;
  }

  /** What one answered row adds to an answer, over all segments. */
  rowBytes(stripes: number): number {
    const whole = Math.floor(this.share / this.segmentShare);
    const rest = this.share % this.segmentShare;
    return whole * this.stripeBytes(this.segmentShare, stripes) + this.stripeBytes(rest, stripes);
  }
}

/** Cuts a block into `count` views of one length. */
export function split(block: Uint8Array, count: number): Uint8Array[] {
  const length = block.length / count;
  const parts: Uint8Array[] = [];
  for (let at = 0; at < count; at++) parts.push(block.subarray(at * length, (at + 1) * length));
  return parts;
}
