/**
 * Computes the trade-off between rate and leakage for several schemes, for the library's `curve`
 * and for `wpir curve`. A curve gives a scheme's best rate at every leakage, and is held as a list
 * of points, its "corners". theory/optimiser/curve.ts traces one curve. This file chooses the
 * schemes, and adds the bound, the predicted times and the figures for a folder.
 */

import { InputError, requireInteger } from "../shared/errors.ts";
import { LIMITS } from "../shared/limits.ts";
import { largest, times } from "../shared/numbers.ts";
import { capacity as capacityOf, type Dimensions } from "../shared/shape.ts";
import { quote } from "../shared/text.ts";
import { type Method, methodFor } from "../theory/optimiser/bound/index.ts";
import {
  type Curve,
  rateAt,
  secondsAt,
  smoothed,
  traceAgainst,
  traceBound,
  traceCurve,
} from "../theory/optimiser/curve.ts";
import type { SolverOptions } from "../theory/optimiser/highs.ts";
import { candidatesFor, schemesFor } from "../theory/schemes/auto.ts";
import type { Scheme } from "../theory/schemes/scheme.ts";
import { fits, QUICK, requireSolvable, TINY } from "../theory/schemes/size.ts";
import { meanFileOf } from "../theory/strategy/costs.ts";
import { MEASURE_KEYS, type Measure } from "../theory/strategy/measures.ts";
import type { Setting } from "../theory/strategy/setting.ts";
import { type PlannedStore, paddedEquivalent } from "./planning.ts";
import { type Comparisons, comparisonsFor, timedCurve } from "./timing.ts";

export interface Curves extends Dimensions {
  /** The rate at zero leakage. */
  readonly capacity: number;
  readonly measure: Measure;
  /**
   * One for each scheme. The bound that no scheme beats comes last, if it was asked for and exists.
   */
  readonly curves: readonly Curve[];
  /**
   * How the bound was computed. Null if it was asked for and there is none: see `noBoundReason`.
   */
  readonly bound?: { readonly method: Method } | null;
  readonly noBoundReason?: string;
  /** Present if `link` was given. Each corner of a scheme's curve then has its `seconds` too. */
  readonly time?: Comparisons;
  /** Present if `folder` was given: the mean size of its files. */
  readonly meanFileBytes?: number;
  /**
   * Present if `folder` was given: the mean download at 0, 1, 2, … bits of leakage, from a packed
   * store and from one in which every file is padded to the longest.
   */
  readonly budgets?: readonly {
    readonly leakageBits: number;
    readonly downloadBytes: number;
    readonly paddedDownloadBytes: number;
    readonly seconds?: number;
  }[];
}

export interface CurveRequest {
  /** The schemes to trace. By default, all that apply to the setting and are quick to solve. */
  readonly scheme?: string | readonly string[];
  /** What to draw the rate against: leakageBits (the default), epsilon or mutualInformationBits. */
  readonly measure?: Measure;
  /** Add the upper bound on the rate, which no scheme can beat. */
  readonly bound?: boolean;
  /** Predict seconds on this network connection, such as `4g` or `50Mbit/10Mbit/20ms`. */
  readonly link?: string;
}

/** What only `wpir curve` asks for. */
interface Extras {
  /** Add so many evenly spaced points to each curve's corners. */
  readonly points?: number;
  /** If given, a scheme that is too large to solve is reported here and left out, and not refused. */
  readonly onTooLarge?: (scheme: string, error: InputError) => void;
}

function isSolvable(scheme: Scheme, setting: Setting, { onTooLarge }: Extras): boolean {
  try {
    requireSolvable(scheme, setting);
    return true;
  } catch (error) {
    if (!(onTooLarge && error instanceof InputError)) throw error;
    onTooLarge(scheme.name, error);
    return false;
  }
}

