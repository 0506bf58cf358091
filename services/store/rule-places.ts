/**
 * Finds where the files that `--exclude-from` names lie, relative to the folder being encoded.
 * ignore-file.ts needs that, because a .gitignore rule applies from the folder that holds its file.
 */

import { realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { attempt } from "../../shared/errors.ts";

/** Absolute paths: `top` is the folder being encoded, and `files` are the files of rules. */
export interface RulePlaces {
  readonly top: string;
  readonly files: readonly string[];
}

/** The absolute path with all links resolved, or simply made absolute if it does not exist. */
export const realPath = (path: string): string =>
  attempt(() => realpathSync.native(path)) ?? resolve(path);

/** Resolves the links in the folders above `path`, but not `path` itself if that is a link. */
export const entryPath = (path: string): string => join(realPath(dirname(path)), basename(path));

/**
 * With symbolic links, a file of rules has up to three places: the path as it was typed, that path
 * with its folders resolved, and the file that it finally leads to. If /in/.gitignore links to
 * /etc/rules, its rules may be meant from /in or from /etc. Any of these may be intended, so all
 * are returned. Without links there is one result.
 */
export function placesOf(folder: string, paths: readonly string[]): RulePlaces[] {
  const all = [
    { top: resolve(folder), files: paths.map((path) => resolve(path)) },
    { top: realPath(folder), files: paths.map(entryPath) },
    { top: realPath(folder), files: paths.map(realPath) },
  ];
  return [...new Map(all.map((places) => [JSON.stringify(places), places])).values()];
}
