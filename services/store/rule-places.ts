/** Where the files of `--exclude-from` lie, since git reads rules from the folder that holds them. */
import { realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { attempt } from "../../shared/errors.ts";

/** The absolute paths of the folder to encode, and of each file of rules. */
export interface RulePlaces {
  readonly top: string;
  readonly files: readonly string[];
}

export const realPath = (path: string): string =>
  attempt(() => realpathSync.native(path)) ?? resolve(path);

/** The real path of the entry itself, which may be a link. */
export const entryPath = (path: string): string => join(realPath(dirname(path)), basename(path));

/**
 * Links give a file more than one place: as it was typed, where its entry is, and where that entry
 * leads. Any of them may be meant. Without links there is one result.
 */
export function placesOf(folder: string, paths: readonly string[]): RulePlaces[] {
  const all = [
    { top: resolve(folder), files: paths.map((path) => resolve(path)) },
    { top: realPath(folder), files: paths.map(entryPath) },
    { top: realPath(folder), files: paths.map(realPath) },
  ];
  return [...new Map(all.map((places) => [JSON.stringify(places), places])).values()];
}
