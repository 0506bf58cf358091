/** The cost model: what a strategy's retrievals move on average, from its figures for one crowd. */

import type { Layout } from "../../shared/formats/layout.ts";
import type { Crowd } from "../../shared/formats/query.ts";
import { sum, times } from "../../shared/numbers.ts";
import { capacity } from "../../shared/shape.ts";
import type { Setting } from "./setting.ts";
import { oneCrowd, placed, type Stretch } from "./split.ts";
import type { Strategy } from "./strategy.ts";

/** `crowds` neighbouring crowds that hide `files` each, or so many files that stand alone. */
export interface CrowdRow {
  readonly crowds: number;
  readonly files: number;
  readonly alone: boolean;
  /** The files' lengths. Absent if they are equal. */
  readonly smallestBytes?: number;
  readonly largestBytes?: number;
  /** The mean for a member: bytes on a packed store, and else files. */
  readonly download: number;
}

export interface SplitFigures {
  readonly probability: number;
  /** From the longest files to the shortest. */
  readonly crowds: readonly CrowdRow[];
}

/** The mean over a stretch's crowds, which are all alike if the files are. */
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

/** Undefined for a scheme that has none. */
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

/** The mean for one retrieval of a uniform file. */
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

/** In the units of `downloadOf`. */
export const meanFileOf = ({ layout, M }: Setting): number => (layout ? sum(layout.sizes) / M : 1);

/** The bytes in one of the units of `downloadOf`. */
export const bytesPerUnit = ({ form }: Strategy, layout: Layout): number =>
  layout.isPacked ? 1 : layout.stripedBytes(0, form.stripes);

/** The same store and demands at zero leakage, to compare a strategy with. */
export const downloadAtZero = ({ setting, splits, downloadOf }: Strategy): number =>
  splits.length > 0
    ? downloadOf({ first: 0, count: setting.M, isAlone: false })
    : 1 / capacity(setting);

export const rateAtZero = (strategy: Strategy): number =>
  meanFileOf(strategy.setting) / downloadAtZero(strategy);
