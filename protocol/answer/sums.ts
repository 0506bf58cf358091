/**
 * The server's step of a retrieval (§III-A of the paper). For each row of the query it computes the
 * sum of the stripes that the row names or, for a linear query, of all stripes times their
 * coefficients. For example, with 2 stripes and files A, B and C, the row (1, 2, 0) is answered by
 * stripe 1 of A plus stripe 0 of C; the entry 2 is a dummy.
 *
 * The answer goes segment by segment, and row by row within a segment. A shorter stripe is taken to
 * end in zeros, so a sum is as long as the stripe of the row's *leader*: the first, and so the
 * longest, file that the row names. A row of dummies has no leader, and nothing is sent for it.
 */

import { allocate } from "#runtime";
import { joinChunks } from "../../shared/bytes.ts";
import { answerBytesOf, leadersOf, type Query, widthOf } from "../../shared/formats/query.ts";
import { KiB, MiB } from "../../shared/limits.ts";
import { clamp, largest, smallest } from "../../shared/numbers.ts";
import { areAlike, sumAlike } from "./alike.ts";
import { MOST_TOTALS_BYTES, type ShardData } from "./shard-data.ts";
import { namedIn, PAUSE, WINDOW_BYTES, Window, WORK_BETWEEN_PAUSES } from "./window.ts";

export interface Answer {
  /** The shard that it comes from, counted from 1. */
  readonly index: number;
  readonly length: number;
  /** Whether it is made in a millisecond or two, and so need not be streamed. */
  readonly isSmall: boolean;
  /**
   * The answer's bytes, computed on demand. A chunk may reuse the memory of earlier ones, so use or
   * copy it before taking the next. A small answer is a single chunk. An empty chunk marks a good
   * moment to let other work run.
   */
  readonly chunks: Iterable<Uint8Array>;
}

const CHUNK_BYTES = 256 * KiB;
/** About how many bytes are added into a row before the next chunk of it is sent. */
const WORK_BETWEEN_CHUNKS = 64 * MiB;
/** A file with stripes no longer than this is read in one piece, with its neighbours. */
const SHORT_STRIPE = 4 * KiB;
/** Rows whose sums take no more than this together are made in one pass over the shard. */
const BATCH_BYTES = 256 * KiB;
/** Linear rows all need the same stripes, so a larger batch saves reading those again. */
const LINEAR_BATCH_BYTES = MOST_TOTALS_BYTES;

/**
 * A unit of work: some rows of a query, over `length` bytes from byte `from` of each stripe, in the
 * segment that begins at symbol `start`. `isNamed` is the result of `namedIn` for those rows.
 */
interface Slice {
  readonly rows: Query["rows"];
  readonly isNamed: Uint8Array;
  readonly start: number;
  readonly from: number;
  readonly length: number;
}

/**
 * Adds each file's stripes to the rows' totals, from the query's column number `column` on, until
 * it is time to pause. Returns the column at which to resume.
 */
function addFiles(
  shard: ShardData,
  query: Query,
  slice: Slice,
  column: number,
  window: Window,
): number {
  const { layout } = shard;
  const { rows, isNamed, start, from, length } = slice;
  const { first, count, picks } = query;
  const { stripes } = query.form;
  const { symbolBytes } = layout.field;
  const isLinear = query.form.kind === "linear";
  const turns = isLinear ? stripes : rows.length;
  let [symbols, stripeBytes] = [-1, 0];
  for (; column < count && window.work < WORK_BETWEEN_PAUSES; column++) {
    const pick = picks[column]!;
    if (!isNamed[pick]) continue;
    const own = layout.shareIn(first + column, start);
    if (own !== symbols) stripeBytes = layout.stripeBytes(own, stripes) | 0;
    symbols = own;
    // No later file is longer, so all have ended.
    if (stripeBytes <= from) return count;
    const share = (symbols * symbolBytes) | 0;
    const offset = layout.offsetOf(first + column) + start * symbolBytes;
    const isShort = stripeBytes <= SHORT_STRIPE && share <= WINDOW_BYTES / 2;
    const whole = isShort ? window.take(offset, share) : 0;
    // Each turn takes one stripe: the next one for all linear rows, or the one that a row names.
    for (let turn = 0; turn < turns; turn++) {
      const stripe = isLinear ? turn : rows[turn]![pick]!;
      if (stripe >= stripes) continue;
      const begin = stripe * stripeBytes + from;
      // The last stripes may reach past the share's end. That part is zero, and is not stored.
      const stored = Math.min(length, stripeBytes - from, share - begin);
      if (stored <= 0) continue;
      const at = isShort ? whole + begin : window.take(offset + begin, stored);
      if (!isLinear) window.add(turn, at, stored, 1);
      else
        for (let row = 0; row < rows.length; row++)
          window.add(row, at, stored, rows[row]![pick * stripes + turn]!);
    }
  }
  return column;
}

