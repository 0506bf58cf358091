/**
 * Works out how to decode the answers to a set of N queries for sums, from the queries alone and
 * whatever scheme made them. It runs on the client, and its result reveals the wanted file.
 *
 * In each row, all servers that answer get the same entries for the unwanted files, the cover, so
 * their sums over the cover form one codeword. A *helper* has a dummy for the wanted file, and
 * returns only its symbol of that codeword. A *carrier* returns its symbol plus its share of one
 * wanted stripe. K helpers determine the codeword, and subtracting it leaves the carriers' shares.
 * K shares determine a stripe. Servers are numbered by their place in the list of queries.
 *
 * For example, at (N, K) = (3, 2) a file has one stripe. If row 0 asks server 0 for it and row 1
 * asks server 1, then row 0 has helpers 1 and 2, row 1 has helpers 0 and 2, and `sources` is [[0,
 * 1]].
 */

import { differences, entryOf, leadersOf, type Query } from "../../shared/formats/query.ts";
import { flatten, largest, times } from "../../shared/numbers.ts";

export interface RowEquations {
  /** K servers. There are fewer only if the row has no cover to subtract, or no carrier. */
  readonly helpers: readonly number[];
  /** `turn` counts the earlier shares of the same stripe. */
  readonly carriers: readonly { server: number; stripe: number; turn: number }[];
}

export interface Equations {
  readonly rows: readonly RowEquations[];
  /** For each stripe, the K servers that carry a share of it, by turn. */
  readonly sources: readonly (readonly number[])[];
}

const undecodable = (reason: string): Error =>
  new Error(`the strategy's queries cannot be decoded: ${reason}`);

/** Whether a row names a stripe of some other file than the wanted one. */
const hasCover = ({ form, first, rows, picks }: Query, row: number, wanted: number): boolean =>
  picks.some((pick, at) => rows[row]![pick]! < form.stripes && first + at !== wanted);

/** Throws, before anything is sent, if the queries do not determine the file. */
export function equationsOf(queries: readonly Query[], wanted: number, K: number): Equations {
  if (queries.length === 0) throw undecodable("they name no file");
  const { stripes } = queries[0]!.form;
  const height = largest(queries.map(({ rows }) => rows.length));
  const tallest = queries.find(({ rows }) => rows.length === height)!;
  // Two covers can differ only where one of them differs from the tallest query's.
  const doubtful = [
    ...new Set(flatten(queries.map((query) => differences(tallest, query)))),
  ].filter((file) => file !== wanted);
  // A row's leader is negative if the row has only dummies. The server sends nothing for such a
  // row.
  const leaders = queries.map(leadersOf);
  const sources = times(stripes, (): number[] => []);
  const rows = times(height, (at): RowEquations => {
    const helpers: number[] = [];
    const carriers: RowEquations["carriers"][number][] = [];
    const stripeOf = (query: Query, file: number): number =>
      Math.min(stripes, entryOf(query, at, file));
    let reference: Query | undefined;
    for (const [server, query] of queries.entries()) {
      if ((leaders[server]![at] ?? -1) < 0) continue;
      reference ??= query;
      if (doubtful.some((file) => stripeOf(reference!, file) !== stripeOf(query, file)))
        throw undecodable(`covers differ in row ${at}`);
      const stripe = stripeOf(query, wanted);
      // A dummy is past the last stripe, so it has no list of sources.
      const known = sources[stripe];
      if (!known) helpers.push(server);
      else if (known.length < K && !known.includes(server)) {
        carriers.push({ server, stripe, turn: known.push(server) - 1 });
      }
    }
    if (carriers.length === 0) return { helpers: [], carriers };
    if (helpers.length < K && hasCover(reference!, at, wanted)) {
      throw undecodable(`row ${at} has ${helpers.length} servers with the cover alone, not ${K}`);
    }
    return { helpers: helpers.slice(0, K), carriers };
  });
  const short = sources.findIndex((servers) => servers.length < K);
  if (short >= 0) {
    throw undecodable(`stripe ${short} comes from ${sources[short]!.length} servers, not ${K}`);
  }
  return { rows, sources };
}
