/**
 * The first step in making a store: decides which files it will hold, and how they are laid out in
 * the shards. They are either the files of a user's folder or generated test files. Only names and
 * sizes are looked at, so a bad request is refused before any content is read. encode.ts then
 * writes the shards.
 *
 * A padded store extends every file with zeros to the length of the longest, as the paper assumes.
 * A packed store keeps each file at its own length, rounded up to whole stripes.
 */

import { DEFAULTS } from "../../shared/defaults.ts";
import { InputError } from "../../shared/errors.ts";
import type { Layout } from "../../shared/formats/layout.ts";
import { sortBySize } from "../../shared/formats/manifest.ts";
import { type Given, reconcile, shapeFrom } from "../../shared/given.ts";
import { sum } from "../../shared/numbers.ts";
import { plural, quote, showBytes, showPercent } from "../../shared/text.ts";
import { layoutFor } from "./encode.ts";
import { type ExcludeOptions, Exclusions, hiddenWarning, showNames } from "./exclude.ts";
import { scanFolder } from "./folder.ts";
import { type FileSource, generateFiles } from "./source.ts";

export interface ContentOptions extends Given, ExcludeOptions {
  /** The folder to encode. Without it, M files are generated. */
  readonly folder?: string;
  /** The size in bytes of each generated file. */
  readonly fileSize?: number;
  /** Store each file at its own length, and not at that of the longest. */
  readonly packed?: boolean;
  /** The folder that the shards will go to. If it lies inside `folder`, it is not encoded. */
  readonly out?: string;
  /**
   * Receives warnings: about entries that are skipped, hidden files that would be published, and a
   * store that is mostly padding.
   */
  readonly onWarning?: (message: string) => void;
}

/** The files of a store that is about to be made, with its shape (M, N, K) and its field. */
export interface Contents extends FileSource, Required<Given> {
  readonly packed: boolean;
  readonly layout: Layout;
  /**
   * The fraction of the stored file bytes that is padding. Files of 1, 1 and 10 MiB in a padded
   * store take 30 MiB, so it is 1 − 12/30 = 0.6.
   */
  readonly padding: number;
}

/**
 * So many skipped entries get a warning each. The rest are only counted, to keep the output short.
 */
const MAX_LISTED = 20;

/** Says how much of the store is padding, and how small it would be with `--packed`. */
function paddingWarning({ files, layout, padding, ...code }: Contents): string {
  const packed = layoutFor(sortBySize(files), { ...code, packed: true });
  const [paddedSize, packedSize] = [layout, packed].map(({ shardBytes }) =>
    showBytes(code.N * shardBytes),
  );
  const longest = files.reduce((a, b) => (b.size > a.size ? b : a));
  const mean = sum(files.map(({ size }) => size)) / files.length;
  return (
    `padding is ${showPercent(padding)} of the store: every file is stored and downloaded at the ` +
    `length of ${quote(longest.name)}, ${showBytes(longest.size)}, and the mean is ${showBytes(mean)}. ` +
    `The store takes ${paddedSize}, and would take ${packedSize} with --packed`
  );
}

/** Refuses exclusions without a folder, since the user probably forgot to name the folder. */
export function requireFolderFor(options: ExcludeOptions & { readonly folder?: string }): void {
  const { folder, exclude = [], excludeFrom = [] } = options;
  if (folder !== undefined || [exclude, excludeFrom].flat().length === 0) return;
  const flag = exclude.length > 0 ? "--exclude" : "--exclude-from";
  throw new InputError(`${flag} leaves files out of a folder, and no folder is given`);
}

/** Lists the folder's files, and warns of whatever may be left out or published by surprise. */
function listFolder(folder: string, { out, onWarning, ...options }: ContentOptions): FileSource {
  const exclusions = new Exclusions(folder, options);
  const { files, skipped, excluded, outside } = scanFolder(folder, out, exclusions);
  const more = skipped.length - MAX_LISTED;
  const warnings = [
    ...skipped.slice(0, MAX_LISTED).map(({ name, reason }) => `skipped ${quote(name)}: ${reason}`),
    more > 0 && `skipped ${plural(more, "more entry", "more entries")}`,
    ...exclusions.warnings(files.map(({ name }) => name)),
    outside.length > 0 &&
      `following ${plural(outside.length, "link")} out of the folder, and a store shows every ` +
        `client what is there: ${showNames(outside)}`,
    hiddenWarning(files),
  ];
  for (const warning of warnings) if (warning) onWarning?.(warning);
  return { files, skipped, excluded };
}

/**
 * Lists or generates the files, and checks them against the options and the limits. `seed` chooses
 * the bytes of generated files.
 */
export function contentsOf(options: ContentOptions, seed?: number): Contents {
  const { folder, fileSize, field = DEFAULTS.field, packed = false, onWarning } = options;
  const { M, N, K } = shapeFrom({ ...options, field });
  requireFolderFor(options);
  if (folder !== undefined && fileSize !== undefined) {
    throw new InputError("--file-size is for generated files", {
      advice: "leave it out when a folder is given",
    });
  }
  const { files: named, ...leftOut } =
    folder === undefined
      ? generateFiles(M, fileSize ?? DEFAULTS.fileSize, seed)
      : listFolder(folder, options);
  // A packed store holds its files longest first, so that neighbours have similar sizes.
  const files = packed ? sortBySize(named) : named;
  reconcile(options, { M: files.length }, "the folder");
  const layout = layoutFor(files, { field, N, K, packed });
  const padding =
    1 - sum(files.map(({ size }) => size)) / sum(files.map((_, file) => layout.paddedBytes(file)));

  // If all the files have one size, the padding is only rounding, and `--packed` would not help.
  const isUneven = files.some(({ size }) => size !== files[0]!.size);
  const contents = { files, ...leftOut, M: files.length, N, K, field, packed, layout, padding };
  if (!packed && padding > 0.5 && isUneven) onWarning?.(paddingWarning(contents));
  return contents;
}
