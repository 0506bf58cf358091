/** What a user leaves out of a folder, and what they may have meant to. */
import { plural, quote } from "../../shared/text.ts";
import { globMatcher, type Matcher } from "./glob.ts";
import { readRules, rulesMatcher } from "./ignore-file.ts";

const MAX_NAMED = 8;

export interface ExcludeOptions {
  /** Globs for what to leave out of the folder. */
  readonly exclude?: readonly string[];
  /** Files of .gitignore rules for what to leave out. The rules start from the top of the folder. */
  readonly excludeFrom?: string | readonly string[];
}

export class Exclusions {
  /** The globs that have matched nothing so far. */
  private readonly unused: Set<string>;
  private readonly globs: readonly (readonly [string, Matcher])[];
  private readonly rules?: Matcher;

  constructor(folder: string, { exclude = [], excludeFrom = [] }: ExcludeOptions) {
    this.unused = new Set(exclude);
    this.globs = exclude.map((glob) => [glob, globMatcher(glob, folder)]);
    const texts = [excludeFrom].flat().map(readRules);
    if (texts.length > 0) this.rules = rulesMatcher(texts);
  }

  /** The flag that leaves an entry out. Globs come first, so no rule brings back what they match. */
  flagFor(name: string, isFolder: boolean): string | undefined {
    const matched = this.globs.filter(([, matches]) => matches(name, isFolder));
    for (const [glob] of matched) this.unused.delete(glob);
    if (matched[0]) return `--exclude ${quote(matched[0][0])}`;
    return this.rules?.(name, isFolder) ? "--exclude-from" : undefined;
  }

  /** For after the folder has been read. */
  warnings(): string[] {
    const hint = '; a "!" brings files back only in the .gitignore rules of --exclude-from';
    return [...this.unused].map(
      (glob) => `--exclude ${quote(glob)} matched nothing${glob.startsWith("!") ? hint : ""}`,
    );
  }
}

/** The first few of some names, for a message. */
export function showNames(names: readonly string[]): string {
  const rest = names.length > MAX_NAMED ? ` and ${names.length - MAX_NAMED} more` : "";
  return names.slice(0, MAX_NAMED).map(quote).join(", ") + rest;
}

/** A store is public, and hidden files are where secrets tend to be. */
export function hiddenWarning(files: readonly { readonly name: string }[]): string | undefined {
  const hidden = files.flatMap(({ name }) => /^(?:[^/]*\/)*?\.[^/]*\/?/.exec(name) ?? []);
  if (hidden.length === 0) return undefined;
  const names = [...new Set(hidden)].sort((a, b) => a.split("/").length - b.split("/").length);
  return (
    `including ${plural(hidden.length, "hidden file")}, which a store shows to every client: ` +
    `${showNames(names)}; --exclude '.*' leaves such files out`
  );
}
