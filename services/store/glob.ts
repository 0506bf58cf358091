/**
 * Turns the glob of one `--exclude` into a test of names, for exclude.ts. The picomatch library
 * does the matching.
 *
 * A glob with no slash matches at any depth: `*.log` matches `a/b.log`. One with a slash before its
 * end is anchored, which means that it is a path from the folder being encoded: `/b.log` does not
 * match `a/b.log`. A slash at the end makes it match folders only.
 *
 * A store is public, so to exclude too little is worse than to exclude too much. Where a pattern
 * can be understood in more than one way, it therefore matches whatever any of those ways does.
 */

import { realpathSync } from "node:fs";
import { posix, sep } from "node:path";
import picomatch from "picomatch";
import { attempt, InputError } from "../../shared/errors.ts";
import { quote } from "../../shared/text.ts";

/**
 * Says whether an entry is matched. `name` is its path from the folder being encoded, with slashes.
 */
export type Matcher = (name: string, isFolder: boolean) => boolean;

/**
 * One unit of a glob: an escaped character, a set in brackets such as `[a-z]`, or any one
 * character.
 */
const TOKEN = /\\.|\[(?:[!^]?\]|[^\]])(?:\[:\w+:\]|\\.|[^\]\\])*\]|./gs;

/** The characters that make a pattern of the parentheses after them, as in `@(a)`. */
const OPERATORS = ["@", "?", "*", "+", "!"];

/**
 * Rewrites two things that picomatch understands differently from a shell.
 * - It takes any parentheses for a group, so `a(1).pdf` would match `a1.pdf`. They are escaped
 *   here, unless they hold a `|` or follow one of the `operators`.
 * - It takes the `!` of `[!a]` for an ordinary character, so that becomes `[^a]`.
 */
function corrected(pattern: string, operators: readonly string[]): string {
  const tokens = [...(pattern.match(TOKEN) ?? [])];
  const opened: number[] = [];
  const isPlain = (start: number, end: number): boolean =>
    !operators.includes(tokens[start - 1] ?? "") && !tokens.slice(start, end).includes("|");
  for (const [at, token] of tokens.entries()) {
    if (token === "(") opened.push(at);
    const start = token === ")" ? opened.pop() : undefined;
    if (start !== undefined && isPlain(start, at)) [tokens[start], tokens[at]] = ["\\(", "\\)"];
  }
  if (operators.length === 0) for (const start of opened) tokens[start] = "\\(";
  return tokens.map((token) => token.replace(/^\[!(?=..)/s, "[^")).join("");
}

/** Matches the names that fit `glob` as a pattern, and also a name that equals it literally. */
function matcherOf(glob: string): Matcher {
  const trimmed = glob.replace(/\/+$/, "");
  const isAnchored = trimmed.includes("/");
  const path = trimmed.replace(/^\.?\//, "");
  if (!path) throw new InputError(`--exclude ${quote(glob)} names nothing`);
  // `*(1).pdf` may be the operator `*(…)`, or a star followed by the text "(1).pdf". The second
  // reading, with no operators, covers that. It also takes an unclosed `(` as text.
  const readings = new Set([corrected(path, OPERATORS), corrected(path, [])]);
  const patterns = [...readings].map((pattern) => (isAnchored ? pattern : `**/${pattern}`));
  // File names can hold line breaks, and a star matches all such names only under the regular
  // expression flag `s`.
  const matchers = ["", "s"].map((flags) =>
    picomatch(patterns, { dot: true, nonegate: true, flags }),
  );
  return (name, isFolder) =>
    (isFolder || trimmed === glob) &&
    (path === (isAnchored ? name : posix.basename(name)) ||
      matchers.some((matches) => matches(name)));
}

/**
 * The globs that the user may have meant by `glob`. Besides the glob as typed, a shell's completion
 * often gives a path that starts with the folder itself. So when `folder` is `in`, the glob
 * `in/private` gives both `in/private` and `/private`.
 */
export function spellingsOf(glob: string, folder: string): string[] {
  const real = (path: string): string | undefined => attempt(() => realpathSync.native(path));
  const root = real(folder);
  const parts = glob.replaceAll(sep, "/").split("/");
  const rests = parts.flatMap((_, at) =>
    at > 0 && root && real(`${parts.slice(0, at).join("/")}/`) === root
      ? parts.slice(at).join("/")
      : [],
  );
  // No entry's name has a doubled slash, `.` or `..` in it, so a glob with those is also tried in
  // its normalised form: `a//b` gives `/a/b`.
  const untidy = /[^/]\/(\/+[^/]|\.\.?(\/|$))/.test(glob) ? [glob] : [];
  const below = [...rests, ...untidy]
    .map((path) => posix.normalize(`./${path}`))
    .filter((path) => !/^\.\.?(\/|$)/.test(path));
  return [...new Set([glob, ...below.map((path) => `/${path}`)])];
}

/**
 * Matches every spelling of `glob`. Unicode can write "é" as one character or as two, and disks
 * differ in which they keep, so the pattern and the name are each tried in composed form too.
 */
export function globMatcher(glob: string, folder: string): Matcher {
  const spellings = spellingsOf(glob, folder).flatMap((one) => [one, one.normalize()]);
  const matchers = [...new Set(spellings)].map(matcherOf);
  return (name, isFolder) =>
    [...new Set([name, name.normalize()])].some((form) =>
      matchers.some((matches) => matches(form, isFolder)),
    );
}
