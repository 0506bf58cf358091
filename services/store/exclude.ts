/** What a user leaves out of a folder, and what they may have meant to. */
import { statSync } from "node:fs";
import { basename, join, posix } from "node:path";
import { attempt, InputError } from "../../shared/errors.ts";
import { plural, quote } from "../../shared/text.ts";
import { globMatcher, type Matcher, spellingsOf } from "./glob.ts";
import { readRules, rulesIn, rulesMatcher, withoutNegation } from "./ignore-file.ts";
import { entryPath, placesOf, type RulePlaces, realPath } from "./rule-places.ts";

const MAX_NAMED = 8;
const GITIGNORE = ".gitignore";

export interface ExcludeOptions {
  /** Globs for what to leave out of the folder. */
  readonly exclude?: readonly string[];
  /**
   * Files of .gitignore rules for what to leave out. The rules count from the top of the folder,
   * and also from the folder that holds them.
   */
  readonly excludeFrom?: string | readonly string[];
}

const lowerCase = (text: string): string => text.toLowerCase();

export const noRulesWarning = (path: string): string =>
  `--exclude-from ${quote(path)} holds no rules`;

export class Exclusions {
  /** The globs, and the files of rules by their index, that have matched nothing so far. */
  private readonly unused: Set<string>;
  private readonly unusedFiles: Map<number, Matcher>;
  /** The names of the .gitignore files that were met, whether they are published or not. */
  private readonly gitignores: Set<string> = new Set();
  private readonly notes: string[] = [];
  private readonly globs: readonly (readonly [string, Matcher])[];
  private readonly paths: readonly string[];
  private readonly texts: readonly string[];
  private readonly places: readonly RulePlaces[];
  private readonly rules?: Matcher;

  constructor(
    private readonly folder: string,
    { exclude = [], excludeFrom = [] }: ExcludeOptions,
  ) {
    this.unused = new Set(exclude);
    this.globs = exclude.map((glob) => [glob, globMatcher(glob, folder)]);
    this.paths = [excludeFrom].flat();
    this.texts = this.paths.map(readRules);
    this.places = placesOf(folder, this.paths);
    if (rulesMatcher(this.texts, this.places)("", true)) this.places = this.placesSparingFolder();
    this.unusedFiles = new Map(
      this.texts.map((text, at) => [at, this.matcherOfFile(at, withoutNegation(text))]),
    );
    if (this.texts.length > 0) this.rules = rulesMatcher(this.texts, this.places);
  }

  private matcherOfFile(at: number, text: string): Matcher {
    const places = this.places.map(({ top, files }) => ({ top, files: [files[at]!] }));
    return rulesMatcher([text], places);
  }

  /**
   * For rules above the folder that leave out all of it. In a .gitignore they do mean that. Any
   * other file was written for the top, as `/*` and `!/public` are, and counts only from there.
   */
  private placesSparingFolder(): RulePlaces[] {
    const coversFolder = this.texts.map((text, at) => this.matcherOfFile(at, text)("", true));
    const paths = this.paths.filter((_, at) => coversFolder[at]);
    const said = (path: string): string =>
      `--exclude-from ${quote(path)} leaves out all of ${quote(this.folder)} when it is read from its own folder`;
    const gitignore = paths.find((path) => basename(path) === GITIGNORE);
    if (gitignore !== undefined) {
      throw new InputError(
        `${said(gitignore)}, as git reads it; to have its rules count only from the top of ` +
          `${quote(this.folder)}, give a copy with another name`,
      );
    }
    this.notes.push(...paths.map((path) => `${said(path)}, so it is read only from the top`));
    return this.places.map(({ top, files }) => ({
      top,
      files: files.map((file, at) => (coversFolder[at] ? join(top, basename(file)) : file)),
    }));
  }

  /** The flag that leaves an entry out. Globs come first, so no rule brings back what they match. */
  flagFor(name: string, isFolder: boolean): string | undefined {
    if (!isFolder && posix.basename(name) === GITIGNORE) this.gitignores.add(name);
    const matched = this.globs.filter(([, matches]) => matches(name, isFolder));
    for (const [glob] of matched) this.unused.delete(glob);
    const byRules = this.ruleFlagFor(name, isFolder);
    return matched[0] ? `--exclude ${quote(matched[0][0])}` : byRules;
  }

  /** By the rules alone. They also reach what lies outside the folder, whose name starts with `..`. */
  ruleFlagFor(name: string, isFolder: boolean): string | undefined {
    for (const [at, matches] of this.unusedFiles)
      if (matches(name, isFolder)) this.unusedFiles.delete(at);
    return this.rules?.(name, isFolder) ? "--exclude-from" : undefined;
  }

  /** For after the folder has been read. `published` are the names of the files that go in. */
  warnings(published: readonly string[]): string[] {
    const hint = '; a "!" brings files back only in the .gitignore rules of --exclude-from';
    return [
      ...this.notes,
      ...[...this.unused].map(
        (glob) => `--exclude ${quote(glob)} matched nothing${glob.startsWith("!") ? hint : ""}`,
      ),
      ...[...this.unusedFiles.keys()].map((at) =>
        rulesIn(this.texts[at]!).length === 0
          ? noRulesWarning(this.paths[at]!)
          : `--exclude-from ${quote(this.paths[at]!)} matched nothing`,
      ),
      ...this.caseWarning(published),
      ...this.unreadWarning(),
    ];
  }

  private caseWarning(published: readonly string[]): string[] {
    const globs = this.globs
      .flatMap(([glob]) => spellingsOf(glob, this.folder))
      .map((glob) => globMatcher(lowerCase(glob), this.folder));
    const rules = this.rules && rulesMatcher(this.texts, this.places, lowerCase);
    const folders = new Map([[".", false]]);
    const byGlob = (name: string, isFolder: boolean): boolean => {
      const parent = posix.dirname(name);
      if (!folders.has(parent)) folders.set(parent, byGlob(parent, true));
      return folders.get(parent)! || globs.some((matches) => matches(name, isFolder));
    };
    const names = published.filter(
      (name) => (globs.length > 0 && byGlob(lowerCase(name), false)) || rules?.(name, false),
    );
    if (names.length === 0) return [];
    return [
      `including ${plural(names.length, "file")} that a pattern would leave out but for ` +
        `letter case, which counts: ${showNames(names)}`,
    ];
  }

  /** Whoever names one file of rules may expect the others to be read, as git would read them. */
  private unreadWarning(): string[] {
    if (!this.rules) return [];
    const named = this.paths.flatMap((path) => [entryPath(path), realPath(path)]);
    // Any file counts from the top, so a copy stands for the one that is there.
    const isCopied = (path: string): boolean | undefined =>
      attempt(() => statSync(path).isFile() && this.texts.includes(readRules(path)));
    const unread = [...this.gitignores].sort().flatMap((name) => {
      const path = join(this.folder, name);
      return named.includes(entryPath(path)) || (name === GITIGNORE && isCopied(path)) ? [] : path;
    });
    if (unread.length === 0) return [];
    return [
      `not reading the rules in ${showNames(unread)}; a ${GITIGNORE} counts only if --exclude-from names it`,
    ];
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
