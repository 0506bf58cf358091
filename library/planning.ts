/** What `optimize` and `curve` work out, for the command line and the library alike. */

import { type ContentOptions, contentsOf, requireFolderFor } from "../services/store/contents.ts";
import { type Given, shapeFrom } from "../shared/given.ts";
import { shapeOf } from "../shared/shape.ts";
import { boundAt, methodFor, type RateBound } from "../theory/optimiser/bound/index.ts";
import { choose } from "../theory/optimiser/choose.ts";
import type { SolverOptions } from "../theory/optimiser/highs.ts";
import type { Budget } from "../theory/strategy/budget.ts";
import { plainly } from "../theory/strategy/budget.ts";
import { meanFileOf, meanPerRetrieval } from "../theory/strategy/crowd-figures.ts";
import {
  type Demands,
  demandsIn,
  type Setting,
  type Strategy,
  wholeCode,
} from "../theory/strategy/strategy.ts";

export interface SettingOptions
  extends Given,
    Demands,
    Pick<ContentOptions, "exclude" | "excludeFrom" | "onWarning"> {
  /** Plan for the sizes of this folder's files, in a packed store. */
  readonly folder?: string;
}

export function settingOf(options: SettingOptions): Setting {
  const { folder, exclude, excludeFrom, onWarning, M, N, K, field } = options;
  const given = { M, N, K, field };
  requireFolderFor(options);
  const contents =
    folder === undefined
      ? undefined
      : contentsOf({ ...given, folder, exclude, excludeFrom, onWarning, packed: true });
  const shape = contents ? shapeOf(contents) : shapeFrom(given);
  return {
    ...shape,
    ...demandsIn(options),
    layout: contents?.layout,
    code: wholeCode(shape.N, field),
  };
}

/** Means for one retrieval, and the size of all the shards. */
export interface FolderFigures {
  readonly meanFileBytes: number;
  readonly downloadBytes: number;
  readonly uploadBytes: number;
  readonly storeBytes: number;
  /** The same files padded to the longest, at the same budget. */
  readonly padded: { readonly downloadBytes: number; readonly storeBytes: number };
}

/** What the files take when they are padded, and the setting that they then make. */
export function paddedTwin(setting: Setting): {
  setting: Setting;
  fileBytes: number;
  storeBytes: number;
} {
  const { layout, M, N, r } = setting;
  const shardBytes = M * layout!.offsetOf(1);
  return {
    setting: { ...setting, layout: undefined },
    fileBytes: layout!.stripedBytes(0, r),
    storeBytes: N * shardBytes,
  };
}

/** Undefined unless the strategy is for a packed store. `budget` is the one that it was made for. */
export async function folderFigures(
  { crowds, leakageBits }: Strategy,
  budget?: Budget,
): Promise<FolderFigures | undefined> {
  const layout = crowds?.setting.layout;
  if (!layout) return undefined;
  const twin = paddedTwin(crowds.setting);
  const { strategy } = await choose(
    "auto",
    twin.setting,
    budget && "leakageBits" in budget ? budget : { leakageBits },
  );
  return {
    meanFileBytes: meanFileOf(crowds.setting),
    downloadBytes: meanPerRetrieval(crowds, crowds.downloadOf),
    uploadBytes: meanPerRetrieval(crowds, crowds.uploadOf),
    storeBytes: layout.N * layout.shardBytes,
    padded: { downloadBytes: twin.fileBytes / strategy.rate, storeBytes: twin.storeBytes },
  };
}

export interface BoundFigures {
  /** No scheme has a higher rate at this leakage, and `gap` is how far below it the strategy is. */
  readonly bound: (RateBound & { readonly gap: number }) | null;
  readonly noBoundReason?: string;
}

/** At the budget, or for a rate or a strategy file, at the strategy's own maximal leakage. */
export async function boundFigures(
  strategy: Strategy,
  budget?: Budget,
  options?: SolverOptions,
): Promise<BoundFigures> {
  if (budget && !("leakageBits" in plainly(budget) || "rate" in budget))
    return { bound: null, noBoundReason: "the bound is for a budget in maximal leakage" };
  const found = methodFor(strategy.crowds?.setting ?? strategy.shape);
  if ("reason" in found) return { bound: null, noBoundReason: found.reason };
  const { leakageBits } = budget && "leakageBits" in budget ? budget : strategy;
  const bound = await boundAt(strategy.shape, found.method, leakageBits, options);
  return { bound: { ...bound, gap: Math.max(0, bound.rate - strategy.rate) } };
}
