/**
 * Predicts how many seconds a retrieval takes on a given network connection, for the `link` option
 * of `optimise` and `curve`. In the code, `link` is the user's text, such as "4g", and a `Line` is
 * the speeds and round-trip time that it stands for. The model of time is in
 * theory/strategy/time.ts. Nothing here is measured.
 */

import { type Line, lineOf } from "../shared/line.ts";
import { clamp, times } from "../shared/numbers.ts";
import { choose } from "../theory/optimiser/choose.ts";
import type { Curve } from "../theory/optimiser/curve.ts";
import { optimise } from "../theory/optimiser/optimise.ts";
import { schemeNamed } from "../theory/schemes/index.ts";
import { NO_LEAKAGE } from "../theory/strategy/budget.ts";
import { bytesPerUnit, meanFileOf } from "../theory/strategy/costs.ts";
import type { Measure } from "../theory/strategy/measures.ts";
import type { Setting } from "../theory/strategy/setting.ts";
import type { Strategy } from "../theory/strategy/strategy.ts";
import { manifestSeconds, plainSeconds, secondsFor, trafficOf } from "../theory/strategy/time.ts";
import type { PlannedStore } from "./planning.ts";

/**
 * Times to compare a strategy with. Each is a mean for one retrieval, with the connections already
 * open and the manifest cached.
 */
export interface Comparisons {
  readonly link: string;
  /** With the best strategy that leaks nothing. */
  readonly zeroLeakageSeconds: number;
  /** To download the file, or a table's row, from one server, with no privacy. */
  readonly plainSeconds: number;
  /** To download all the files or the whole table, which is the trivial way to be private. */
  readonly everythingSeconds: number;
  /** What a first visit adds: asking each server which shard it has, and fetching the manifest. */
  readonly manifestSeconds: number;
}

export interface TimeFigures extends Comparisons {
  readonly predictedSeconds: number;
  /** The same with `manifestSeconds`, which a client that has no cache must wait for as well. */
  readonly firstSeconds: number;
}

/** The most corners of one curve at which `timedCurve` solves for a strategy, which is slow. */
const SOLVED_CORNERS = 24;

async function comparisons(
  line: Line,
  setting: Setting,
  { layout, plain, manifestBytes }: PlannedStore,
): Promise<Comparisons> {
  const { N } = setting;
  const { strategy } = await choose("auto", setting, NO_LEAKAGE);
  return {
    link: line.name,
    zeroLeakageSeconds: secondsFor(line, trafficOf(strategy, layout)),
    plainSeconds: plainSeconds(line, plain.oneBytes),
    everythingSeconds: plainSeconds(line, plain.allBytes),
    manifestSeconds: manifestSeconds(line, N, manifestBytes),
  };
}

export async function timeFigures(
  link: string,
  strategy: Strategy,
  store: PlannedStore,
): Promise<TimeFigures> {
  const line = lineOf(link);
  const predictedSeconds = secondsFor(line, trafficOf(strategy, store.layout));
  return timeFiguresOf(predictedSeconds, await comparisons(line, strategy.setting, store));
}

export const timeFiguresOf = (predictedSeconds: number, others: Comparisons): TimeFigures => ({
  predictedSeconds,
  firstSeconds: predictedSeconds + others.manifestSeconds,
  ...others,
});

export const comparisonsFor = (link: string, store: PlannedStore): Promise<Comparisons> =>
  comparisons(lineOf(link), store.setting, store);

/**
 * Adds `seconds` to each corner (point) of a curve. The download follows from the corner's rate.
 * The upload depends on the strategy, which a curve does not keep, so the strategy is found again
 * at up to SOLVED_CORNERS evenly spaced corners. Between those, the upload is interpolated.
 */
export async function timedCurve(
  link: string,
  curve: Curve,
  kind: Measure,
  store: PlannedStore,
): Promise<Curve> {
  const { setting, layout } = store;
  const { corners } = curve;
  const [line, last] = [lineOf(link), corners.length - 1];
  const count = Math.min(SOLVED_CORNERS, corners.length);
  const solved: { at: number; leakageFactor: number; up: number; bytesAtRateOne: number }[] = [];
  for (const at of times(count, (turn) => Math.round((turn * last) / Math.max(1, count - 1)))) {
    const budget = { kind, amount: corners[at]![kind]! };
    const { strategy } = await optimise(schemeNamed(curve.scheme), setting, budget);
    const bytesAtRateOne = meanFileOf(setting) * bytesPerUnit(strategy, layout);
    solved.push({
      at,
      leakageFactor: 2 ** corners[at]!.leakageBits,
      up: trafficOf(strategy, layout).up,
      bytesAtRateOne,
    });
  }
  return {
    ...curve,
    corners: corners.map((corner, at) => {
      const [left, right] = [
        solved.findLast((one) => one.at <= at)!,
        solved.find((one) => one.at >= at)!,
      ];
      // Interpolate in 2^leakage and not in bits: when two strategies are mixed, it is 2^leakage
      // that changes in step with the mean costs. At a solved corner this is 0/0, which counts as
      // 0.
      const fraction = clamp(
        (2 ** corner.leakageBits - left.leakageFactor) /
          (right.leakageFactor - left.leakageFactor) || 0,
        0,
        1,
      );
      const [up, down] = [
        left.up + fraction * (right.up - left.up),
        left.bytesAtRateOne / corner.rate,
      ];
      return { ...corner, seconds: secondsFor(line, { requests: setting.N, up, down }) };
    }),
  };
}
