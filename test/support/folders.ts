import { spawnSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { contentsOf } from "../../services/store/contents.ts";
import { tempFolder, writeFiles } from "./files.ts";

export const HAS_GIT = !spawnSync("git", ["--version"]).error;

/** A folder of one-byte files, and of links by name and target. */
export function folderOf(names, links = {}) {
  const folder = writeFiles(tempFolder(), Object.fromEntries(names.map((name) => [name, "x"])));
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(folder, name));
  return folder;
}

/** What a store of the folder would hold, and what the user would be told. */
export function published(folder, options = {}) {
  const warnings = [];
  const { files, skipped } = contentsOf({
    ...options,
    folder,
    onWarning: (warning) => warnings.push(warning),
  });
  return { names: files.map(({ name }) => name).sort(), skipped, warnings };
}
