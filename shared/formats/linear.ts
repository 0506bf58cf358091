/**
 * Writes and reads the body of `POST /v1/linear`, a query for linear combinations of stripes. After
 * the header comes one field symbol for each row, file and stripe, with the stripe changing
 * fastest. Over GF(2^8), 2 rows for 3 files of 2 stripes take 12 bytes after the header.
 */

import { InputError } from "../errors.ts";
import type { Field } from "../field/field.ts";
import { symbolAt, toBlock } from "../field/symbols.ts";
import { HEADER_BYTES, readHeader, requireEntries, requireLength, writeHeader } from "./header.ts";
import { split } from "./layout.ts";
import { type Query, queryOf } from "./query.ts";

export const linearBytes = (field: Field, coefficients: number): number =>
  HEADER_BYTES + coefficients * field.symbolBytes;

export function writeLinear(query: Query, field: Field): Uint8Array | undefined {
  const { form, count, rows } = query;
  if (form.kind !== "linear") return undefined;
  const body = writeHeader(query, linearBytes(field, rows.length * count * form.stripes));
  for (const [at, block] of split(body.subarray(HEADER_BYTES), rows.length).entries())
    toBlock(field, rows[at]!, block);
  return body;
}

export function readLinear(body: Uint8Array, M: number, field: Field): Query {
  const { first, count, height, stripes } = readHeader(body, M, HEADER_BYTES, 1);
  requireEntries(height * count * stripes);
  requireLength(body, linearBytes(field, height * count * stripes));
  const coefficients = body.subarray(HEADER_BYTES);
  if (!field.contains(coefficients))
    throw new InputError(`a coefficient is not below ${field.order}, the order of the field`);
  const rows = split(coefficients, height).map((block) =>
    field.symbolBytes === 1
      ? block
      : new Uint16Array(count * stripes).map((_, at) => symbolAt(field, block, at)),
  );
  return queryOf({ kind: "linear", stripes, outside: field.order }, { first, count }, rows);
}
