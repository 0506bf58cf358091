/** What a strategy's crowds come to, for people to read. */

import { sum, times } from "../../shared/numbers.ts";
import type { Crowd } from "../../shared/protocol/question.ts";
import { capacity } from "../../shared/shape.ts";
import { placed, type Run } from "./split.ts";
import type { Crowds, Setting, Strategy } from "./strategy.ts";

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

/** The mean over a run's crowds, which are all alike if the files are. */
function meanOver(
  { setting }: Crowds,
  { first, size, count, isAlone }: Run & { first: number },
  of: (crowd: Crowd) => number,
): number {
  const values = times(setting.layout ? count : 1, (at) =>
    of({ first: first + at * size, count: size, isAlone }),
  );
  return sum(values) / values.length;
}

export function listCrowds(crowds: Crowds): SplitFigures[] {
  const sizes = crowds.setting.layout?.sizes;
  return crowds.splits.map(({ probability, value }) => ({
    probability,
    crowds: Array.from(placed(value), (run) => ({
      crowds: run.count,
      files: run.size,
      alone: run.isAlone,
      smallestBytes: sizes?.[run.first + run.size * run.count - 1],
      largestBytes: sizes?.[run.first],
      download: meanOver(crowds, run, crowds.downloadOf),
    })),
  }));
}

/** The mean for one retrieval of a uniform file. */
export function meanPerRetrieval(crowds: Crowds, of: (crowd: Crowd) => number): number {
  const totals = crowds.splits.flatMap(({ probability, value }) =>
    Array.from(
      placed(value),
      (run) => probability * run.size * run.count * meanOver(crowds, run, of),
    ),
  );
  return sum(totals) / crowds.setting.M;
}

/** In the units of `downloadOf`. */
export const meanFileOf = ({ layout, M }: Setting): number => (layout ? sum(layout.sizes) / M : 1);

export const downloadAtZero = (crowds: Crowds): number =>
  crowds.downloadOf({ first: 0, count: crowds.setting.M, isAlone: false });

/** The rate to compare a strategy with. */
export const rateAtZero = ({ shape, crowds }: Strategy): number =>
  crowds ? meanFileOf(crowds.setting) / downloadAtZero(crowds) : capacity(shape);
