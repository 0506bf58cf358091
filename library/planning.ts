/**
 * Describes the store that `optimise` and `curve` plan for, and computes the figures that are shown
 * beside a strategy: its bytes on a real folder, and its distance from the bound on every scheme.
 * The library and the command line share this. No store is written, and no file's content is read.
 *
 * A plan is either for M files of equal size, as in the paper, or for a folder's files in a packed
 * store, which keeps each file at its own length. A padded store extends all to the longest. A table is
 * planned in table-planning.ts.
 */

import { gzipSync } from "node:zlib";
import { sha256Hex } from "#runtime";
import { type ContentOptions, contentsOf, requireFolderFor } from "../services/store/contents.ts";
import { DEFAULTS } from "../shared/defaults.ts";
import { InputError, requireInteger } from "../shared/errors.ts";
import { orderFor } from "../shared/field/index.ts";
import { Layout, PADDED } from "../shared/formats/layout.ts";
import type { FileEntry } from "../shared/formats/manifest.ts";
import { type Given, shapeFrom } from "../shared/given.ts";
import { LIMITS } from "../shared/limits.ts";
import { lineOf } from "../shared/line.ts";
import { sum, times } from "../shared/numbers.ts";
import { boundAt, methodFor, type RateBound } from "../theory/optimiser/bound/index.ts";
import { choose } from "../theory/optimiser/choose.ts";
import type { SolverOptions } from "../theory/optimiser/highs.ts";
import type { TableCost } from "../theory/optimiser/table-costs.ts";
import { type Budget, measureOf, normaliseBudget } from "../theory/strategy/budget.ts";
import { meanFileOf, readBytesOf } from "../theory/strategy/costs.ts";
import { type Demands, type Setting, settingFor } from "../theory/strategy/setting.ts";
import type { Strategy } from "../theory/strategy/strategy.ts";
import { trafficOf } from "../theory/strategy/time.ts";

export interface SettingOptions
  extends Given,
    Partial<Demands>,
    Pick<ContentOptions, "exclude" | "excludeFrom" | "onWarning"> {
  /** Plan for the sizes of this folder's files, in a packed store. */
  readonly folder?: string;
  /**
   * Predict seconds on this network connection: a name such as `4g`, or the download speed, upload
   * speed and round-trip time, as in `50Mbit/10Mbit/20ms`.
   */
  readonly link?: string;
  /** The size of each file in bytes, for predicting seconds when there is no folder. */
  readonly fileSize?: number;
}

export interface TableFigures {
  readonly rows: number;
  /** The length of each of the M buckets, with its padding and its Merkle path. */
  readonly bucketBytes: number;
  /** All N shards. */
  readonly storeBytes: number;
  /** What it takes to download the whole table, which also leaks nothing: the size of its file. */
  readonly tableBytes: number;
  /**
   * A line for each whole number of bits, until a lookup names its bucket. Each line has the number of
   * buckets that `encode` chooses for that budget, unless `buckets` fixes it for all. `seconds` is
   * there under `link`.
   */
  readonly ladder: readonly (TableCost & { readonly seconds?: number })[];
}

/** All that planning needs to know about a store, which need not exist. */
export interface PlannedStore {
  readonly setting: Setting;
  /** Where all files are equal, this may be the layout of just one. */
  readonly layout: Layout;
  /** The bytes of an ordinary download: of the mean file or row, and of all of them. */
  readonly plain: { readonly oneBytes: number; readonly allBytes: number };
  /** An estimate of the manifest's length, as it is sent. */
  readonly manifestBytes: number;
  /** Only for a table. */
  readonly table?: TableFigures;
}

type Entry = Pick<FileEntry, "name" | "size">;

/** The compressed length of a manifest is estimated from so many of its entries. */
const SAMPLED_ENTRIES = 1000;

/** The files are not read, so each gets the hash of its name, which compresses as badly as its own. */
function manifestBytesOf(M: number, entryAt: (file: number) => Entry): number {
  const count = Math.min(M, SAMPLED_ENTRIES);
  const sample = times(count, (at) => {
    const { name, size } = entryAt(Math.floor((at * M) / count));
    return { name, size, sha256: sha256Hex(name) };
  });
  return Math.round((gzipSync(JSON.stringify(sample)).length * M) / count);
}

function storeOfFiles(
  setting: Setting,
  layout: Layout,
  entryAt: (file: number) => Entry,
): PlannedStore {
  const { M } = setting;
  const allBytes = layout.isPacked ? sum(layout.sizes) : M * layout.sizes[0]!;
  const plain = { oneBytes: allBytes / M, allBytes };
  return { setting, layout, plain, manifestBytes: manifestBytesOf(M, entryAt) };
}

/**
 * Checks the options, and describes the store that they ask for. `packed` is the layout that a
 * strategy file records for a packed store, and is used when no folder is given.
 */
