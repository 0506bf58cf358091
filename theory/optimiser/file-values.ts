/** What the parts of a strategy file share. */

import * as z from "zod/mini";
import { InputError } from "../../shared/errors.ts";
import { parseFraction } from "../../shared/text.ts";

export const WHAT = "the strategy file";

export const malformed = (reason: string): InputError =>
  new InputError(`${WHAT} is malformed: ${reason}`);

const asNumber = (value: unknown): unknown =>
  typeof value === "string" ? parseFraction(value) : value;
const notProbability = 'expected a probability from 0 to 1, such as 0.25 or "1/3"';

export const probability = z.pipe(
  z.transform(asNumber),
  z.number(notProbability).check(z.gte(0, notProbability), z.lte(1, notProbability)),
);
