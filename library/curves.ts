/** The curves of several schemes in one setting. */

import { InputError } from "../shared/errors.ts";
import { largest, times } from "../shared/numbers.ts";
import type { Dimensions } from "../shared/shape.ts";
import { quote } from "../shared/text.ts";
import { type Method, methodFor } from "../theory/optimiser/bound/index.ts";
import {
  type Curve,
  rateAt,
  secondsAt,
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
  /** With the bound as the last, if it was asked for and there is one. */
  readonly curves: readonly Curve[];
  readonly bound?: { readonly method: Method } | null;
  readonly noBoundReason?: string;
  /** Under `link`, where each corner also has its `seconds`. */
  readonly time?: Comparisons;
  /** For a folder: the mean download at each whole number of bits, packed and padded. */
  readonly meanFileBytes?: number;
  readonly budgets?: readonly {
    readonly leakageBits: number;
    readonly downloadBytes: number;
    readonly paddedDownloadBytes: number;
    readonly seconds?: number;
  }[];
}

export interface CurveRequest {
  /** By default, all that suit the setting and are quick. */
  readonly scheme?: string | readonly string[];
  /** What to draw the rate against: leakageBits (the default), epsilon or mutualInformationBits. */
  readonly measure?: Measure;
  /** Add the bound on every scheme. */
  readonly bound?: boolean;
  readonly link?: string;
}

function schemesOf(
  { scheme, measure = "leakageBits" }: CurveRequest,
  setting: Setting,
  { onNote }: SolverOptions,
): Scheme[] {
  // This also refuses a measure that no scheme takes in the setting.
  const named = [scheme ?? "auto"].flat().flatMap((name) => candidatesFor(name, setting, measure));
  if (scheme) return [...new Set(named)];
  const suited = schemesFor(setting, measure);
  const slow = suited.filter(
    (one) => !fits(one, setting, measure === "leakageBits" ? QUICK : TINY),
  );
  if (slow.length > 0)
    onNote?.(`left out as too large to trace quickly: ${slow.map(({ name }) => name).join(", ")}`);
  return suited.filter((one) => !slow.includes(one));
}

async function folderBudgets(
  setting: Setting,
  curve: Curve,
): Promise<Pick<Curves, "meanFileBytes" | "budgets">> {
  const meanFileBytes = meanFileOf(setting);
  if (meanFileBytes === 0)
    throw new InputError("the folder's files are all empty, so there is no rate to trace");
  const twin = paddedEquivalent(setting);
  const padded = await Promise.all(
    candidatesFor("auto", twin.setting).map((scheme) => traceCurve(scheme, twin.setting)),
  );
  const budgets = times(1 + Math.ceil(curve.corners.at(-1)!.leakageBits), (leakageBits) => ({
    leakageBits,
    downloadBytes: meanFileBytes / rateAt(curve, leakageBits),
    seconds: curve.corners[0]!.seconds && secondsAt(curve, leakageBits),
    paddedDownloadBytes: twin.fileBytes / largest(padded.map((one) => rateAt(one, leakageBits))),
  }));
  return { meanFileBytes, budgets };
}

export async function traceCurves(
  request: CurveRequest,
  subject: PlannedStore,
  options: SolverOptions,
): Promise<Curves> {
  const { setting } = subject;
  const { measure = "leakageBits", link } = request;
  if (!MEASURE_KEYS.includes(measure))
    throw new InputError(
      `the measure must be one of ${MEASURE_KEYS.join(", ")}, got ${quote(measure)}`,
    );
  const schemes = schemesOf(request, setting, options);
  for (const scheme of schemes) requireSolvable(scheme, setting);
  const curves: Curve[] = [];
  for (const scheme of schemes) {
    curves.push(
      await (measure === "leakageBits"
        ? traceCurve(scheme, setting, options)
        : traceAgainst(measure, scheme, setting, options)),
    );
  }
  if (link !== undefined)
    for (const [at, curve] of curves.entries())
      curves[at] = await timedCurve(link, curve, measure, subject);
  const { M, N, K } = setting;
  const capacity = largest(curves.map(({ corners }) => corners[0]!.rate));
  const document = {
    M,
    N,
    K,
    capacity,
    measure,
    curves,
    ...(link !== undefined && { time: await comparisonsFor(link, subject) }),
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
    curves: [...curves, await traceBound(setting, found.method, options)],
  };
}
