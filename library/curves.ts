/** The curves of several schemes in one setting. */

import { InputError } from "../shared/errors.ts";
import { largest, times } from "../shared/numbers.ts";
import type { Dimensions } from "../shared/shape.ts";
import { candidatesFor, requireDemands, schemesFor } from "../theory/optimiser/choose.ts";
import { type Curve, rateAt, traceCurve } from "../theory/optimiser/curve.ts";
import { fits, QUICK, requireSolvable } from "../theory/optimiser/size.ts";
import type { SolverOptions } from "../theory/optimiser/solver.ts";
import type { Scheme } from "../theory/schemes/scheme.ts";
import { meanFileOf } from "../theory/strategy/crowd-figures.ts";
import type { Setting } from "../theory/strategy/strategy.ts";
import { paddedTwin } from "./planning.ts";

export interface Curves extends Dimensions {
  /** The rate at zero leakage. */
  readonly capacity: number;
  readonly curves: readonly Curve[];
  /** For a folder: the mean download at each whole number of bits, packed and padded. */
  readonly meanFileBytes?: number;
  readonly budgets?: readonly {
    readonly leakageBits: number;
    readonly downloadBytes: number;
    readonly paddedDownloadBytes: number;
  }[];
}

function schemesOf(
  names: readonly string[] | undefined,
  setting: Setting,
  { onNote }: SolverOptions,
): Scheme[] {
  if (names) return [...new Set(names.flatMap((name) => candidatesFor(name, setting)))];
  requireDemands(setting);
  const slow = schemesFor(setting).filter((scheme) => !fits(scheme, setting, QUICK));
  if (slow.length > 0)
    onNote?.(`left out as too large to trace quickly: ${slow.map(({ name }) => name).join(", ")}`);
  return schemesFor(setting).filter((scheme) => !slow.includes(scheme));
}

async function folderBudgets(
  setting: Setting,
  curve: Curve,
): Promise<Pick<Curves, "meanFileBytes" | "budgets">> {
  const meanFileBytes = meanFileOf(setting);
  if (meanFileBytes === 0)
    throw new InputError("the folder's files are all empty, so there is no rate to trace");
  const twin = paddedTwin(setting);
  const padded = await Promise.all(
    candidatesFor("auto", twin.setting).map((scheme) => traceCurve(scheme, twin.setting)),
  );
  const budgets = times(1 + Math.ceil(curve.corners.at(-1)!.leakageBits), (leakageBits) => ({
    leakageBits,
    downloadBytes: meanFileBytes / rateAt(curve, leakageBits),
    paddedDownloadBytes: twin.fileBytes / largest(padded.map((one) => rateAt(one, leakageBits))),
  }));
  return { meanFileBytes, budgets };
}

/** Without `names`, all the schemes that suit the setting and are quick. */
export async function traceCurves(
  names: readonly string[] | undefined,
  setting: Setting,
  options: SolverOptions,
): Promise<Curves> {
  const schemes = schemesOf(names, setting, options);
  for (const scheme of schemes) requireSolvable(scheme, setting);
  const curves: Curve[] = [];
  for (const scheme of schemes) curves.push(await traceCurve(scheme, setting, options));
  const { M, N, K } = setting;
  const capacity = largest(curves.map(({ corners }) => corners[0]!.rate));
  return {
    M,
    N,
    K,
    capacity,
    curves,
    ...(setting.layout && (await folderBudgets(setting, curves[0]!))),
  };
}
