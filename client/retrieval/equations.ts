/**
 * Reads a set of queries as equations, whatever scheme made them.
 *
 * In each row, the servers that answer all get the same entries for the unwanted files: the
 * *cover*. *Helpers* get a dummy for the wanted file, so they return the cover's codeword alone.
 * *Carriers* return it plus their share of one wanted stripe. Servers are numbered as the queries.
 */
import { largest, times } from "../../shared/numbers.ts";
import { isAnswered, type Query } from "../../shared/protocol/query.ts";

export interface Row {
  /** K of them, or none if the row has no cover. */
  readonly helpers: readonly number[];
  /** `slot` counts the earlier shares of the same stripe. */
  readonly carriers: readonly { server: number; stripe: number; slot: number }[];
}

export interface Equations {
  readonly rows: readonly Row[];
  /** For each stripe, the K servers that carry a share of it, by slot. */
  readonly sources: readonly (readonly number[])[];
}

const undecodable = (reason: string): Error =>
  new Error(`the strategy's queries cannot be decoded: ${reason}`);

function sameCover(
  a: readonly number[],
  b: readonly number[],
  wanted: number,
  stripes: number,
): boolean {
  for (let file = 0; file < a.length; file++) {
    if (a[file] !== b[file] && file !== wanted && Math.min(a[file]!, b[file]!) < stripes)
      return false;
  }
  return true;
}

/** Throws, before anything is sent, if the queries do not determine the file. */
export function equationsOf(
  queries: readonly Query[],
  wanted: number,
  stripes: number,
  K: number,
): Equations {
  const sources = times(stripes, (): number[] => []);
  const rows = times(largest(queries.map((query) => query.length)), (at): Row => {
    const helpers: number[] = [];
    const carriers: { server: number; stripe: number; slot: number }[] = [];
    let cover: readonly number[] | undefined;
    for (const [server, query] of queries.entries()) {
      const row = query[at];
      if (!row || !isAnswered(row, stripes)) continue;
      cover ??= row;
      if (!sameCover(cover, row, wanted, stripes)) throw undecodable(`covers differ in row ${at}`);
      const stripe = row[wanted]!;
      const known = sources[stripe];
      if (!known) helpers.push(server);
      else if (known.length < K && !known.includes(server)) {
        carriers.push({ server, stripe, slot: known.push(server) - 1 });
      }
    }
    if (carriers.length === 0) return { helpers: [], carriers };
    const isCovered = cover!.some((entry, file) => entry < stripes && file !== wanted);
    if (isCovered && helpers.length < K) {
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
