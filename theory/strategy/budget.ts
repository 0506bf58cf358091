/** What a user will spend, or must reach. */

import { InputError } from "../../shared/errors.ts";
import { type Shape, showShape } from "../../shared/shape.ts";

/** The measures that a budget can be given in, with their flags. */
export const MEASURES = {
  leakageBits: "--leakage",
  epsilon: "--epsilon",
  mutualInformationBits: "--mutual-information",
} as const;

export type Measure = keyof typeof MEASURES;

export const BUDGET_KINDS = [...(Object.keys(MEASURES) as Measure[]), "rate"] as const;

export type BudgetKind = Measure | "rate";

/** Exactly one of the kinds. */
export type Budget = { [Kind in BudgetKind]: { readonly [Key in Kind]: number } }[BudgetKind];

export const budgetIn = (kind: BudgetKind, amount: number): Budget =>
  ({ [kind]: amount }) as Budget;

export function partsOf(budget: Budget): [kind: BudgetKind, amount: number] {
  const kind = BUDGET_KINDS.find((each) => each in budget) as BudgetKind;
  return [kind, (budget as Record<BudgetKind, number>)[kind]];
}

/** Nothing leaks in one measure if nothing leaks in another, and every scheme takes this one. */
export const plainly = (budget: Budget): Budget =>
  !("rate" in budget) && partsOf(budget)[1] === 0 ? { leakageBits: 0 } : budget;

/** The largest x from 0 to `most` that passes, for a test that passes up to some point. */
export function largestWithin(most: number, passes: (x: number) => boolean): number {
  if (passes(most)) return most;
  let [low, high] = [0, most];
  for (let step = 0; step < 60; step++) {
    const middle = (low + high) / 2;
    if (passes(middle)) low = middle;
    else high = middle;
  }
  return low;
}

/** A rate is shown to six places, and typing the highest one back must not be refused. */
const RATE_SLACK = 1e-6;

export function requireValid(budget: Budget): void {
  if ("rate" in budget) {
    if (budget.rate > 0 && budget.rate <= 1) return;
    throw new InputError(`a rate must be above 0 and at most 1, got ${budget.rate}`);
  }
  const [kind, amount] = partsOf(budget);
  if (!(amount >= 0))
    throw new InputError(
      `${kind === "epsilon" ? "ε must be 0" : "a leakage must be 0 bits"} or more, got ${amount}`,
    );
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
