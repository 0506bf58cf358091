/**
 * A budget tells the optimiser what to aim for: the highest rate within an amount of leakage, or
 * the least leakage at a rate. `--leakage 0.5` is { kind: "leakageBits", amount: 0.5 }, and `--rate
 * 0.8` is { kind: "rate", amount: 0.8 }.
 */

import { InputError } from "../../shared/errors.ts";
import { type Shape, showShape } from "../../shared/shape.ts";
import { MEASURE_KEYS, MEASURES, type Measure } from "./measures.ts";

export type BudgetKind = Measure | "rate";

export interface Budget {
  readonly kind: BudgetKind;
  readonly amount: number;
}

export const NO_LEAKAGE: Budget = { kind: "leakageBits", amount: 0 };

export const BUDGET_KINDS: readonly BudgetKind[] = [...MEASURE_KEYS, "rate"];

export const flagOf = (kind: BudgetKind): string =>
  kind === "rate" ? "--rate" : MEASURES[kind].budget.flag;

/** The measure that a budget spends. A rate is reached at the least maximal leakage. */
export const measureOf = (kind: BudgetKind): Measure => (kind === "rate" ? "leakageBits" : kind);

/**
 * Turns a budget of zero in any measure into zero maximal leakage. They mean the same, that the
 * query is independent of the file, and every scheme accepts a budget in maximal leakage.
 */
export const normaliseBudget = (budget: Budget): Budget =>
  budget.kind !== "rate" && budget.amount === 0 ? NO_LEAKAGE : budget;

/** A rate is shown to six places, and typing the highest one back must not be refused. */
const RATE_SLACK = 1e-6;

export function requireValid({ kind, amount }: Budget): void {
  if (kind === "rate") {
    if (amount > 0 && amount <= 1) return;
    throw new InputError(`a rate must be above 0 and at most 1, got ${amount}`);
  }
  if (amount >= 0) return;
  const least =
    MEASURES[kind].unit === "bits"
      ? "a leakage must be 0 bits"
      : `${MEASURES[kind].name} must be 0`;
  throw new InputError(`${least} or more, got ${amount}`);
}

/** Refuses a rate above the highest that the scheme reaches at any leakage. */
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

/**
 * The largest L = 2^(maximal leakage) that a budget allows: 1 bit allows L = 2. It is capped at M,
 * where the server learns exactly which file is wanted.
 */
export const allowedL = ({ M }: Shape, leakageBits: number): number =>
  Math.min(M, 2 ** leakageBits);
