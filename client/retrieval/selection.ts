/**
 * From a list of names to the files that the servers are asked for. As in names.ts, the work before
 * the first query is the same however many of those files are wanted.
 */
import { InputError, requireInteger } from "../../shared/errors.ts";
import { range } from "../../shared/numbers.ts";
import { distinct, type Random } from "../../shared/random.ts";
import { plural, quote } from "../../shared/text.ts";
import { type Named, type NameList, whyUnknown } from "./names.ts";

/** Each folder, with its `/`, and the columns of all the files below it. The top one is `/`. */
function foldersOf(files: readonly Named[]): Map<string, number[]> {
  const folders = new Map<string, number[]>();
  for (const [column, { name }] of files.entries()) {
    for (let end = name.indexOf("/"); end >= 0; end = name.indexOf("/", end + 1)) {
      const folder = name.slice(0, end + 1);
      (folders.get(folder) ?? folders.set(folder, []).get(folder)!).push(column);
    }
  }
  return folders.set("/", range(files.length));
}

/** The files of a store that a list of names stands for. */
export class Selection {
  /** For each column, 1 if it is wanted. */
  readonly isWanted: Uint8Array;
  readonly count: number;
  /** How many of the names stand for nothing. */
  readonly misses: number;
  private readonly folders: Map<string, number[]>;
  /** Of the files, and then of the folders. */
  private readonly names: readonly string[];
  private readonly places: Int32Array;

  constructor(
    private readonly files: readonly Named[],
    private readonly list: NameList,
  ) {
    this.folders = foldersOf(files);
    this.names = [...files.map(({ name }) => name), ...this.folders.keys()];
    const { places, isTyped, misses } = list.match(this.names);
    const isWanted = isTyped.slice(0, files.length);
    for (const [at, columns] of [...this.folders.values()].entries())
      for (const column of columns) isWanted[column]! |= isTyped[files.length + at]!;
    this.isWanted = isWanted;
    this.count = isWanted.reduce((total, one) => total + one, 0);
    this.places = places;
    this.misses = misses;
  }

  /** The wanted columns, with others drawn uniformly until there are `length`, in the store's order. */
  padded(random: Random, length: number = this.count): number[] {
    const { count, isWanted, files } = this;
    if (length < count)
      throw new InputError(
        `--pad-to ${length} is below the ${plural(count, "file")} that are asked for`,
      );
    requireInteger("--pad-to", length, count, files.length);
    const isAsked = isWanted.slice();
    let lacking = length - count;
    // At most `count` of these are wanted, so the others are enough.
    for (const column of distinct(random, length, files.length)) {
      const added = Math.min(lacking, 1 - isAsked[column]!);
      isAsked[column]! |= added;
      lacking -= added;
    }
    return range(files.length).filter((column) => isAsked[column] === 1);
  }

  /** No list of so many files has more folders on its paths. */
  mostFolders(length: number): number {
    let depth = 0;
    for (const folder of this.folders.keys())
      if (folder !== "/") depth = Math.max(depth, folder.split("/").length - 1);
    return Math.min(this.folders.size - 1, length * depth);
  }

  // The time that the rest takes depends on the names, so it must wait until the connections are closed.

  /** The wanted columns, in the order in which they were named. */
  inOrder(): number[] {
    const columns = [...this.places]
      .filter((place) => place >= 0)
      .flatMap((place) =>
        place < this.files.length ? [place] : this.folders.get(this.names[place]!)!,
      );
    return [...new Set(columns)];
  }

  whyUnknown(): string[] {
    const unknown = this.list.typed.filter((_, at) => this.places[at]! < 0);
    return whyUnknown(this.files, unknown);
  }

  /** Servers see how many files are asked for, and even at zero leakage that can name a folder. */
  noteOnCount(count: number): string | undefined {
    const { files, folders, names } = this;
    const isAlike = (name: string): boolean => folders.get(name)?.length === count;
    const own = [...this.places].map((place) => names[place]!).find(isAlike);
    if (!own || count === files.length) return undefined;
    // A folder that holds nothing but another stands for the same files.
    const alike = [...folders.keys()].filter(isAlike);
    const others = new Set(alike.map((name) => folders.get(name)![0])).size - 1;
    const effect =
      others === 0
        ? `no other folder has that many, so the count names ${quote(own)}`
        : `${plural(others, "other folder has", "other folders have")} that many, besides ${quote(own)}`;
    return `the servers see that ${plural(count, "file is", "files are")} asked for, and ${effect}; --pad-to changes the count`;
  }
}
