/**
 * What one `--exclude` matches. A store is public, so where a pattern can be read in more than one
 * way, it matches whatever any of the readings does.
 */
import { realpathSync } from "node:fs";
import { posix, sep } from "node:path";
import picomatch from "picomatch";
import { attempt, InputError } from "../../shared/errors.ts";
import { quote } from "../../shared/text.ts";

/** `name` is a path below the folder, with slashes. */
export type Matcher = (name: string, isFolder: boolean) => boolean;

/** An escaped character, a class in brackets, or any one character. */
const TOKEN = /\\.|\[(?:[!^]?\]|[^\]])(?:\[:\w+:\]|\\.|[^\]\\])*\]|./gs;

/** The characters that make a pattern of the parentheses after them, as in `@(a)`. */
const OPERATORS = ["@", "?", "*", "+", "!"];

/**
 * picomatch takes any parentheses for a group, and the `!` of `[!a]` for a letter. This rewrites
 * both as a user means them. Parentheses stay a group if they hold a `|` or follow an operator.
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

function matcherOf(glob: string): Matcher {
  const trimmed = glob.replace(/\/+$/, "");
  const isAnchored = trimmed.includes("/");
  const path = trimmed.replace(/^\.?\//, "");
  if (!path) throw new InputError(`--exclude ${quote(glob)} names nothing`);
  // With no operators, `*(1).pdf` is a star and then letters, and so is a `(` that is not closed.
  const readings = new Set([corrected(path, OPERATORS), corrected(path, [])]);
  const patterns = [...readings].map((pattern) => (isAnchored ? pattern : `**/${pattern}`));
  // Only under the flag `s` does a star match every name that has a line break in it.
  const matchers = ["", "s"].map((flags) =>
    picomatch(patterns, { dot: true, nonegate: true, flags }),
  );
  return (name, isFolder) =>
    (isFolder || trimmed === glob) &&
    (path === (isAnchored ? name : posix.basename(name)) ||
      matchers.some((matches) => matches(name)));
}

/**
 * The pattern as it was typed and, if it starts with a path to `folder`, the rest of it from the
 * top of that folder: `in/private` gives `/private` too.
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
  // Doubled slashes, `.` and `..` are in no file's name, so a path that has them is tidied.
  const untidy = /[^/]\/(\/+[^/]|\.\.?(\/|$))/.test(glob) ? [glob] : [];
  const below = [...rests, ...untidy]
    .map((path) => posix.normalize(`./${path}`))
    .filter((path) => !/^\.\.?(\/|$)/.test(path));
  return [...new Set([glob, ...below.map((path) => `/${path}`)])];
}

/** Letters with accents match in either Unicode form. */
export function globMatcher(glob: string, folder: string): Matcher {
  const spellings = spellingsOf(glob, folder).flatMap((one) => [one, one.normalize()]);
  const matchers = [...new Set(spellings)].map(matcherOf);
  return (name, isFolder) =>
    [...new Set([name, name.normalize()])].some((form) =>
      matchers.some((matches) => matches(form, isFolder)),
    );
}
