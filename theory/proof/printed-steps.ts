/**
 * The argument of the proof by parts in sentences, as `optimize --prove` and the report print it.
 * Their reader may not have seen docs/proof.md, so each term is explained before it is used.
 */

import type { WalkedDistribution } from "./distribution.ts";

const CROWDS =
  "The strategy divides the files into groups, called crowds, and may choose at random among several such divisions. A query is about the files of the wanted file's crowd only. The proof checked that each division has every file in exactly one crowd, and that the client finds the right crowd for every file.";

const COLUMNS =
  "A query is a matrix with one column for each file that it is about. The strategy sorts the possible columns into sets, called column classes: for example, the columns of dummies alone, and all the others. For each retrieval it makes a draw, without knowing which file is wanted: the draw has one column for each server, to be put later in the wanted file's place, and says how many of the other files get each column class. Those files then get their column classes in a uniformly random order, and each gets a random column from its column class.";

/** `listed` has an entry such as "3 draws with 1 column class" for each query distribution. */
const columnChecks = (listed: readonly string[]): string =>
  `The proof listed every column and every possible draw, for each way of drawing that the strategy uses (${listed.join("; ")}). It found that no column is in two column classes, and that at each server the wanted file's column is distributed like any other column of the same column class.`;

const CONCLUSIONS = {
  private: "So every query is equally likely whichever file is wanted, and nothing leaks.",
  crowds:
    "So a query shows which crowd the wanted file is in, and nothing more. The leakage is computed from the crowds' sizes, and from how often a server is asked about each.",
  columnClasses:
    "So a server can favour the files of one column class over those of another, but cannot choose between files of the same column class. How much a query tells depends only on its number of rows, and on how many of its columns are in each column class. The leakage and the rate are computed from the probabilities of those counts.",
};

/** `isOneCrowd` says that every split has all the files in a single crowd. */
export function stepsOf(
  distributions: readonly WalkedDistribution[],
  isOneCrowd: boolean,
): string[] {
  const summaries = (isLinear: boolean): string[] => [
    ...new Set(
      distributions
        .filter(({ columnClasses }) => isLinear === (columnClasses === undefined))
        .map(({ summary }) => summary),
    ),
  ];
  const listed = summaries(false);
  const showsOnlyCrowd = distributions.every((one) => one.showsOnlyCrowd);
  return [
    ...(isOneCrowd ? [] : [CROWDS]),
    ...summaries(true),
    ...(listed.length > 0 ? [COLUMNS, columnChecks(listed)] : []),
    CONCLUSIONS[showsOnlyCrowd ? (isOneCrowd ? "private" : "crowds") : "columnClasses"],
  ];
}
