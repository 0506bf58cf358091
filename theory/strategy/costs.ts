/**
 * Predicts the mean download and upload of a retrieval, and what a server reads for it, for summaries
 * and for comparing with a run.
 *
 * A strategy states its traffic for one crowd at a time (`downloadOf`, `uploadOf`). This file
 * averages that over the crowds of each split, and over the splits. A scheme without splits counts
 * as one crowd of all M files. Downloads are in bytes on a packed store, whose files keep their
 * unequal lengths, and otherwise in file lengths.
 */

import type { Layout } from "../../shared/formats/layout.ts";
import type { Crowd } from "../../shared/formats/query.ts";
import { sum, times } from "../../shared/numbers.ts";
import { capacity } from "../../shared/shape.ts";
import type { Setting } from "./setting.ts";
import { oneCrowd, placed, type Stretch } from "./split.ts";
import type { Strategy } from "./strategy.ts";

/**
 * A line of a summary: `crowds` neighbouring crowds of `files` files each. If `alone` is set, it is
 * `crowds` files that each stand alone, and `files` is 1.
 */
export interface CrowdRow {
  readonly crowds: number;
  readonly files: number;
  readonly alone: boolean;
  /** The files' lengths. Absent if they are equal. */
  readonly smallestBytes?: number;
  readonly largestBytes?: number;
  /** The mean download to retrieve one of these files. */
  readonly download: number;
}

export interface SplitFigures {
  readonly probability: number;
  /** From the longest files to the shortest. */
  readonly crowds: readonly CrowdRow[];
}

/**
 * The mean of a figure over a stretch, which is a run of crowds of one size. If the files are equal
 * then so are the crowds, and the first stands for all.
 */
function meanOver(
  { layout }: Setting,
  { first, size, count, isAlone }: Stretch & { first: number },
  of: (crowd: Crowd) => number,
): number {
  const values = times(layout ? count : 1, (at) =>
    of({ first: first + at * size, count: size, isAlone }),
  );
  return sum(values) / values.length;
}

/** Each split with its crowds, for display. Undefined for a scheme that has no splits. */
export function listCrowds({ setting, splits, downloadOf }: Strategy): SplitFigures[] | undefined {
  if (splits.length === 0) return undefined;
  const sizes = setting.layout?.sizes;
  return splits.map(({ probability, value }) => ({
    probability,
    crowds: Array.from(placed(value), (stretch) => ({
      crowds: stretch.count,
      files: stretch.size,
      alone: stretch.isAlone,
      smallestBytes: sizes?.[stretch.first + stretch.size * stretch.count - 1],
      largestBytes: sizes?.[stretch.first],
      download: meanOver(setting, stretch, downloadOf),
    })),
  }));
}

/**
 * The mean of a crowd's figure when the wanted file is uniform, so that each crowd counts by its
 * size. A crowd of 3 files that downloads 2, beside a file alone that downloads 1, gives (3 · 2 +
 * 1) / 4.
 */
export function meanPerRetrieval(
  { setting, splits }: Strategy,
  of: (crowd: Crowd) => number,
): number {
  const all = splits.length > 0 ? splits : [{ probability: 1, value: oneCrowd(setting.M) }];
  const totals = all.flatMap(({ probability, value }) =>
    Array.from(
      placed(value),
      (stretch) => probability * stretch.size * stretch.count * meanOver(setting, stretch, of),
    ),
  );
  return sum(totals) / setting.M;
}

/** The mean length of a file, in the units of `downloadOf`. */
export const meanFileOf = ({ layout, M }: Setting): number => (layout ? sum(layout.sizes) / M : 1);

/** The bytes in one of the units of `downloadOf`. */
export const bytesPerUnit = ({ form }: Strategy, layout: Layout): number =>
  layout.isPacked ? 1 : layout.stripedBytes(0, form.stripes);

/**
 * The bytes of its shard that one server reads for one retrieval, on average: the stripes that its query
 * names. With no leakage at (N, K) = (5, 3), that is 3/5 of the shard. A server may fetch more from its
 * disk, since it reads through a short gap between two stripes where that saves a system call.
 */
export const readBytesOf = (strategy: Strategy, layout: Layout): number =>
  meanPerRetrieval(strategy, (crowd) => {
    const stored = layout.offsetOf(crowd.first + crowd.count) - layout.offsetOf(crowd.first);
    return strategy.fractionRead(crowd) * stored;
  });

/** The download at zero leakage, with the same store and demands, to compare a strategy with. */
export const downloadAtZero = ({ setting, splits, downloadOf }: Strategy): number =>
  splits.length > 0
    ? downloadOf({ first: 0, count: setting.M, isAlone: false })
    : 1 / capacity(setting);

export const rateAtZero = (strategy: Strategy): number =>
  meanFileOf(strategy.setting) / downloadAtZero(strategy);
