/**
 * Reads a set of queries as equations, whatever scheme made them.
 *
 * In each row, the servers that answer all get the same entries for the unwanted files: the
 * *cover*. *Helpers* get a dummy for the wanted file, so they return the cover's codeword alone.
 * *Carriers* return it plus their share of one wanted stripe. Servers are numbered as the queries.
 */

import { differences, entryOf, leadersOf, type Query } from "../../shared/formats/query.ts";
import { flatten, largest, times } from "../../shared/numbers.ts";

export interface RowEquations {
  /** K of them, or none if the row has no cover. */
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
  const leaders = queries.map(leadersOf);
  const sources = times(stripes, (): number[] => []);
  const rows = times(height, (at): RowEquations => {
    const helpers: number[] = [];
    const carriers: RowEquations["carriers"][number][] = [];
    const stripeOf = (query: Query, file: number): number =>
      Math.min(stripes, entryOf(query, at, file));
    let model: Query | undefined;
    for (const [server, query] of queries.entries()) {
      if ((leaders[server]![at] ?? -1) < 0) continue;
      model ??= query;
      if (doubtful.some((file) => stripeOf(model!, file) !== stripeOf(query, file)))
        throw undecodable(`covers differ in row ${at}`);
      const stripe = stripeOf(query, wanted);
      const known = sources[stripe];
      if (!known) helpers.push(server);
      else if (known.length < K && !known.includes(server)) {
        carriers.push({ server, stripe, turn: known.push(server) - 1 });
      }
    }
    if (carriers.length === 0) return { helpers: [], carriers };
    if (helpers.length < K && hasCover(model!, at, wanted)) {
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
