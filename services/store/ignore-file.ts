/**
 * Reads the files that `--exclude-from` names, and turns them into a test of names, for exclude.ts.
 * They are in the syntax of .gitignore, and the `ignore` library does the matching.
 *
 * git applies a rule relative to the folder that holds its file, while a user of `--exclude-from`
 * may mean it relative to "the top", the folder being encoded. A store is public, so both readings
 * apply: `/private/` in `top/pkg/.gitignore` excludes `top/private` and `top/pkg/private`.
 */

import { dirname, join, sep } from "node:path";
import ignore from "ignore";
import { InputError } from "../../shared/errors.ts";
import { quote } from "../../shared/text.ts";
import type { Matcher } from "./glob.ts";
import { readInput } from "./read-input.ts";
import type { RulePlaces } from "./rule-places.ts";

/** By a file's first two bytes, its byte-order mark. Some Windows tools write UTF-16. */
const ENCODING_BY_MARK: Readonly<Record<string, string>> = { fffe: "utf-16le", feff: "utf-16be" };

/**
 * The text of a file of rules. A rule that cannot be decoded would match nothing, and so publish
 * what it was meant to hide. Such a file is refused.
 */
export function readRules(path: string): string {
  const bytes = readInput(path, "--exclude-from");
  const text = new TextDecoder(ENCODING_BY_MARK[bytes.toString("hex", 0, 2)]).decode(bytes);
  const lines = text.split(text.includes("\n") ? /\r?\n/ : "\r");
  const bad = lines.findIndex(
    (line) => line.includes("\0") || (line.includes("\ufffd") && !line.startsWith("#")),
  );
  if (bad < 0) return text.includes("\n") ? text : lines.join("\n");
  throw new InputError(
    `line ${bad + 1} of --exclude-from ${quote(path)} is not UTF-8, nor UTF-16 with a byte-order mark`,
  );
}

/**
 * Turns each UTF-8 byte into a character of its own. git matches bytes and not characters, so it
 * takes `??` to match the two bytes of "é", and this makes the library do the same.
 */
const asBytes = (text: string): string => Buffer.from(text).toString("latin1");

interface Rule {
  /** It starts with `!`, and so brings back what an earlier rule excluded. */
  readonly isNegation: boolean;
  /** It has a slash before its end, so it is a path from one folder and not a name at any depth. */
  readonly isAnchored: boolean;
  /** Without the `!`, and without a slash at its start. */
  readonly pattern: string;
}

/** Parses the lines that are neither blank nor comments. */
export const rulesIn = (text: string): Rule[] =>
  text.split(/\r?\n/).flatMap((line) => {
    const body = line.replace(/^!/, "");
    if (line.startsWith("#") || /^\/? *$/.test(body)) return [];
    const isAnchored = body.replace(/\/? *$/, "").includes("/");
    return { isNegation: body !== line, isAnchored, pattern: body.replace(/^\//, "") };
  });

/**
 * Matches what git would ignore under these lines. It also matches what git would miss only because
 * the rule and the name write an accented letter in different Unicode forms.
 */
function linesMatcher(lines: readonly string[]): Matcher {
  const compile = (form: readonly string[]): ignore.Ignore =>
    ignore({ ignorecase: false }).add(form.map(asBytes));
  const asWritten = compile(lines);
  const isComposed = lines.every((line) => line === line.normalize());
  const composed = isComposed ? asWritten : compile(lines.map((line) => line.normalize()));
  return (name, isFolder) => {
    const path = isFolder ? `${name}/` : name;
    return asWritten.ignores(asBytes(path)) || composed.ignores(asBytes(path.normalize()));
  };
}

/** The `ignore` library takes only relative paths, so `/home/a` is written `root/home/a`. */
const fromRoot = (path: string): string => ["root", ...path.split(sep).filter(Boolean)].join("/");

/**
 * Rewrites the rules of a file in `folder` so that they mean the same from the root of the file
 * system. Rules from different folders can then go in one list. In /a, the rule `/b` becomes
 * `/root/a/b`, and the unanchored rule `b` gets a `**` before the `b`, to match at any depth.
 */
function linesFromRoot(rules: readonly Rule[], folder: string): string[] {
  const start = fromRoot(folder).replace(/[\\*?[\]]/g, "\\$&");
  return rules.map(
    ({ isNegation, isAnchored, pattern }) =>
      `${isNegation ? "!" : ""}/${start}/${isAnchored ? "" : "**/"}${pattern}`,
  );
}

const isWithin = (path: string, folder: string): boolean =>
  `${fromRoot(path)}/`.startsWith(`${fromRoot(folder)}/`);

/** Whether a file of rules lies in the folder `top`, below it or above it. */
export const isInLineWith = (file: string, top: string): boolean =>
  isWithin(dirname(file), top) || isWithin(top, dirname(file));

/**
 * The rules as git reads them: each file applies from its own folder, and a deeper file overrides
 * those above it, so it comes later in the list. A file that is neither in, below nor above `top`
 * could match nothing there, so it is also applied as if it lay in `top`.
 */
function ownFolderLines(rules: readonly Rule[][], { top, files }: RulePlaces): string[] {
  return files
    .flatMap((file, at) =>
      [dirname(file), ...(isInLineWith(file, top) ? [] : [top])].map((folder) => ({ folder, at })),
    )
    .sort((a, b) => fromRoot(a.folder).split("/").length - fromRoot(b.folder).split("/").length)
    .flatMap(({ folder, at }) => linesFromRoot(rules[at]!, folder));
}

/**
 * Matches what the `texts` exclude under either reading: joined into one file at the top, or each
 * from its own folder. A name that starts with `../` is the target of a link out of the folder, and
 * the empty name is the top itself. Only the second reading can match those.
 *
 * `fold` is applied to both rules and names. Pass lower-casing to match regardless of case.
 */
export function rulesMatcher(
  texts: readonly string[],
  places: readonly RulePlaces[],
  fold: (text: string) => string = (text) => text,
): Matcher {
  const fromTop = linesMatcher(fold(texts.join("\n")).split(/\r?\n/));
  const rules = texts.map(rulesIn);
  const readings = places.map((one) => ({
    top: one.top,
    matches: linesMatcher(ownFolderLines(rules, one).map(fold)),
  }));
  return (name, isFolder) =>
    (!/^(\.\.(\/|$)|$)/.test(name) && fromTop(fold(name), isFolder)) ||
    readings.some(({ top, matches }) => matches(fold(fromRoot(join(top, name))), isFolder));
}

/**
 * Turns each `!rule` into `rule`. The result matches every name that the text mentions, whether to
 * exclude it or to bring it back, which tells whether a file of rules had any bearing on the scan.
 */
export const withoutNegation = (text: string): string =>
  text.replace(/(?<=^|\n)!([!#]?)/g, (_, special) => special && `\\${special}`);
