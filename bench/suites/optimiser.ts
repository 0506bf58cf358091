/**
 * Times `wpir optimize` as a whole process. It also times the solver alone on two linear programmes
 * with the same optimum: the literal one, which has a variable for each strategy as in the paper,
 * and the reduced one that we use, which merges strategies that are symmetric.
 */

import { smallest } from "../../shared/numbers.ts";
import type { SolverOptions } from "../../theory/optimiser/highs.ts";
import { reducedProgramme } from "../../theory/optimiser/reduced.ts";
import { withSolver } from "../../theory/optimiser/solver.ts";
import { olr } from "../../theory/schemes/olr.ts";
import { literalProgramme } from "../../theory/schemes/paper/literal.ts";
import type { Programme } from "../../theory/strategy/programme.ts";
import { settingFor } from "../../theory/strategy/setting.ts";
import { listStrategies } from "../baselines/all-strategies.ts";
import {
  medians,
  node,
  seconds,
  showMs,
  type TableRow,
  underTime,
  underTimeMore,
  WPIR,
  words,
} from "../measure.ts";

/** Each is a scheme, M, N, K, and the target in seconds. The budget is 0.4 · log2 M bits. */
const CASES = [
  ["zyqt", 3, 5, 3, 1],
  ["zyqt", 30, 3, 2, 1],
  ["olr", 12, 3, 2, 1],
  ["pattern", 5, 5, 3, 1],
  ["olr", 4, 5, 3, 3],
  ["pattern", 100, 3, 2, 3],
  ["mix", 100_000, 5, 3, 0.5],
] as const;

/** Settings of the solver. To be fair to the literal programme, its fastest one counts. */
const SETTINGS = ["simplex", "ipm"].flatMap((solver) =>
  ["on", "off"].map((presolve) => ({ solver, presolve })),
);

async function againstLiteral(): Promise<TableRow> {
  const shape = settingFor({ M: 3, N: 5, K: 3 });
  // Minimise the download cost, while L = 2^leakage stays within the budget.
  const goal = { weights: { cost: 1, L: 0 }, caps: { L: 2 ** (0.4 * Math.log2(shape.M)) } };
  const costs: number[] = [];
  const solving = (programme: Programme, options: SolverOptions) => (): Promise<number> =>
    seconds(async () =>
      costs.push(await withSolver(programme, options, (solve) => solve(goal).cost)),
    );
  const literal = literalProgramme(olr.rules!, shape, listStrategies(olr.rules!, shape));
  const [reduced, ...others] = await medians(
    5,
    solving(reducedProgramme(olr, shape).programme, {}),
    ...SETTINGS.map((settings) => solving(literal, { settings })),
  );
  if (costs.some((cost) => Math.abs(cost - costs[0]!) > 1e-6)) throw new Error("the optima differ");
  const best = smallest(others);
  const { solver, presolve } = SETTINGS[others.indexOf(best)]!;
  const ratio = best / reduced;
  return {
    work: `solve olr (3, 5, 3), against literal (${solver}, presolve ${presolve})`,
    measured: showMs(reduced),
    baseline: showMs(best),
    ratio,
    target: "≥ 25",
    met: ratio >= 25,
  };
}

export async function* optimiser(): AsyncGenerator<TableRow> {
  for (const [scheme, M, N, K, limit] of CASES) {
    const flags = `--scheme ${scheme} -M ${M} -N ${N} -K ${K} --leakage ${0.4 * Math.log2(M)}`;
    const [time] = await medians(5, () => seconds(() => node(WPIR, "optimize", ...words(flags))));
    yield underTime(`optimize ${scheme} (${M}, ${N}, ${K})`, time, limit);
  }
  const large = "optimize -M 100000 --leakage 10";
  const [time] = await medians(5, () => seconds(() => node(WPIR, ...words(large))));
  yield underTime(large, time, 0.5);
  for (const [name, flags, most] of [
    ["(3, 5, 3)", "-M 3 --leakage 0.951", 1],
    ["(1000000, 5, 3)", "-M 1000000 --leakage 10", 0.2],
  ] as const) {
    const plain = words(`optimize -N 5 -K 3 ${flags}`);
    const [withBound, without] = await medians(
      5,
      () => seconds(() => node(WPIR, ...plain, "--bound")),
      () => seconds(() => node(WPIR, ...plain)),
    );
    yield underTimeMore(`optimize --bound ${name}, against none`, withBound, without, most);
  }
  yield await againstLiteral();
}
