/** Where the links in a user's folder lead. */

import { lstatSync, readlinkSync } from "node:fs";
import { isAbsolute, join, parse, relative, sep } from "node:path";
import { InputError } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import { showNames } from "./exclude.ts";

/**
 * Every path that a link stands for as it is resolved, one link at a time. The last has no link in
 * it. `link` is absolute, has no link before its last part, and is known to lead somewhere.
 */
export function pathsThroughLink(link: string): string[] {
  const trail: string[] = [];
  const ahead = [parse(link).base];
  let reached = parse(link).dir;
  while (ahead.length > 0) {
    const next = join(reached, ahead.shift()!);
    // A name that is not UTF-8 is not found again by its text, and counts as no link.
    if (lstatSync(next, { throwIfNoEntry: false })?.isSymbolicLink()) {
      trail.push(join(next, ...ahead));
      const target = readlinkSync(next);
      const { root } = parse(target);
      ahead.unshift(...target.slice(root.length).split(sep));
      reached = root || reached;
    } else {
      reached = next;
    }
  }
  return [...trail, reached];
}

/** The name of `path` below `root`, with slashes. Undefined if it lies outside. */
export function nameBelow(root: string, path: string): string | undefined {
  const parts = relative(root, path).split(sep);
  return parts[0] === ".." || isAbsolute(parts.join(sep)) ? undefined : parts.join("/");
}

/** Folders that link to each other have a number of paths that grows faster than any walk. */
export class FolderLinks {
  private readonly followed: Set<string> = new Set();
  private readonly repeated: Set<string> = new Set();
  private repeats = 0;

  /** `link` is the link's own name, by whatever path it was reached. */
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
      `links lead to the same folders over and over: ${showNames([...this.repeated].sort())}; ` +
        "remove them, or leave them out with --exclude",
    );
  }
}
