/**
 * Chooses the HTTP route that carries a query, and says how the server reads it back. A client
 * takes the first binary route that its server lists and that can carry the query, and otherwise
 * sends the full matrix as JSON, which older servers read too. A query for the whole shard needs no
 * body, and goes to `/v1/shard`.
 */

import type { Field, Matrix } from "../field/field.ts";
import { readCompact, writeCompact } from "./compact.ts";
import { readDiagonal, writeDiagonal } from "./diagonal.ts";
import { readLinear, writeLinear } from "./linear.ts";
import { formFor, inOrder, isWholeShard, matrixOf, type Query, queryOf } from "./query.ts";

interface BinaryRoute {
  readonly summary: string;
  /** Undefined if the route cannot carry this query. */
  write(query: Query, M: number, field: Field): Uint8Array | undefined;
  read(body: Uint8Array, M: number, field: Field): Query;
}

export const COMPACT_ROUTE = "/v1/compact";
export const LINEAR_ROUTE = "/v1/linear";

/** In the order in which a client tries them. */
export const BINARY_ROUTES: Readonly<Record<string, BinaryRoute>> = {
  "/v1/diagonal": {
    summary: "As /v1/query, for a range of diagonal columns that take one digit each",
    write: writeDiagonal,
    read: readDiagonal,
  },
  [COMPACT_ROUTE]: {
    summary: "As /v1/query, for a range of columns whose entries are packed into bits",
    write: writeCompact,
    read: readCompact,
  },
  [LINEAR_ROUTE]: {
    summary:
      "Segment by segment, each row's sum of coefficient times stripe over a range of columns",
    write: (query: Query, _M: number, field: Field): Uint8Array | undefined =>
      writeLinear(query, field),
    read: readLinear,
  },
};

/** The binary routes that a server of this release lists in `GET /v1/store`. */
export const ROUTES: readonly string[] = Object.keys(BINARY_ROUTES);

export interface Message {
  readonly route: string;
  /** The body of a POST. */
  readonly payload?: string | Uint8Array;
}

/**
 * The request for a query. It must depend only on the query and on public facts (the store, and the
 * routes that the server has `listed`), or its route or length could reveal more about the wanted
 * file than the query does.
 */
export function messageFor(
  query: Query,
  M: number,
  field: Field,
  listed: readonly string[],
): Message {
  if (isWholeShard(query, M)) return { route: "/v1/shard" };
  for (const route of ROUTES) {
    const payload = listed.includes(route) && BINARY_ROUTES[route]!.write(query, M, field);
    if (payload) return { route, payload };
  }
  // A server that is asked nothing while others send their shards gets a row of dummies.
  const body = { stripes: query.form.stripes || 1, query: matrixOf(query, M) };
  return { route: "/v1/query", payload: JSON.stringify(body) };
}

/** It has no rows, and so needs no pick for each file, of which a table may have millions. */
export const wholeShardQuery = (M: number): Query => ({
  form: formFor(0, 1),
  first: 0,
  count: M,
  rows: [],
  picks: inOrder(0),
});

/** The query in a JSON body, which must already have been checked. */
export const fullQuery = (
  { stripes, query }: { stripes: number; query: Matrix },
  M: number,
): Query => queryOf(formFor(stripes, stripes), { first: 0, count: M }, query);

/** The inverse of `messageFor`, for a server that trusts its client. */
export function queryIn({ route, payload }: Message, M: number, field: Field): Query {
  if (payload === undefined) return wholeShardQuery(M);
  return typeof payload === "string"
    ? fullQuery(JSON.parse(payload), M)
    : BINARY_ROUTES[route]!.read(payload, M, field);
}
