/**
 * Turns a list of names of files and folders into the files that the servers are asked for. A file is
 * known by its column, which is its position in the store. A server can time the pause before the
 * first query, so the work done in it is the same however many of those files are really wanted, and
 * however many are padding (files asked for only to hide that number).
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
  /** The names of all the files, and then of all the folders. */
  private readonly names: readonly string[];
  /** For each typed name, its position in `names`, or −1. */
  private readonly places: Int32Array;

  constructor(
    private readonly files: readonly Named[],
    readonly list: NameList,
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

  /**
   * The wanted columns, with others drawn uniformly until there are `length`, in the store's order.
   * If files 1 and 4 are wanted and `length` is 3, it may give [1, 2, 4]. It always draws `length`
   * columns, so that its time does not show how many were needed.
   */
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

  /**
   * An upper bound on the folders along the paths of any `length` files, whichever they are. For 3
   * files in a store that is 2 folders deep, it is 6, or the number of the store's folders if that is
   * less.
   */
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

  /**
   * A warning if `count`, the number of files asked for, is the size of a folder that was named.
   * Servers see that number even at zero leakage: if only one folder has 17 files, asking for 17
   * points to it.
   */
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
