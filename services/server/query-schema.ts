/**
 * Validates a query that is sent as JSON. For three files, `{"stripes": 2, "query": [[1, 2, 0]]}`
 * asks for stripe 1 of the first file plus stripe 0 of the third; the entry 2 is a dummy.
 */

import * as z from "zod/mini";
import type { Matrix } from "../../shared/field/field.ts";
import { LIMITS } from "../../shared/limits.ts";

/**
 * The most rows, and the most stripes, that a query may have. Neither exceeds the number of
 * servers.
 */
const MOST_ROWS_OR_STRIPES = LIMITS.servers;

/**
 * Describes the first mistake in a matrix, if any. It gives the position but never the entry, which
 * is part of the query. A nested zod schema would list every mistake, possibly millions of them.
 */
function firstMistakeIn(query: unknown, M: number): string | undefined {
  if (!Array.isArray(query)) return "expected a list of rows";
  if (query.length < 1 || query.length > MOST_ROWS_OR_STRIPES)
    return `expected 1 to ${MOST_ROWS_OR_STRIPES} rows, got ${query.length}`;
  for (const [at, row] of query.entries()) {
    if (!Array.isArray(row)) return `row ${at} is not a list`;
    if (row.length !== M)
      return `row ${at} has ${row.length} entries, expected ${M}, one for each file`;
    const bad = row.findIndex((entry) => !Number.isSafeInteger(entry) || entry < 0);
    if (bad >= 0) return `row ${at}, entry ${bad} is not a whole number of 0 or more`;
  }
  return undefined;
}

export interface QueryBody {
  readonly stripes: number;
  readonly query: Matrix;
}

/** The body of `POST /v1/query`, for a store of M files. */
export function queryBodySchema(M: number): z.ZodMiniType<QueryBody> {
  const badStripes = `expected a whole number from 1 to ${MOST_ROWS_OR_STRIPES}`;
  const stripes = z
    .int(badStripes)
    .check(z.gte(1, badStripes), z.lte(MOST_ROWS_OR_STRIPES, badStripes));
  const query = z.custom<Matrix>((value) => firstMistakeIn(value, M) === undefined, {
    error: ({ input }: { input?: unknown }): string | undefined => firstMistakeIn(input, M),
  });
  z.globalRegistry.add(query, {
    description: "Rows of one entry for each file. An entry of `stripes` or more is a dummy.",
    type: "array",
    minItems: 1,
    maxItems: MOST_ROWS_OR_STRIPES,
    items: { type: "array", minItems: M, maxItems: M, items: { type: "integer", minimum: 0 } },
  });
  return z.object({ stripes, query }, 'expected an object with "stripes" and "query"');
}
