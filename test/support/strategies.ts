/** The optimiser and the walks, with budgets and strategies as the library's users see them. */
import { expect } from "vitest";
import { Planner } from "../../client/retrieval/planner.ts";
import { toInnerStrategy, toPublicStrategy } from "../../library/strategy.ts";
import { Layout } from "../../shared/formats/layout.ts";
import { matrixOf } from "../../shared/formats/query.ts";
import { ROUTES } from "../../shared/formats/wire.ts";
import * as chooser from "../../theory/optimiser/choose.ts";
import * as file from "../../theory/optimiser/file.ts";
import { optimise } from "../../theory/optimiser/optimise.ts";
import * as recipes from "../../theory/optimiser/recipe.ts";
import { SCHEMES, schemeNamed } from "../../theory/schemes/index.ts";
import { BUDGET_KINDS } from "../../theory/strategy/budget.ts";
import * as enumerate from "../../theory/strategy/enumerate.ts";
import { drawQueries } from "../../theory/strategy/sampler.ts";
import { settingFor } from "../../theory/strategy/setting.ts";
import * as walk from "../../theory/strategy/walk.ts";

/** Those that send sums of stripes. Linear queries have tests of their own. */
export const ALL_SCHEMES = SCHEMES.map(({ name }) => name).filter((name) => name !== "star");
export const PAPER_SCHEMES = ["zyqt", "ztsl", "olr"];

export const shape = (M, N, K) => settingFor({ M, N, K });

function budgetOf(given) {
  if (typeof given === "number") return { kind: "leakageBits", amount: given };
  const kind = BUDGET_KINDS.find((one) => one in given);
  return { kind, amount: given[kind] };
}

const published = (optimum) => ({ ...optimum, strategy: toPublicStrategy(optimum.strategy) });

export const solve = async (name, dimensions, budget, options) =>
  published(await optimise(schemeNamed(name), shape(...dimensions), budgetOf(budget), options));

export const strategyFor = async (...request) => (await solve(...request)).strategy;

export const choose = async (name, setting, budget, options) =>
  published(await chooser.choose(name, settingFor(setting, setting), budgetOf(budget), options));

export const realise = (recipe) => toPublicStrategy(recipes.realise(recipe));

export const strategyDocument = (recipe, strategy) =>
  file.strategyDocument(recipe, toInnerStrategy(strategy));

export const plannerFor = ({ strategy, budget, ...rest }, store) =>
  new Planner(
    strategy ? { strategy: toInnerStrategy(strategy) } : { ...rest, budget: budgetOf(budget) },
    store,
  );

/** A restart's draw, as the members of a strategy that sample it. */
export const samplerOf = (drawn, M) => ({
  sample: (wanted, random) => drawQueries(drawn, wanted, random).map((query) => matrixOf(query, M)),
});

/** A copy with a `sample` of its own, which is proved by a walk of all its outcomes. */
export const walked = (strategy) => ({ ...strategy, sample: (...all) => strategy.sample(...all) });

/** A copy with too many outcomes to walk, so that only the queries of a run can judge it. */
export const unprovable = (strategy) => ({
  ...strategy,
  sample(wanted, random) {
    random.int(2 ** 32);
    return strategy.sample(wanted, random);
  },
});

const inMatrices = (list) =>
  function* (strategy) {
    for (const outcome of list(toInnerStrategy(strategy)))
      yield { ...outcome, queries: outcome.queries.map((one) => matrixOf(one, strategy.shape.M)) };
  };

export const outcomes = inMatrices(walk.outcomes);
export const querySets = inMatrices(enumerate.querySets);
export const countQuerySets = (strategy) => enumerate.countQuerySets(toInnerStrategy(strategy));

/** Within 1e-6, the precision of the reference values. */
export function expectClose(actual, expected, tolerance = 1e-6) {
  expect(Math.abs(actual - expected), `${actual} against ${expected}`).toBeLessThanOrEqual(
    tolerance,
  );
}

/** A packed store of files with these sizes, and no data. */
export function packedSetting(sizes, N, K, field = 256) {
  const files = sizes.toSorted((a, b) => b - a).map((size) => ({ size }));
  const layout = new Layout({ version: 2, field, N, K, files });
  return settingFor({ M: files.length, N, K, layout });
}

/** Servers as a planner sees them. */
export const live = (count) =>
  Array.from({ length: count }, (_, at) => ({ index: at + 1, routes: ROUTES }));
