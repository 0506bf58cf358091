/** The answer function (§III-A of the paper): for each row, the sum of the stripes that it names. */
import type { Block } from "../../shared/field/field.ts";
import { scratchBlocks } from "../../shared/field/simd/gf256.ts";
import { KiB, MiB } from "../../shared/limits.ts";
import { clamp } from "../../shared/numbers.ts";
import { isAnswered, type Query } from "../../shared/protocol/query.ts";
import type { Shard } from "../store/shard.ts";

export interface Answer {
  readonly length: number;
  /** Whether it is made in well under a millisecond, and so need not be streamed. */
  readonly isSmall: boolean;
  /**
   * Made on demand, each in the memory of the one before; a small answer is at most one. An empty
   * chunk marks a good moment to let other work run.
   */
  readonly chunks: Iterable<Buffer>;
}

const PAUSE = Buffer.alloc(0);
const CHUNK_BYTES = 128 * KiB;
/** Terms are read and summed in groups of about this size, which stay in the processor's cache. */
const GROUP_BYTES = 512 * KiB;
const MAX_GROUP = 512;

/** Part of every stripe of one segment, from byte `from` of the stripe. */
interface Slice {
  /** Where the segment starts and ends within a file's share, in bytes. */
  readonly start: number;
  readonly end: number;
  readonly stripeBytes: number;
  readonly from: number;
  readonly length: number;
}

/** A row, with the files whose entries are real. */
interface Terms {
  readonly row: readonly number[];
  readonly files: readonly number[];
}

/** The sum of the slice over these files of the row, and `carry`. It is in scratch memory. */
function sumGroup(shard: Shard, { row, files }: Terms, slice: Slice, carry?: Buffer): Block {
  const { field, share } = shard.layout;
  const { start, end, stripeBytes, from, length } = slice;
  const blocks = scratchBlocks(files.length + (carry ? 1 : 0), length);
  for (let at = 0; at < files.length; at++) {
    const file = files[at]!;
    const offset = start + row[file]! * stripeBytes + from;
    const stored = clamp(end - offset, 0, length);
    shard.read(blocks[at]!, file * share * field.symbolBytes + offset, stored);
    if (stored < length) blocks[at]!.fill(0, stored);
  }
  if (carry) blocks[files.length]!.set(carry);
  if (blocks.length > 1) field.sum(blocks, blocks[0]!);
  return blocks[0]!;
}

function* sumSlice(
  shard: Shard,
  { row, files }: Terms,
  slice: Slice,
  total: Buffer,
): Generator<Buffer> {
  const size = Math.min(MAX_GROUP, Math.ceil(GROUP_BYTES / slice.length));
  for (let first = 0; first < files.length; first += size) {
    if (first > 0) yield PAUSE;
    const group = { row, files: files.slice(first, first + size) };
    total.set(sumGroup(shard, group, slice, first > 0 ? total : undefined));
  }
  yield total;
}

/** A small answer is of one segment, and each of its rows is one group. */
function* smallSums(shard: Shard, rows: readonly Terms[], length: number): Generator<Buffer> {
  const { share, field } = shard.layout;
  const slice = { start: 0, end: share * field.symbolBytes, stripeBytes: length, from: 0, length };
  const body = Buffer.allocUnsafe(rows.length * length);
  for (let at = 0; at < rows.length; at++) body.set(sumGroup(shard, rows[at]!, slice), at * length);
  yield body;
}

function* sums(shard: Shard, rows: readonly Terms[], stripes: number): Generator<Buffer> {
  const { layout } = shard;
  const buffer = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, layout.rowBytes(stripes)));
  for (const segment of layout.segments()) {
    const start = segment.start * layout.field.symbolBytes;
    const end = start + segment.share * layout.field.symbolBytes;
    const stripeBytes = layout.stripeBytes(segment.share, stripes);
    for (const terms of rows) {
      // A row of many terms goes out in shorter chunks, so that the client never waits long.
      const step =
        KiB * clamp(Math.floor((64 * MiB) / KiB / terms.files.length), 4, CHUNK_BYTES / KiB);
      for (let from = 0; from < stripeBytes; from += step) {
        const length = Math.min(step, stripeBytes - from);
        yield* sumSlice(
          shard,
          terms,
          { start, end, stripeBytes, from, length },
          buffer.subarray(0, length),
        );
      }
    }
  }
}

/** Reads only the stripes that the query names. The query must already be valid. */
export function answer(shard: Shard, query: Query, stripes: number): Answer {
  const rows = query
    .filter((row) => isAnswered(row, stripes))
    .map((row): Terms => {
      const files: number[] = [];
      for (let file = 0; file < row.length; file++) if (row[file]! < stripes) files.push(file);
      return { row, files };
    });
  const { layout } = shard;
  const rowBytes = layout.rowBytes(stripes);
  const terms = rows.reduce((count, { files }) => count + files.length, 0);
  const isSmall =
    layout.share <= layout.segmentShare && terms <= MAX_GROUP && terms * rowBytes <= GROUP_BYTES;
  const chunks = isSmall ? smallSums(shard, rows, rowBytes) : sums(shard, rows, stripes);
  return { length: rows.length * rowBytes, isSmall, chunks };
}

function* contents(shard: Shard): Generator<Buffer> {
  const { shardBytes } = shard.layout;
  const buffer = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, shardBytes));
  for (let offset = 0; offset < shardBytes; offset += CHUNK_BYTES) {
    const chunk = buffer.subarray(0, Math.min(CHUNK_BYTES, shardBytes - offset));
    shard.read(chunk, offset);
    yield chunk;
  }
}

export function wholeShard(shard: Shard): Answer {
  const length = shard.layout.shardBytes;
  return { length, isSmall: length <= CHUNK_BYTES, chunks: contents(shard) };
}