/**
 * Writes the slice's sums into `totals`. Other answers use the scratch memory during a pause, so
 * the partial sums are copied out before each pause, and into a new window after it.
 */
function* sumSlice(
  shard: ShardData,
  query: Query,
  slice: Slice,
  totals: readonly Uint8Array[],
): Generator<Uint8Array> {
  for (let column = 0; column < query.count; ) {
    if (column > 0) yield PAUSE;
    const window = new Window(shard, totals.length, slice.length);
    for (const [row, total] of window.totals.entries()) {
      if (column === 0) total.fill(0);
      else total.set(totals[row]!);
    }
    column = addFiles(shard, query, slice, column, window);
    window.flush();
    for (const [row, total] of totals.entries()) total.set(window.totals[row]!);
  }
}

/**
 * The length of the next slice. The more files reach past byte `from`, the more work each byte of
 * the answer takes, so the slice is made shorter and the client never waits long for a chunk.
 */
function sliceBytes({ layout }: ShardData, query: Query, start: number, from: number): number {
  const { first, count } = query;
  const { stripes } = query.form;
  let running = 0;
  while (
    running < count &&
    layout.stripeBytes(layout.shareIn(first + running, start), stripes) > from
  )
    running++;
  return (
    KiB *
    clamp(
      Math.floor(WORK_BETWEEN_CHUNKS / KiB / running / widthOf(query.form)),
      SHORT_STRIPE / KiB,
      CHUNK_BYTES / KiB,
    )
  );
}

/**
 * The general method. It takes the rows in batches, with one pass over the segment for each batch.
 */
function* sums(shard: ShardData, query: Query): Generator<Uint8Array> {
  const { layout } = shard;
  const answered = leadersOf(query)
    .map((leader, at) => ({ leader, row: query.rows[at]! }))
    .filter(({ leader }) => leader >= 0);
  if (answered.length === 0) return;
  let buffer = PAUSE;
  for (const { start, share } of layout.segments(smallest(answered.map(({ leader }) => leader)))) {
    const stride = layout.stripeBytes(share, query.form.stripes);
    const size = clamp(
      Math.floor((query.form.kind === "linear" ? LINEAR_BATCH_BYTES : BATCH_BYTES) / stride),
      1,
      answered.length,
    );
    if (buffer.length < size * stride) buffer = allocate(size * stride);
    for (let done = 0; done < answered.length; done += size) {
      const batch = answered.slice(done, done + size);
      const rows = batch.map(({ row }) => row);
      const isNamed = namedIn(query, rows);
      const lengths = batch.map(({ leader }) =>
        layout.stripeBytes(layout.shareIn(leader, start), query.form.stripes),
      );
      const part = (row: number, from: number, end: number): Uint8Array =>
        buffer.subarray(row * stride + from, row * stride + end);
      // The first row goes out as it is made, and the others follow.
      for (let from = 0, length = 0, end = largest(lengths); from < end; from += length) {
        length =
          end <= SHORT_STRIPE ? end : Math.min(end - from, sliceBytes(shard, query, start, from));
        const totals = rows.map((_, row) => part(row, from, from + length));
        yield* sumSlice(shard, query, { rows, isNamed, start, from, length }, totals);
        yield part(0, from, clamp(lengths[0]!, from, from + length));
      }
      for (let row = 1; row < rows.length; row++) yield part(row, 0, lengths[row]!);
    }
  }
}

/** The answer to a query for whole files: their shares, as they are stored. */
function* shares(shard: ShardData, { first }: Query, length: number): Generator<Uint8Array> {
  const buffer = allocate(Math.min(CHUNK_BYTES, length));
  for (let done = 0; done < length; done += CHUNK_BYTES) {
    const chunk = buffer.subarray(0, Math.min(CHUNK_BYTES, length - done));
    shard.read(chunk, shard.layout.offsetOf(first) + done);
    yield chunk;
  }
}

function* joined(chunks: Iterable<Uint8Array>, length: number): Generator<Uint8Array> {
  yield joinChunks(chunks, length);
}

/**
 * The answer to a query, which the caller must have validated. Its length is known at once, but the
 * shard is read only as the chunks are taken.
 */
export function sumsFor(shard: ShardData, query: Query): Answer {
  const { layout } = shard;
  const { first, count, form, rows } = query;
  const length = answerBytesOf(layout, query);
  const chunks =
    form.kind === "whole"
      ? shares(shard, query, length)
      : (areAlike(shard, query) ? sumAlike : sums)(shard, query);
  const rangeBytes = layout.offsetOf(first + count) - layout.offsetOf(first);
  // An estimate of the bytes to add, in which each file has a fixed cost of 64 bytes.
  const work =
    (rangeBytes / (form.stripes || 1) + 64 * count) * widthOf(query.form) * (rows.length || 1);
  const isSmall = length <= CHUNK_BYTES && work <= WORK_BETWEEN_PAUSES;
  return { index: shard.index, length, isSmall, chunks: isSmall ? joined(chunks, length) : chunks };
}
