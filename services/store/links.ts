/**
 * Helps the scan of a folder (folder.ts) with symbolic links: finds every path that a link passes
 * through, so that each can be checked against the exclusions, and stops a scan that links would
 * make endless.
 */

import { lstatSync, readlinkSync } from "node:fs";
import { isAbsolute, join, parse, relative, sep } from "node:path";
import { InputError } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import { showNames } from "./exclude.ts";

/**
 * Resolves a link one step at a time, and returns the whole path at each step. If /in/a links to
 * b/x, and /in/b links to /data, the result for /in/a is [/in/a, /in/b/x, /data/x].
 *
 * `link` must be absolute, have no link before its last part, and be known to lead somewhere. A
 * loop of links would never end here.
 */
export function pathsThroughLink(link: string): string[] {
  const paths: string[] = [];
  const ahead = [parse(link).base];
  let reached = parse(link).dir;
  while (ahead.length > 0) {
    const next = join(reached, ahead.shift()!);
    // A name that is not UTF-8 changes when it is decoded, so it is not found, and is treated as an
    // ordinary entry.
    if (lstatSync(next, { throwIfNoEntry: false })?.isSymbolicLink()) {
      paths.push(join(next, ...ahead));
      const target = readlinkSync(next);
      const { root } = parse(target);
      ahead.unshift(...target.slice(root.length).split(sep));
      reached = root || reached;
    } else {
      reached = next;
    }
  }
  return [...paths, reached];
}

/** The name of `path` below `root`, with slashes. Undefined if it lies outside. */
export function nameBelow(root: string, path: string): string | undefined {
  const parts = relative(root, path).split(sep);
  return parts[0] === ".." || isAbsolute(parts.join(sep)) ? undefined : parts.join("/");
}

/**
 * Counts how often the scan follows the same link to a folder, and refuses to go on past a limit.
 * Even without a loop, links can multiply paths: in a chain of 30 folders, each with two links to
 * the next, there are 2^29 paths to the last.
 */
export class FolderLinks {
  private readonly followed: Set<string> = new Set();
  private readonly repeated: Set<string> = new Set();
  private repeats = 0;

  /**
   * Records that a link is followed. `link` must be the same text by whatever path it was reached.
   */
  follow(link: string): void {
    if (this.followed.has(link)) {
      this.repeated.add(link);
      this.repeats++;
    }
    this.followed.add(link);
    if (this.repeats > LIMITS.linkRepeats + LIMITS.repeatsPerLink * this.followed.size)
      this.refuseRepeats();
  }

  /** Throws if any link has been followed more than once. */
  refuseRepeats(): void {
    if (this.repeats === 0) return;
    throw new InputError(
      `links lead to the same folders over and over: ${showNames([...this.repeated].sort())}`,
      { advice: "remove them, or leave them out with --exclude" },
    );
  }
}
