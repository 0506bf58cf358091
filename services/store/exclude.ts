/**
 * Decides which entries of a folder stay out of a store, for the scan in folder.ts. There are two
 * means: `--exclude` takes one glob (glob.ts), and `--exclude-from` takes a file of rules in the
 * syntax of .gitignore (ignore-file.ts).
 *
 * Every client can read every file of a store, so a pattern that silently misses would publish a
 * secret. This file therefore also warns of likely mistakes: a pattern that matched nothing, one
 * that missed only because of letter case, and a .gitignore that was not read.
 *
 * "The top" is the folder being encoded. An entry's "name" is its path from there, with slashes.
 */

import { statSync } from "node:fs";
import { basename, join, posix } from "node:path";
import { attempt, InputError } from "../../shared/errors.ts";
import { plural, quote } from "../../shared/text.ts";
import { globMatcher, type Matcher, spellingsOf } from "./glob.ts";
import { readRules, rulesIn, rulesMatcher, withoutNegation } from "./ignore-file.ts";
import { entryPath, placesOf, type RulePlaces, realPath } from "./rule-places.ts";

/** A message lists at most so many names, and counts the rest. */
const MAX_NAMED = 8;
const GITIGNORE = ".gitignore";

export interface ExcludeOptions {
  /** Globs for what to leave out of the folder. */
  readonly exclude?: readonly string[];
  /**
   * Files of .gitignore rules for what to leave out. Each rule is applied twice: relative to the
   * folder being encoded, and relative to the folder that holds the file of rules.
   */
  readonly excludeFrom?: string | readonly string[];
}

const lowerCase = (text: string): string => text.toLowerCase();

export const noRulesWarning = (path: string): string =>
  `--exclude-from ${quote(path)} holds no rules`;

/** The patterns of one scan. It remembers which of them have matched, for the warnings. */
export class Exclusions {
  /** The globs that have matched nothing so far. */
  private readonly unused: Set<string>;
  /** The files of rules that have matched nothing so far, by their index in `paths`. */
  private readonly unusedFiles: Map<number, Matcher>;
  /** The names of the .gitignore files that the scan has met, whether published or not. */
  private readonly gitignores: Set<string> = new Set();
  private readonly notes: string[] = [];
  private readonly globs: readonly (readonly [string, Matcher])[];
  /** The files of rules as the user named them. `texts` has their contents, in the same order. */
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
    // The empty name stands for the top itself, so this asks whether the rules exclude everything.
    if (rulesMatcher(this.texts, this.places)("", true)) this.places = this.placesSparingFolder();
    this.unusedFiles = new Map(
      this.texts.map((text, at) => [at, this.matcherOfFile(at, withoutNegation(text))]),
    );
    if (this.texts.length > 0) this.rules = rulesMatcher(this.texts, this.places);
  }

  /** Matches `text` as if it were the only file of rules, and lay where file number `at` does. */
  private matcherOfFile(at: number, text: string): Matcher {
    const places = this.places.map(({ top, files }) => ({ top, files: [files[at]!] }));
    return rulesMatcher([text], places);
  }

  /**
   * Handles a file of rules that lies above the top and, read from there, excludes the top itself.
   * For example, `project/rules` holds `/*` and `!/public`, and `project/data` is being encoded.
   *
   * If the file is a .gitignore, that is what it means to git, so the request is refused. Any other
   * file must have been written for the top, so it is treated as if it lay there.
   */
  private placesSparingFolder(): RulePlaces[] {
    const coversFolder = this.texts.map((text, at) => this.matcherOfFile(at, text)("", true));
    const paths = this.paths.filter((_, at) => coversFolder[at]);
    const said = (path: string): string =>
      `--exclude-from ${quote(path)} leaves out all of ${quote(this.folder)} when it is read from its own folder`;
    const gitignore = paths.find((path) => basename(path) === GITIGNORE);
    if (gitignore !== undefined) {
      throw new InputError(`${said(gitignore)}, as git reads it`, {
        advice: `to have its rules count only from the top of ${quote(this.folder)}, give a copy with another name`,
      });
    }
    this.notes.push(...paths.map((path) => `${said(path)}, so it is read only from the top`));
    return this.places.map(({ top, files }) => ({
      top,
      files: files.map((file, at) => (coversFolder[at] ? join(top, basename(file)) : file)),
    }));
  }

  /**
   * The flag that excludes an entry, as text for the user, or undefined if the entry goes in. A
   * glob always wins: a `!` rule cannot bring back what a glob matches. The rules are tried even
   * then, so that they are not later reported as having matched nothing.
   */
  flagFor(name: string, isFolder: boolean): string | undefined {
    if (!isFolder && posix.basename(name) === GITIGNORE) this.gitignores.add(name);
    const matched = this.globs.filter(([, matches]) => matches(name, isFolder));
    for (const [glob] of matched) this.unused.delete(glob);
    const byRules = this.ruleFlagFor(name, isFolder);
    return matched[0] ? `--exclude ${quote(matched[0][0])}` : byRules;
  }

  /**
   * Like `flagFor`, but without the globs. Unlike globs, rules can also exclude the target of a
   * link that leads out of the folder. The name of such a target starts with `..`.
   */
  ruleFlagFor(name: string, isFolder: boolean): string | undefined {
    for (const [at, matches] of this.unusedFiles)
      if (matches(name, isFolder)) this.unusedFiles.delete(at);
    return this.rules?.(name, isFolder) ? "--exclude-from" : undefined;
  }

  /** Call this after the scan. `published` has the names of the files that go into the store. */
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

  /**
   * Warns of published files that a pattern misses only by letter case, as `*.key` misses `A.KEY`.
   */
  private caseWarning(published: readonly string[]): string[] {
    const globs = this.globs
      .flatMap(([glob]) => spellingsOf(glob, this.folder))
      .map((glob) => globMatcher(lowerCase(glob), this.folder));
    const rules = this.rules && rulesMatcher(this.texts, this.places, lowerCase);
    // Remembers for each folder whether a glob matches it or a folder above it.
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

  /**
   * Warns of .gitignore files in the folder that `--exclude-from` does not name. A user who names
   * one file of rules may expect the others to be read too, as git would read them.
   */
  private unreadWarning(): string[] {
    if (!this.rules) return [];
    const named = this.paths.flatMap((path) => [entryPath(path), realPath(path)]);
    // Every file of rules is applied from the top, so naming a copy of the top's own .gitignore has
    // the same effect as naming that file.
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

/**
 * Warns of hidden files, since a store is public and they often hold secrets. A hidden folder is
 * named once: `.git/HEAD` and `.git/config` both appear as `.git/`.
 */
export function hiddenWarning(files: readonly { readonly name: string }[]): string | undefined {
  const hidden = files.flatMap(({ name }) => /^(?:[^/]*\/)*?\.[^/]*\/?/.exec(name) ?? []);
  if (hidden.length === 0) return undefined;
  const names = [...new Set(hidden)].sort((a, b) => a.split("/").length - b.split("/").length);
  return (
    `including ${plural(hidden.length, "hidden file")}, which a store shows to every client: ` +
    `${showNames(names)}; --exclude '.*' leaves such files out`
  );
}