export function plannedStoreOf(options: SettingOptions, packed?: Layout): PlannedStore {
  const { folder, exclude, excludeFrom, onWarning, M, N, K, field, link, fileSize } = options;
  const given = { M, N, K, field };
  requireFolderFor(options);
  // Parse the link now, so that a mistake in it is reported before a long optimisation.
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
    const entryAt = (file: number): Entry => contents.files[file]!;
    return storeOfFiles(settingFor(contents, options), contents.layout, entryAt);
  }
  const setting = settingFor({ ...shapeFrom(given), field }, options);
  const size = fileSize ?? DEFAULTS.fileSize;
  requireInteger("--file-size", size, 0, LIMITS.fileBytes);
  const code = { ...setting, version: PADDED, field: field ?? orderFor(setting.N) };
  const layout = packed ?? new Layout({ ...code, files: [{ size }] });
  return storeOfFiles(setting, layout, (file) => ({ name: `file-${file + 1}`, size }));
}

/** The means for one retrieval: to and from all the servers, and read by one of them. */
export interface ByteFigures {
  readonly uploadBytes: number;
  readonly downloadBytes: number;
  readonly readBytes: number;
}

function bytesOf(strategy: Strategy, layout: Layout): ByteFigures {
  const { up, down } = trafficOf(strategy, layout);
  return { uploadBytes: up, downloadBytes: down, readBytes: readBytesOf(strategy, layout) };
}

/**
 * The upload is always known. The others need the files' sizes, which a folder, a table and `fileSize`
 * give. A prediction of seconds assumes the default size, so with `link` they are shown for that.
 */
export function byteFigures(
  strategy: Strategy,
  { layout, table }: PlannedStore,
  { fileSize, link }: Pick<SettingOptions, "fileSize" | "link">,
): Pick<ByteFigures, "uploadBytes"> & Partial<ByteFigures> {
  const bytes = bytesOf(strategy, layout);
  const hasSizes = layout.isPacked || (table ?? fileSize ?? link) !== undefined;
  return hasSizes ? bytes : { uploadBytes: bytes.uploadBytes };
}

/**
 * Bytes on a packed store. `storeBytes` is all N shards, and the rest are means for one retrieval.
 */
export interface FolderFigures extends ByteFigures {
  readonly meanFileBytes: number;
  readonly storeBytes: number;
  /** The same files padded to the longest, at the same budget. */
  readonly padded: {
    readonly downloadBytes: number;
    readonly readBytes: number;
    readonly storeBytes: number;
  };
}

/**
 * What a packed store's files would be in a padded store: its setting, the padded size of one file,
 * and the size of all N shards.
 */
export function paddedEquivalent(setting: Setting): {
  setting: Setting;
  fileBytes: number;
  storeBytes: number;
} {
  const { layout, M, N, r } = setting;
  // The longest file comes first, so the second file's offset is the longest one's size in a shard.
  const shardBytes = M * layout!.offsetOf(1);
  return {
    setting: { ...setting, layout: undefined },
    fileBytes: layout!.stripedBytes(0, r),
    storeBytes: N * shardBytes,
  };
}

/**
 * The maximal leakage at which to compare a strategy with others: the budget, if it is in that
 * measure, and otherwise the strategy's own maximal leakage.
 */
const leakageOf = ({ figures }: Strategy, budget?: Budget): number =>
  budget?.kind === "leakageBits" ? budget.amount : figures.leakageBits;

/** Undefined unless the strategy is for a packed store. `budget` is the one that it was made for. */
export async function folderFigures(
  strategy: Strategy,
  budget?: Budget,
): Promise<FolderFigures | undefined> {
  const { setting } = strategy;
  if (!setting.layout) return undefined;
  const equivalent = paddedEquivalent(setting);
  const amount = leakageOf(strategy, budget);
  const padded = await choose("auto", equivalent.setting, { kind: "leakageBits", amount });
  const { M, N, K, code, layout } = setting;
  const longest = { M, N, K, field: code.field, fileSize: layout.sizeOf(0) };
  return {
    meanFileBytes: meanFileOf(setting),
    ...bytesOf(strategy, setting.layout),
    storeBytes: setting.N * setting.layout.shardBytes,
    padded: {
      downloadBytes: equivalent.fileBytes / padded.strategy.rate,
      readBytes: readBytesOf(padded.strategy, new Layout({ ...longest, version: PADDED })),
      storeBytes: equivalent.storeBytes,
    },
  };
}

export interface BoundFigures {
  /**
   * No scheme has a higher rate than this at the same leakage. `gap` is the bound's rate minus the
   * strategy's. Null if no bound applies, and `noBoundReason` then says why.
   */
  readonly bound: (RateBound & { readonly gap: number }) | null;
  readonly noBoundReason?: string;
}

/** Compares a strategy with the bound, at the leakage that `leakageOf` gives. */
export async function boundFigures(
  strategy: Strategy,
  budget?: Budget,
  options?: SolverOptions,
): Promise<BoundFigures> {
  if (budget && measureOf(normaliseBudget(budget).kind) !== "leakageBits")
    return { bound: null, noBoundReason: "the bound is for a budget in maximal leakage" };
  const found = methodFor(strategy.setting);
  if ("reason" in found) return { bound: null, noBoundReason: found.reason };
  const bound = await boundAt(strategy.setting, found.method, leakageOf(strategy, budget), options);
  return { bound: { ...bound, gap: Math.max(0, bound.rate - strategy.rate) } };
}
