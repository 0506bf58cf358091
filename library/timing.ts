/** What `--link` adds to `optimize` and `curve`. */

import { type Line, lineOf } from "../shared/line.ts";
import { clamp, sum, times } from "../shared/numbers.ts";
import { choose } from "../theory/optimiser/choose.ts";
import type { Curve } from "../theory/optimiser/curve.ts";
import { optimise } from "../theory/optimiser/optimise.ts";
import { schemeNamed } from "../theory/schemes/index.ts";
import { NO_LEAKAGE } from "../theory/strategy/budget.ts";
import { bytesPerUnit, meanFileOf } from "../theory/strategy/costs.ts";
import type { Measure } from "../theory/strategy/measures.ts";
import type { Setting } from "../theory/strategy/setting.ts";
import type { Strategy } from "../theory/strategy/strategy.ts";
import { plainSeconds, secondsFor, trafficOf } from "../theory/strategy/time.ts";
import type { PlannedStore } from "./planning.ts";

/** Means for one retrieval, with the connections open and the manifest cached. */
export interface Comparisons {
  readonly link: string;
  readonly zeroLeakageSeconds: number;
  /** From one server, with no privacy. */
  readonly plainSeconds: number;
  /** All the files, which is private too. */
  readonly everythingSeconds: number;
  /** What a first visit adds: asking the servers who they are, and one for the manifest. */
  readonly manifestSeconds: number;
}

export interface TimeFigures extends Comparisons {
  readonly predictedSeconds: number;
}

/** A file's entry in the manifest, but for its name. */
const ENTRY_BYTES = '{"name":"","size":1000,"sha256":""},'.length + 64;
/** A curve with more corners has its upload worked out at so many, and interpolated between. */
const SOLVED_CORNERS = 24;

async function comparisons(
  line: Line,
  setting: Setting,
  { layout, nameBytes }: PlannedStore,
): Promise<Comparisons> {
  const { M, N } = setting;
  const total = layout.isPacked ? sum(layout.sizes) : M * layout.sizes[0]!;
  const { strategy } = await choose("auto", setting, NO_LEAKAGE);
  return {
    link: line.name,
    zeroLeakageSeconds: secondsFor(line, trafficOf(strategy, layout)),
    plainSeconds: plainSeconds(line, total / M),
    everythingSeconds: plainSeconds(line, total),
    manifestSeconds:
      secondsFor(line, { requests: N, up: 0, down: 0 }) +
      plainSeconds(line, M * ENTRY_BYTES + nameBytes),
  };
}

export async function timeFigures(
  link: string,
  strategy: Strategy,
  subject: PlannedStore,
): Promise<TimeFigures> {
  const line = lineOf(link);
  const predictedSeconds = secondsFor(line, trafficOf(strategy, subject.layout));
  return { predictedSeconds, ...(await comparisons(line, strategy.setting, subject)) };
}

export const comparisonsFor = (link: string, subject: PlannedStore): Promise<Comparisons> =>
  comparisons(lineOf(link), subject.setting, subject);

/** The curve, with `seconds` at each corner. */
export async function timedCurve(
  link: string,
  curve: Curve,
  kind: Measure,
  subject: PlannedStore,
): Promise<Curve> {
  const { setting, layout } = subject;
  const { corners } = curve;
  const [line, last] = [lineOf(link), corners.length - 1];
  const count = Math.min(SOLVED_CORNERS, corners.length);
  const solved: { at: number; L: number; up: number; unit: number }[] = [];
  for (const at of times(count, (turn) => Math.round((turn * last) / Math.max(1, count - 1)))) {
    const budget = { kind, amount: corners[at]![kind]! };
    const { strategy } = await optimise(schemeNamed(curve.scheme), setting, budget);
    const unit = meanFileOf(setting) * bytesPerUnit(strategy, layout);
    solved.push({ at, L: 2 ** corners[at]!.leakageBits, up: trafficOf(strategy, layout).up, unit });
  }
  return {
    ...curve,
    corners: corners.map((corner, at) => {
      const [left, right] = [
        solved.findLast((one) => one.at <= at)!,
        solved.find((one) => one.at >= at)!,
      ];
      const along = clamp((2 ** corner.leakageBits - left.L) / (right.L - left.L) || 0, 0, 1);
      const [up, down] = [left.up + along * (right.up - left.up), left.unit / corner.rate];
      return { ...corner, seconds: secondsFor(line, { requests: setting.N, up, down }) };
    }),
  };
}
