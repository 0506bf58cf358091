/** What the files of `--exclude-from` match. They are in the syntax of .gitignore. */
import { dirname, join, sep } from "node:path";
import ignore from "ignore";
import { InputError } from "../../shared/errors.ts";
import { quote } from "../../shared/text.ts";
import type { Matcher } from "./glob.ts";
import { readInput } from "./read-input.ts";
import type { RulePlaces } from "./rule-places.ts";

const ENCODING_BY_MARK: Readonly<Record<string, string>> = { fffe: "utf-16le", feff: "utf-16be" };

/** The file's text. A rule that cannot be decoded would match nothing, so it is refused. */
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

/** git matches bytes, so that `?` is only part of an "é". This makes a character of each byte. */
const asBytes = (text: string): string => Buffer.from(text).toString("latin1");

interface Rule {
  readonly isNegation: boolean;
  /** It has a slash before its end, so it is a path from one folder and not a name at any depth. */
  readonly isAnchored: boolean;
  /** Without the `!`, and without a slash at its start. */
  readonly pattern: string;
}

/** The lines that are neither blank nor comments. */
export const rulesIn = (text: string): Rule[] =>
  text.split(/\r?\n/).flatMap((line) => {
    const body = line.replace(/^!/, "");
    if (line.startsWith("#") || /^\/? *$/.test(body)) return [];
    const isAnchored = body.replace(/\/? *$/, "").includes("/");
    return { isNegation: body !== line, isAnchored, pattern: body.replace(/^\//, "") };
  });

/** What git would ignore, and what it would if rules and names were in the same Unicode form. */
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

/** An absolute path as the relative one that `ignore` requires. */
const fromRoot = (path: string): string => ["root", ...path.split(sep).filter(Boolean)].join("/");

/** The rules of a file in `folder`, rewritten to say the same from the root of the file system. */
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
 * The rules as git reads them: each file from its own folder, and a deeper one overrides those
 * above it. A file that lies elsewhere also counts as one in `top`.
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
 * Matches what the texts leave out, either as one file at the top of the folder or each from its
 * own place. A name that starts with `../` is where a link leads, which only the second can match.
 * `fold` is applied to both rules and names.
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

/** The text with each negation as a plain rule, so that it matches whatever it says anything of. */
export const withoutNegation = (text: string): string =>
  text.replace(/(?<=^|\n)!([!#]?)/g, (_, special) => special && `\\${special}`);