/** The schemes that were named, or else all that apply and are small enough to trace quickly. */
function schemesOf(
  { scheme, measure = "leakageBits" }: CurveRequest,
  setting: Setting,
  { onNote }: SolverOptions,
): Scheme[] {
  // This runs even if no scheme was named, because it refuses a measure that no scheme supports in
  // this setting.
  const named = [scheme ?? "auto"].flat().flatMap((name) => candidatesFor(name, setting, measure));
  if (scheme) return [...new Set(named)];
  const suited = schemesFor(setting, measure);
  // Curves in the other measures take much longer to trace, so they get a lower limit on size.
  const slow = suited.filter(
    (one) => !fits(one, setting, measure === "leakageBits" ? QUICK : TINY),
  );
  if (slow.length > 0)
    onNote?.(`left out as too large to trace quickly: ${slow.map(({ name }) => name).join(", ")}`);
  return suited.filter((one) => !slow.includes(one));
}

/**
 * Compares a packed store, whose curve is given, with the best scheme on the same files padded to
 * one length. A rate is file bytes over downloaded bytes, so the download is the file's size
 * divided by the rate.
 */
async function folderBudgets(
  setting: Setting,
  curve: Curve,
): Promise<Pick<Curves, "meanFileBytes" | "budgets">> {
  const meanFileBytes = meanFileOf(setting);
  if (meanFileBytes === 0)
    throw new InputError("the folder's files are all empty, so there is no rate to trace");
  const equivalent = paddedEquivalent(setting);
  const padded = await Promise.all(
    candidatesFor("auto", equivalent.setting).map((scheme) =>
      traceCurve(scheme, equivalent.setting),
    ),
  );
  const budgets = times(1 + Math.ceil(curve.corners.at(-1)!.leakageBits), (leakageBits) => ({
    leakageBits,
    downloadBytes: meanFileBytes / rateAt(curve, leakageBits),
    seconds: curve.corners[0]!.seconds && secondsAt(curve, leakageBits),
    paddedDownloadBytes:
      equivalent.fileBytes / largest(padded.map((one) => rateAt(one, leakageBits))),
  }));
  return { meanFileBytes, budgets };
}

export async function traceCurves(
  request: CurveRequest & Extras,
  store: PlannedStore,
  options: SolverOptions,
): Promise<Curves> {
  const { setting } = store;
  const { measure = "leakageBits", link, points = 0 } = request;
  requireInteger("--points", points, 0, LIMITS.curvePoints);
  if (!MEASURE_KEYS.includes(measure))
    throw new InputError(
      `the measure must be one of ${MEASURE_KEYS.join(", ")}, got ${quote(measure)}`,
    );
  const schemes = schemesOf(request, setting, options).filter((scheme) =>
    isSolvable(scheme, setting, request),
  );
  if (setting.layout && schemes.length === 0) throw new InputError("`scheme` names no scheme");
  const curves: Curve[] = [];
  for (const scheme of schemes) {
    curves.push(
      await (measure === "leakageBits"
        ? traceCurve(scheme, setting, options)
        : traceAgainst(measure, scheme, setting, options, points)),
    );
  }
  if (link !== undefined)
    for (const [at, curve] of curves.entries())
      curves[at] = await timedCurve(link, curve, measure, store);
  const { M, N, K } = setting;
  // Every curve starts at zero leakage, so the best first corner is the best private rate.
  const capacity =
    curves.length > 0
      ? largest(curves.map(({ corners }) => corners[0]!.rate))
      : capacityOf(setting);
  const filled = (curve: Curve): Curve =>
    measure === "leakageBits" ? { ...curve, corners: smoothed(curve, points) } : curve;
  const document = {
    M,
    N,
    K,
    capacity,
    measure,
    curves: curves.map(filled),
    ...(link !== undefined && { time: await comparisonsFor(link, store) }),
    ...(setting.layout && (await folderBudgets(setting, curves[0]!))),
  };
  if (!request.bound) return document;
  const found =
    measure === "leakageBits" ? methodFor(setting) : { reason: "the bound is for maximal leakage" };
  if ("reason" in found) {
    options.onNote?.(`no bound: ${found.reason}`);
    return { ...document, bound: null, noBoundReason: found.reason };
  }
  return {
    ...document,
    bound: found,
    curves: [...document.curves, filled(await traceBound(setting, found.method, options))],
  };
}
