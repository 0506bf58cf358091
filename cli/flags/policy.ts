/** The flags that choose a strategy. */

import { type Command, Option } from "commander";
import type { Policy } from "../../client/retrieval/planner.ts";
import { readInput } from "../../services/store/read-input.ts";
import { DEFAULTS } from "../../shared/defaults.ts";
import { InputError } from "../../shared/errors.ts";
import { requireKept } from "../../theory/optimiser/choose.ts";
import { parseStrategyFile } from "../../theory/optimiser/file.ts";
import { type Recipe, realise } from "../../theory/optimiser/recipe.ts";
import { SCHEMES } from "../../theory/schemes/index.ts";
import { BUDGET_KINDS, type Budget, budgetIn } from "../../theory/strategy/budget.ts";
import { type Demands, demandsIn } from "../../theory/strategy/strategy.ts";
import { listOf, number, once, SPLIT_NUMBER, SPLIT_RATE, wholeNumber } from "../values.ts";

export interface PolicyFlags extends Demands {
  readonly scheme?: readonly string[];
  readonly leakage?: readonly number[];
  readonly rate?: readonly number[];
  readonly epsilon?: readonly number[];
  readonly mutualInformation?: readonly number[];
  readonly strategy?: string;
}

export const SCHEME_NAMES: string = [...SCHEMES.map(({ name }) => name), "auto"].join(", ");

export function addDemandFlags(command: Command): void {
  command
    .optionsGroup("Guarantees:")
    .option(
      "--smallest-crowd <files>",
      "hide every file among at least so many (default: 1)",
      once(wholeNumber),
    )
    .option(
      "--collude <T>",
      "keep the budget against any T servers together (default: 1)",
      once(wholeNumber),
    )
    .option(
      "--spare <S>",
      "survive d dead and e lying servers in one round, if 2e + d ≤ S (default: 0)",
      once(wholeNumber),
    );
}

/** With `sweep`, schemes and budgets are lists. */
export function addPolicyFlags(command: Command, sweep: boolean = false): void {
  const values = <T>(
    parse: (text: string) => T,
    splitDecimal: RegExp = SPLIT_NUMBER,
  ): ((text: string, earlier?: T[]) => T[]) =>
    once(sweep ? listOf(parse, splitDecimal) : (text: string): T[] => [parse(text)]);
  const more = sweep ? "; a,b sweeps" : "";
  const options = [
    new Option("--leakage <bits>", `the most that one server may learn (default: 0)${more}`)
      .argParser(values(number))
      .conflicts(["epsilon", "mutualInformation", "rate", "strategy"]),
    new Option("--epsilon <nats>", `a limit for every single query${more}`)
      .argParser(values(number))
      .conflicts(["mutualInformation", "rate", "strategy"]),
    new Option("--mutual-information <bits>", `a limit on the mean information${more}`)
      .argParser(values(number))
      .conflicts(["rate", "strategy"]),
    new Option("--rate <rate>", `the rate to reach, at the least leakage${more}`)
      .argParser(values(number, SPLIT_RATE))
      .conflicts("strategy"),
    new Option("--strategy <file>", "a strategy file, as optimize --out writes").argParser(
      once(String),
    ),
  ];
  command.optionsGroup("Budget, at most one:");
  for (const option of options) command.addOption(option);
  addDemandFlags(command);
  command
    .optionsGroup("Scheme:")
    .option("--scheme <name>", `${SCHEME_NAMES} (default: auto)${more}`, values(String));
}

export function recipeOf(flags: PolicyFlags): Recipe | undefined {
  const { strategy, scheme = [] } = flags;
  if (strategy === undefined) return undefined;
  const recipe = parseStrategyFile(readInput(strategy, "the strategy file"));
  requireKept(demandsIn(flags), recipe.shape);
  const other = scheme.find(
    (name) => ![recipe.scheme.name, "auto"].includes(name.trim().toLowerCase()),
  );
  if (other === undefined) return recipe;
  throw new InputError(`the strategy file is for ${recipe.scheme.name}, but --scheme is ${other}`);
}

export function budgetsOf({ leakage, epsilon, mutualInformation, rate }: PolicyFlags): Budget[] {
  const given = { leakageBits: leakage, epsilon, mutualInformationBits: mutualInformation, rate };
  const kind = BUDGET_KINDS.find((one) => given[one]) ?? "leakageBits";
  return (given[kind] ?? [0]).map((amount) => budgetIn(kind, amount));
}

/** One policy, or a sweep's: every scheme with every budget. */
export function policiesOf(flags: PolicyFlags): Policy[] {
  const recipe = recipeOf(flags);
  if (recipe) return [{ strategy: realise(recipe) }];
  const { scheme: schemes = [DEFAULTS.scheme] } = flags;
  return schemes.flatMap((scheme) =>
    budgetsOf(flags).map((budget) => ({ scheme, budget, ...demandsIn(flags) })),
  );
}
