/** Finding a file by name. It all happens here, so that a server never sees what was typed. */
import { distance } from "fastest-levenshtein";
import { attempt, InputError, requireInteger } from "../../shared/errors.ts";
import { range, times } from "../../shared/numbers.ts";
import { distinct, type Random } from "../../shared/random.ts";
import { plural, printable, quote } from "../../shared/text.ts";

type Named = { readonly name: string };

const SUGGESTIONS = 3;

const fold = (name: string): string => name.normalize().toLowerCase();

function closeNames(files: readonly Named[], typed: string): string[] {
  const target = fold(typed);
  return files
    .map(({ name }) => {
      const path = fold(name);
      const base = path.slice(path.lastIndexOf("/") + 1);
      return { name, edits: Math.min(distance(target, path), distance(target, base) + 0.5) };
    })
    .filter(({ edits }) => edits <= Math.max(2.5, target.length / 3))
    .sort((a, b) => a.edits - b.edits)
    .slice(0, SUGGESTIONS)
    .map(({ name }) => name);
}

/** A name as `list` shows it, in one Unicode form. */
const listed = (name: string): string => printable(name).normalize();

/**
 * Each typed name's column, or −1. The best match wins: the name itself; the name as `list` shows it;
 * one that differs from that in Unicode form or by `./`; the name as `list --json` shows it.
 */
function columnsOf(names: readonly string[], typed: readonly string[]): number[] {
  const spellings = typed.map((one) => [
    one,
    one,
    listed(one).replace(/^\.\//, ""),
    attempt(() => listed(JSON.parse(`"${one}"`))),
  ]);
  const matches = times(4, (turn) => new Map(spellings.map((all) => [all[turn], -1])));
  // Every name gets every test, so that the time until the first query does not depend on the file.
  for (let at = names.length - 1; at >= 0; at--) {
    const name = names[at]!;
    const isAscii = !/[^ -~]/.test(name);
    const shown = isAscii ? name : printable(name);
    const normal = isAscii ? name : shown.normalize();
    for (let turn = 0; turn < 4; turn++) {
      const form = turn === 0 ? name : turn === 1 ? shown : normal;
      if (matches[turn]!.has(form)) matches[turn]!.set(form, at);
    }
  }
  return spellings.map(
    (all) => all.map((one, turn) => matches[turn]!.get(one)!).find((at) => at >= 0) ?? -1,
  );
}

/** Each folder, with its `/`, and the columns of all the files below it. */
function foldersOf(files: readonly Named[]): Map<string, number[]> {
  const folders = new Map<string, number[]>();
  for (const [column, { name }] of files.entries()) {
    for (let end = name.indexOf("/"); end >= 0; end = name.indexOf("/", end + 1)) {
      const folder = name.slice(0, end + 1);
      (folders.get(folder) ?? folders.set(folder, []).get(folder)!).push(column);
    }
  }
  return folders;
}

function whyUnknown(files: readonly Named[], typed: string, suggests: boolean = true): string {
  const isFolder = typed.endsWith("/");
  const close = suggests && !isFolder ? closeNames(files, typed).map(quote) : [];
  let advice = close.length > 0 ? `; did you mean ${close.join(" or ")}?` : "";
  if (!isFolder && suggests && files.some(({ name }) => name.startsWith(`${typed}/`)))
    advice = `; for that folder, use ${quote(`${typed}/`)} with --into`;
  return `the store has no ${isFolder ? "folder" : "file"} ${quote(typed)}${advice || (suggests ? "; `wpir list` shows them all" : "")}`;
}

export function findFile(files: readonly Named[], typed: string): number {
  const [column] = columnsOf(
    files.map(({ name }) => name),
    [typed],
  );
  if (column! >= 0) return column!;
  throw new InputError(
    typed.endsWith("/")
      ? `${quote(typed)} is a folder, which needs --into`
      : whyUnknown(files, typed),
  );
}

const isEverything = (typed: string): boolean => typed === "/" || typed === "./";

/** The columns that the names stand for, each once, and a reason for each name that stands for none. */
export function findFiles(
  files: readonly Named[],
  typed: readonly string[],
): { found: number[]; unknown: string[] } {
  if (!Array.isArray(typed) || typed.length === 0)
    throw new InputError("give a list of one name or more");
  const folders = foldersOf(files);
  const names = [...files.map(({ name }) => name), ...folders.keys()];
  const unknown: string[] = [];
  const found = columnsOf(names, typed).flatMap((column, at) => {
    if (isEverything(typed[at]!)) return range(files.length);
    if (column >= 0) return column < files.length ? [column] : folders.get(names[column]!)!;
    unknown.push(whyUnknown(files, typed[at]!, unknown.length < SUGGESTIONS));
    return [];
  });
  return { found: [...new Set(found)], unknown };
}

/** The list, with files drawn uniformly from the rest until it has `length`. */
export function padded(
  found: readonly number[],
  M: number,
  length: number | undefined,
  random: Random,
): readonly number[] {
  if (length === undefined) return found;
  if (length < found.length)
    throw new InputError(
      `--pad-to ${length} is below the ${plural(found.length, "file")} that are asked for`,
    );
  requireInteger("--pad-to", length, found.length, M);
  const taken = new Set(found);
  const rest = range(M).filter((file) => !taken.has(file));
  return [...found, ...distinct(random, length - found.length, rest.length).map((at) => rest[at]!)];
}

/** Servers see how many files are asked for, and even at zero leakage that can name a folder. */
export function noteOnCount(
  files: readonly Named[],
  typed: readonly string[],
  count: number,
): string | undefined {
  const folders = foldersOf(files);
  const names = [...folders.keys()];
  const alike = names.filter((name) => folders.get(name)!.length === count);
  const own = columnsOf(names, typed)
    .map((at) => names[at])
    .find((name) => name && alike.includes(name));
  if (!own || count === files.length) return undefined;
  // A folder that holds nothing but another stands for the same files.
  const others = new Set(alike.map((name) => folders.get(name)![0])).size - 1;
  const effect =
    others === 0
      ? `no other folder has that many, so the count names ${quote(own)}`
      : `${plural(others, "other folder has", "other folders have")} that many, besides ${quote(own)}`;
  return `the servers see that ${plural(count, "file is", "files are")} asked for, and ${effect}; --pad-to changes the count`;
}
