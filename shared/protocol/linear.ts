/** The body of `POST /v1/linear`: after the header, a coefficient for each row, file and stripe. */

import { InputError } from "../errors.ts";
import type { Field } from "../field/field.ts";
import { symbolAt, toBlock } from "../field/symbols.ts";
import { HEADER_BYTES, readHeader, requireLength, writeHeader } from "./header.ts";
import { split } from "./layout.ts";
import type { Question } from "./question.ts";

export const linearBytes = (field: Field, coefficients: number): number =>
  HEADER_BYTES + coefficients * field.symbolBytes;

export function writeLinear(question: Question, field: Field): Buffer {
  const { rows, count, stripes } = question;
  const body = writeHeader(question, linearBytes(field, rows.length * count * stripes));
  for (const [at, block] of split(body.subarray(HEADER_BYTES), rows.length).entries())
    toBlock(field, rows[at]!, block);
  return body;
}

export function readLinear(body: Buffer, M: number, field: Field): Question {
  const { first, count, height, stripes } = readHeader(body, M, HEADER_BYTES, true);
  requireLength(body, linearBytes(field, height * count * stripes));
  const coefficients = body.subarray(HEADER_BYTES);
  if (!field.contains(coefficients))
    throw new InputError(`a coefficient is not below ${field.order}, the order of the field`);
  const rows = split(coefficients, height).map((block) =>
    field.symbolBytes === 1
      ? block
      : new Uint16Array(count * stripes).map((_, at) => symbolAt(field, block, at)),
  );
  return { first, count, stripes, outside: field.order, isLinear: true, rows };
}
