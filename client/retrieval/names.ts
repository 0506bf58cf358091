/**
 * Finding files by name. It all happens here, so that a server never sees what was typed.
 *
 * A server can time the pause between its manifest and the first query. So what was typed is prepared
 * before any server is contacted, and in that pause each loop has a length that the store decides, or
 * the number of files that the servers are asked for.
 */
import { distance } from "fastest-levenshtein";
import { attempt, InputError } from "../../shared/errors.ts";
import { times } from "../../shared/numbers.ts";
import { NAMES_SHOWN, printable, quote, quoteSome } from "../../shared/text.ts";

export type Named = { readonly name: string };

const SUGGESTIONS = 3;

const fold = (name: string): string => name.normalize().toLowerCase();

/**
 * The names to suggest for a mistyped one, nearest first by edit distance. It allows two edits, or
 * one for every three characters typed if that is more. A match that leaves out the folders costs
 * half an edit more, so that a whole path wins a tie: "note.txt" and "docs/notes.txt" are 1.5 apart.
 */
function closeNames(files: readonly Named[], typed: string): string[] {
  const target = fold(typed);
  const most = Math.max(2.5, target.length / 3);
  return files
    .map(({ name }) => {
      const path = fold(name);
      const base = path.slice(path.lastIndexOf("/") + 1);
      // The distance is at least the difference in length, and takes long for a line of rubbish.
      if (target.length - path.length > most) return { name, edits: Infinity };
      return { name, edits: Math.min(distance(target, path), distance(target, base) + 0.5) };
    })
    .filter(({ edits }) => edits <= most)
    .sort((a, b) => a.edits - b.edits)
    .slice(0, SUGGESTIONS)
    .map(({ name }) => name);
}

/** A name as `list` shows it, in one Unicode form. */
const listed = (name: string): string => printable(name).normalize();

/**
 * For each of the five results of `spellingsOf`, which form of a stored name it is compared with: 0
 * is the name itself, 1 is the name as `list` shows it, and 2 is that in Unicode's normal form NFC.
 */
const FORM_OF_SPELLING = [0, 1, 2, 2, 2] as const;

/**
 * The best match comes first: the name itself; the name as `list` shows it; one that differs from that
 * in Unicode form or by `./`; the name as `list --json` shows it; one with stray spaces around it.
 */
function spellingsOf(typed: string): string[] {
  const plain = (name: string): string => listed(name).replace(/^\.\/(?=.)/, "");
  const unescaped = attempt(() => listed(JSON.parse(`"${typed}"`)));
  return [typed, typed, plain(typed), unescaped ?? plain(typed), plain(typed.trim())];
}

/** The names that were typed, each once, and ready to be looked up. */
export class NameList {
  readonly typed: readonly string[];
  /**
   * Gives each different spelling a number from 1. The number 0 stands for any text that was not
   * typed.
   */
  private readonly numbers = new Map<string, number>();
  /**
   * The numbers of the five spellings of the first typed name, then those of the second, and so on.
   */
  private readonly spellings: Int32Array;

  constructor(typed: readonly string[]) {
    if (!Array.isArray(typed) || typed.length === 0)
      throw new InputError("give a list of one name or more");
    this.typed = [...new Set(typed.map((name) => (name === "./" ? "/" : name)))];
    this.spellings = Int32Array.from(this.typed.flatMap(spellingsOf), (spelling) => {
      if (!this.numbers.has(spelling)) this.numbers.set(spelling, this.numbers.size + 1);
      return this.numbers.get(spelling)!;
    });
  }

  /**
   * Looks the typed names up. `places` has each one's position in `names` or −1, `isTyped` has a 1
   * for each of `names` that was found, and `misses` counts the −1s. Typing "c" and "x" against ["a",
   * "b", "c"] gives places [2, −1], isTyped [0, 0, 1] and one miss. No loop stops at a match, since
   * the time taken would then show where in the store the wanted file is.
   */
  match(names: readonly string[]): { places: Int32Array; isTyped: Uint8Array; misses: number } {
    const { numbers, spellings, typed } = this;
    const holders = times(3, () => new Int32Array(numbers.size + 1).fill(-1));
    for (let at = names.length - 1; at >= 0; at--) {
      const name = names[at]!;
      const isAscii = !/[^ -~]/.test(name);
      const shown = isAscii ? name : printable(name);
      const number = numbers.get(name) ?? 0;
      holders[0]![number] = at;
      holders[1]![isAscii ? number : (numbers.get(shown) ?? 0)] = at;
      holders[2]![isAscii ? number : (numbers.get(shown.normalize()) ?? 0)] = at;
    }
    const [places, isTyped] = [new Int32Array(typed.length), new Uint8Array(names.length)];
    let misses = 0;
    // A short list is gone through again and again, so that it takes as long as the longest.
    for (let step = 0; step < Math.max(typed.length, names.length); step++) {
      const at = step % typed.length;
      let place = -1;
      for (let turn = FORM_OF_SPELLING.length - 1; turn >= 0; turn--) {
        const number = spellings[at * FORM_OF_SPELLING.length + turn]!;
        const holder = holders[FORM_OF_SPELLING[turn]!]![number]!;
        if (holder >= 0) place = holder;
      }
      places[at] = place;
      if (place >= 0) isTyped[place] = 1;
      else if (step < typed.length) misses++;
    }
    return { places, isTyped, misses };
  }
}

function adviceOn(files: readonly Named[], typed: string): string | undefined {
  if (typed.endsWith("/")) return undefined;
  if (files.some(({ name }) => name.startsWith(`${typed}/`)))
    return `for that folder, use ${quote(`${typed}/`)} with --into`;
  const close = closeNames(files, typed).map(quote);
  return close.length > 0 ? `did you mean ${close.join(" or ")}?` : undefined;
}

/** One sentence for the files that the store lacks, and one for the folders. */
export function whyUnknown(files: readonly Named[], unknown: readonly string[]): string[] {
  return ["file", "folder"].flatMap((kind) => {
    const names = unknown.filter((name) => name.endsWith("/") === (kind === "folder"));
    if (names.length === 0) return [];
    const advice = names.slice(0, NAMES_SHOWN).flatMap((name) => {
      const text = adviceOn(files, name);
      return text ? [names.length > 1 ? `${quoteSome([name])}: ${text}` : text] : [];
    });
    return `the store has no ${kind} ${quoteSome(names)}; ${advice.join("; ") || "`wpir list` shows them all"}`;
  });
}

/**
 * The position of one named file in the store, which is also its column in a query. If there is none,
 * `onMiss` is called first, so that the caller can close its connections: the search for similar
 * names takes a time that depends on what was typed.
 */
export function findFile(files: readonly Named[], typed: string, onMiss?: () => void): number {
  const [column] = new NameList([typed]).match(files.map(({ name }) => name)).places;
  if (column! >= 0) return column!;
  onMiss?.();
  throw new InputError(
    typed.endsWith("/")
      ? `${quote(typed)} is a folder, which needs --into`
      : whyUnknown(files, [typed])[0],
  );
}
