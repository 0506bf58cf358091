/** What a user will spend, or must reach. */

import { InputError } from "../../shared/errors.ts";
import { type Shape, showShape } from "../../shared/shape.ts";

export type Budget = { readonly leakageBits: number } | { readonly rate: number };

/** A rate is shown to six places, and typing the highest one back must not be refused. */
const RATE_SLACK = 1e-6;

export function requireValid(budget: Budget): void {
  if ("rate" in budget) {
    if (budget.rate > 0 && budget.rate <= 1) return;
    throw new InputError(`a rate must be above 0 and at most 1, got ${budget.rate}`);
  }
  if (!(budget.leakageBits >= 0)) {
    throw new InputError(`a leakage must be 0 bits or more, got ${budget.leakageBits}`);
  }
}

export function requireReachable(
  scheme: string,
  shape: Shape,
  rate: number,
  highest: number,
): void {
  if (rate <= highest + RATE_SLACK) return;
  throw new InputError(
    `${scheme} cannot reach rate ${rate} at ${showShape(shape)}; its highest is ${highest.toFixed(6)}`,
  );
}

/** The most that the budget lets L be. No query can leak more than the file. */
export const allowedL = ({ M }: Shape, leakageBits: number): number =>
  Math.min(M, 2 ** leakageBits);
