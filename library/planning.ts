/** What `optimize` and `curve` work out, for the command line and the library alike. */

import { type ContentOptions, contentsOf, requireFolderFor } from "../services/store/contents.ts";
import { DEFAULTS } from "../shared/defaults.ts";
import { InputError, requireInteger } from "../shared/errors.ts";
import { orderFor } from "../shared/field/index.ts";
import { Layout, PADDED } from "../shared/formats/layout.ts";
import { type Given, shapeFrom } from "../shared/given.ts";
import { LIMITS } from "../shared/limits.ts";
import { lineOf } from "../shared/line.ts";
import { sum } from "../shared/numbers.ts";
import { boundAt, methodFor, type RateBound } from "../theory/optimiser/bound/index.ts";
import { choose } from "../theory/optimiser/choose.ts";
import type { SolverOptions } from "../theory/optimiser/highs.ts";
import { type Budget, measureOf, plainly } from "../theory/strategy/budget.ts";
import { meanFileOf, meanPerRetrieval } from "../theory/strategy/costs.ts";
import { type Demands, type Setting, settingFor } from "../theory/strategy/setting.ts";
import type { Strategy } from "../theory/strategy/strategy.ts";

export interface SettingOptions
  extends Given,
    Partial<Demands>,
    Pick<ContentOptions, "exclude" | "excludeFrom" | "onWarning"> {
  /** Plan for the sizes of this folder's files, in a packed store. */
  readonly folder?: string;
  /** Predict seconds on this line: a name such as `4g`, or as in `50Mbit/10Mbit/20ms`. */
  readonly link?: string;
  /** Without a folder: the size of each file, for those seconds. */
  readonly fileSize?: number;
}

/** A store that is planned for, and not made. */
export interface PlannedStore {
  readonly setting: Setting;
  /** Of the packed files, or of one of the equal ones. */
  readonly layout: Layout;
  /** Of all the files' names. */
  readonly nameBytes: number;
}

/** `packed` is a strategy file's own store, for want of a folder. */
export function plannedStoreOf(options: SettingOptions, packed?: Layout): PlannedStore {
  const { folder, exclude, excludeFrom, onWarning, M, N, K, field, link, fileSize } = options;
  const given = { M, N, K, field };
  requireFolderFor(options);
  if (link !== undefined) lineOf(link);
  if (fileSize !== undefined && (folder !== undefined || packed))
    throw new InputError("--file-size is for equal files, and a folder has its own sizes");
  if (folder !== undefined) {
    const contents = contentsOf({
      ...given,
      folder,
      exclude,
      excludeFrom,
      onWarning,
      packed: true,
    });
    const nameBytes = sum(contents.files.map(({ name }) => Buffer.byteLength(name)));
    return { setting: settingFor(contents, options), layout: contents.layout, nameBytes };
  }
  const setting = settingFor({ ...shapeFrom(given), field }, options);
  const size = fileSize ?? DEFAULTS.fileSize;
  requireInteger("--file-size", size, 0, LIMITS.fileBytes);
  const code = { ...setting, version: PADDED, field: field ?? orderFor(setting.N) };
  const layout = packed ?? new Layout({ ...code, files: [{ size }] });
  return { setting, layout, nameBytes: setting.M * `file-${setting.M}`.length };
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
export function paddedEquivalent(setting: Setting): {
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

/** The budget if it is in maximal leakage, and else what the strategy spends of that. */
const leakageOf = ({ figures }: Strategy, budget?: Budget): number =>
  budget?.kind === "leakageBits" ? budget.amount : figures.leakageBits;

/** Undefined unless the strategy is for a packed store. `budget` is the one that it was made for. */
export async function folderFigures(
  strategy: Strategy,
  budget?: Budget,
): Promise<FolderFigures | undefined> {
  const { setting } = strategy;
  if (!setting.layout) return undefined;
  const twin = paddedEquivalent(setting);
  const amount = leakageOf(strategy, budget);
  const padded = await choose("auto", twin.setting, { kind: "leakageBits", amount });
  return {
    meanFileBytes: meanFileOf(setting),
    downloadBytes: meanPerRetrieval(strategy, strategy.downloadOf),
    uploadBytes: meanPerRetrieval(strategy, strategy.uploadOf),
    storeBytes: setting.N * setting.layout.shardBytes,
    padded: { downloadBytes: twin.fileBytes / padded.strategy.rate, storeBytes: twin.storeBytes },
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
  if (budget && measureOf(plainly(budget).kind) !== "leakageBits")
    return { bound: null, noBoundReason: "the bound is for a budget in maximal leakage" };
  const found = methodFor(strategy.setting);
  if ("reason" in found) return { bound: null, noBoundReason: found.reason };
  const bound = await boundAt(strategy.setting, found.method, leakageOf(strategy, budget), options);
  return { bound: { ...bound, gap: Math.max(0, bound.rate - strategy.rate) } };
}
