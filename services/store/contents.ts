/** What a new store will hold: a folder's files or generated ones, checked before any is read. */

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
import { generateFiles, type Source } from "./source.ts";

export interface ContentOptions extends Given, ExcludeOptions {
  /** The folder to encode. Without it, M files are generated. */
  readonly folder?: string;
  /** The size in bytes of each generated file. */
  readonly fileSize?: number;
  /** Store each file at its own length, and not at that of the longest. */
  readonly packed?: boolean;
  /** Left out if it lies inside `folder`. */
  readonly out?: string;
  /** Told what is skipped or hidden, and when padding dominates. */
  readonly onWarning?: (message: string) => void;
}

export interface Contents extends Source, Required<Given> {
  readonly packed: boolean;
  readonly layout: Layout;
  /** The fraction of the padded files that is padding. */
  readonly padding: number;
}

const MAX_LISTED = 20;

function paddingWarning({ files, layout, padding, ...code }: Contents): string {
  const packed = layoutFor(sortBySize(files), { ...code, packed: true });
  const [now, then] = [layout, packed].map(({ shardBytes }) => showBytes(code.N * shardBytes));
  const longest = files.reduce((a, b) => (b.size > a.size ? b : a));
  const mean = sum(files.map(({ size }) => size)) / files.length;
  return (
    `padding is ${showPercent(padding)} of the store: every file is stored and downloaded at the ` +
    `length of ${quote(longest.name)}, ${showBytes(longest.size)}, and the mean is ${showBytes(mean)}. ` +
    `The store takes ${now}, and would take ${then} with --packed`
  );
}

export function requireFolderFor(options: ExcludeOptions & { readonly folder?: string }): void {
  const { folder, exclude = [], excludeFrom = [] } = options;
  if (folder !== undefined || [exclude, excludeFrom].flat().length === 0) return;
  const flag = exclude.length > 0 ? "--exclude" : "--exclude-from";
  throw new InputError(`${flag} leaves files out of a folder, and no folder is given`);
}

function listFolder(folder: string, { out, onWarning, ...options }: ContentOptions): Source {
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

/** `seed` varies the generated files. */
export function contentsOf(options: ContentOptions, seed?: number): Contents {
  const { folder, fileSize, field = DEFAULTS.field, packed = false, onWarning } = options;
  const { M, N, K } = shapeFrom({ ...options, field });
  requireFolderFor(options);
  if (folder !== undefined && fileSize !== undefined) {
    throw new InputError("--file-size is for generated files; leave it out when a folder is given");
  }
  const { files: named, ...leftOut } =
    folder === undefined
      ? generateFiles(M, fileSize ?? DEFAULTS.fileSize, seed)
      : listFolder(folder, options);
  const files = packed ? sortBySize(named) : named;
  reconcile(options, { M: files.length }, "the folder");
  const layout = layoutFor(files, { field, N, K, packed });
  const padding =
    1 - sum(files.map(({ size }) => size)) / sum(files.map((_, file) => layout.paddedBytes(file)));

  const isUneven = files.some(({ size }) => size !== files[0]!.size);
  const contents = { files, ...leftOut, M: files.length, N, K, field, packed, layout, padding };
  if (!packed && padding > 0.5 && isUneven) onWarning?.(paddingWarning(contents));
  return contents;
}
