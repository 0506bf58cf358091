/**
 * A faster way for a server to compute the answer of sums.ts, when the query covers many short
 * files of one length. Files with the same column are first added up whole, and only those few
 * totals are cut into stripes. That is right because a stripe of a sum is the sum of the stripes,
 * and it takes one step for each file, however many rows the query has.
 *
 * For example, if files A and C have the column (0, 1) and B has (1, 0), the totals are A + C and
 * B. Row 0 is stripe 0 of A + C plus stripe 1 of B, and row 1 is stripe 1 of A + C plus stripe 0 of
 * B.
 */

import { allocate } from "#runtime";
import { scratchBlocks } from "../../shared/field/simd/gf256.ts";
import { leadersOf, listedIn, type Query } from "../../shared/formats/query.ts";
import { KiB } from "../../shared/limits.ts";
import type { ShardData } from "./shard-data.ts";
import { namedIn, PAUSE, Window } from "./window.ts";

/** The most bytes in the totals of all listed columns, which are copied at every pause. */
const TOTALS_BYTES = 512 * KiB;
const MOST_LISTED = 64;
/**
 * From a disk, the files between those that are named are read too, which pays only if they are
 * short. A held shard is not read, so there a share need only fit a window a few times.
 */
const SHORT_SHARE = 8 * KiB;
const SHORT_HELD_SHARE = 32 * KiB;

/**
 * Whether `sumAlike` applies, and has enough files for each column to save work. Shares never grow
 * along a shard, so if the first and the last have one length, all do. Each must be one segment.
 */
export function areAlike({ layout, held }: ShardData, query: Query): boolean {
  const { form, first, count } = query;
  const listed = listedIn(query);
  const share = layout.offsetOf(first + 1) - layout.offsetOf(first);
  return (
    form.kind === "sums" &&
    listed <= MOST_LISTED &&
    count > 4 * listed &&
    layout.shareOf(first) === layout.shareOf(first + count - 1) &&
    share <= (held ? SHORT_HELD_SHARE : SHORT_SHARE) &&
    listed * share <= TOTALS_BYTES &&
    layout.shareOf(first) <= layout.segmentShare
  );
}

/** Yields pauses while it works, and then the whole answer as one chunk. */
export function* sumAlike(shard: ShardData, query: Query): Generator<Uint8Array> {
  const { layout } = shard;
  const { first, count, picks, rows } = query;
  const { stripes } = query.form;
  const start = layout.offsetOf(first);
  const share = (layout.offsetOf(first + 1) - start) | 0;
  const isNamed = namedIn(query, rows);
  const byColumn = new Uint8Array(isNamed.length * share);
  for (let file = 0; file < count; ) {
    if (file > 0) yield PAUSE;
    const window = new Window(shard, isNamed.length, share);
    window.all.set(byColumn);
    file = window.addAlike(picks, isNamed, file, start, share);
    window.flush();
    byColumn.set(window.all);
  }

  const stripeBytes = layout.rowBytes(first, stripes);
  const leaders = leadersOf(query);
  const answered = rows.filter((_, at) => leaders[at]! >= 0);
  const body = allocate(answered.length * stripeBytes);
  const [memory] = scratchBlocks(1, byColumn.length + stripeBytes);
  const total = memory!.subarray(byColumn.length);
  memory!.set(byColumn);
  for (const [at, row] of answered.entries()) {
    const terms: number[] = [];
    for (let column = 0; column < row.length; column++) {
      const begin = row[column]! * stripeBytes;
      // A dummy begins past the end of the share, as a stripe of virtual zeros does.
      if (begin < share)
        terms.push(column * share + begin, Math.min(stripeBytes, share - begin), 1);
    }
    layout.field.accumulate(memory!, terms, total.fill(0));
    body.set(total, at * stripeBytes);
  }
  yield body;
}
