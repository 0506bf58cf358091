/**
 * `thin`: uniform ZYQT, but each cover column is kept only with probability κ, and is otherwise all
 * dummies. With ν the chance that a uniform column is all dummies, κ = 1 / (1 + ν (e^ε − 1)) gives
 * that ε at any M. At K = 1 its rate is that of Zhao and others (arXiv 2501.12310).
 */

import * as z from "zod/mini";
import { lastPassing, logChoose, sum, times } from "../../shared/numbers.ts";
import type { Column, Query } from "../../shared/protocol/query.ts";
import { distinct, type Random } from "../../shared/random.ts";
import type { Shape } from "../../shared/shape.ts";
import { countedIn, type Part } from "../strategy/blend.ts";
import type { Budget } from "../strategy/budget.ts";
import type { Hand } from "../strategy/dealer.ts";
import { measure, type QueryClass } from "../strategy/measures.ts";
import type { Point } from "../strategy/programme.ts";
import { distinctColumns, shifts } from "./paper/rules.ts";
import type { FormulaScheme, Shares } from "./scheme.ts";
import { zyqt } from "./zyqt.ts";

/** A smaller κ could not be drawn exactly, and would buy nothing. */
const LEAST_KEPT = 1e-12;
const CURVE_POINTS = 16;

const logAllDummies = ({ n, k }: Shape): number => -logChoose(n, k);

const mostEpsilon = (shape: Shape): number =>
  Math.min(700, -Math.log(LEAST_KEPT) - logAllDummies(shape));

/** κ and 1 − κ, each to full precision. */
export function keptAndDropped(shape: Shape, epsilon: number): [kept: number, dropped: number] {
  const odds = Math.exp(logAllDummies(shape)) * Math.expm1(Math.min(epsilon, mostEpsilon(shape)));
  return [1 / (1 + odds), odds / (1 + odds)];
}

function thinPart(shape: Shape, budget: number): Part {
  const { M, n, k, r } = shape;
  const epsilon = Math.min(budget, mostEpsilon(shape));
  const [kept, dropped] = keptAndDropped(shape, epsilon);
  const nu = Math.exp(logAllDummies(shape));
  // The chance that a cover column has a real entry, and ln of the chance that it has none.
  const real = kept * (1 - nu);
  const logEmpty = Math.log(dropped + kept * nu);
  const logColumns = distinctColumns.logCount(shape);
  const logCover = (isEmpty: boolean): number =>
    Math.log(kept) - logColumns + (isEmpty ? epsilon : 0);
  const cover = (random: Random): Column =>
    random.pick([kept, dropped]) === 0
      ? distinctColumns.draw(shape, random)
      : distinct(random, k, k).map((at) => r + at);
  return {
    cost: 1 - (k / r) * Math.expm1((M - 1) * Math.log1p((-kept * r) / n)),
    L: -Math.expm1(M * Math.log1p(-real)) / kept + nu * Math.exp((M - 1) * logEmpty),
    deck: {
      kind: "letters",
      letters: [cover],
      // The wanted column is uniform already, so it needs no time sharing.
      hand: (random: Random): Hand => ({
        cover: [],
        wanted: shifts(shape, distinctColumns.draw(shape, random), 0),
      }),
      isShuffled: false,
      isRelabelled: false,
    },
    logsOf(query: Query): number[] | number {
      const columns = countedIn(query);
      if (columns.some(([column, files]) => files > 0 && !distinctColumns.has(shape, column)))
        return -Infinity;
      const logs = columns.map(([column]) => logCover(column.every((entry) => entry >= r)));
      const all = sum(columns.map(([, files], at) => files * logs[at]!));
      return logs.map((own) => all - own - logColumns);
    },
    // By the number of columns with a real entry, as far from its mean as has any weight.
    *classes(): Generator<QueryClass> {
      const reach = 40 * (1 + Math.sqrt(M * real * (1 - real)));
      for (
        let files = Math.max(1, Math.floor(M * real - reach));
        files < Math.min(M, M * real + reach);
        files++
      ) {
        const logCount =
          logChoose(M, files) + files * Math.log(real) + (M - files) * logEmpty - Math.log(kept);
        yield {
          logCount,
          senders: [
            { files, log: 0 },
            { files: M - files, log: -epsilon },
          ],
        };
      }
    },
    logQuerySets: (): number => M * logColumns,
  };
}

function best(shape: Shape, { kind, amount }: Budget): Shares {
  function passes(epsilon: number): boolean {
    const { cost, L, classes } = thinPart(shape, epsilon);
    if (kind === "rate") return 1 / cost <= amount;
    return kind === "leakageBits" ? L <= 2 ** amount : measure(classes!(), shape.M)[kind] <= amount;
  }
  const most = mostEpsilon(shape);
  const value = kind === "epsilon" ? Math.min(amount, most) : lastPassing(0, most, passes);
  return { parameter: { key: "thin", value } };
}

export const thin: FormulaScheme = {
  name: "thin",
  solvedBy: "formula",
  keeps: [],
  perfect: zyqt.perfect,
  hasDirect: (): boolean => false,
  takes: (): boolean => true,
  parameters: { thin: { version: 2, schema: z.number().check(z.gte(0)), part: thinPart } },
  best,
  // Its curve is smooth, so these are points on it.
  corners: (shape: Shape): Point[] =>
    times(CURVE_POINTS + 1, (at) =>
      thinPart(shape, (at / CURVE_POINTS) * (Math.log(shape.M) - logAllDummies(shape) + 6)),
    ),
};
