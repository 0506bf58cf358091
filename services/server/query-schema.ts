import * as z from "zod/mini";
import type { Matrix } from "../../shared/field/field.ts";
import { LIMITS } from "../../shared/limits.ts";

/** A code has fewer rows and stripes than servers. */
const MOST = LIMITS.servers;

/**
 * The first fault of a matrix, by its place and never by its value. A nested schema would describe
 * every one of millions of faults before it gave up.
 */
function faultOf(query: unknown, M: number): string | undefined {
  if (!Array.isArray(query)) return "expected a list of rows";
  if (query.length < 1 || query.length > MOST)
    return `expected 1 to ${MOST} rows, got ${query.length}`;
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
  const badStripes = `expected a whole number from 1 to ${MOST}`;
  const stripes = z.int(badStripes).check(z.gte(1, badStripes), z.lte(MOST, badStripes));
  const query = z.custom<Matrix>((value) => faultOf(value, M) === undefined, {
    error: ({ input }: { input?: unknown }): string | undefined => faultOf(input, M),
  });
  z.globalRegistry.add(query, {
    description: "Rows of one entry for each file. An entry of `stripes` or more is a dummy.",
    type: "array",
    minItems: 1,
    maxItems: MOST,
    items: { type: "array", minItems: M, maxItems: M, items: { type: "integer", minimum: 0 } },
  });
  return z.object({ stripes, query }, 'expected an object with "stripes" and "query"');
}
