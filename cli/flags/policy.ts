/**
 * The flags that say which strategy to use, and their translation into policies: a scheme with a
 * budget and demands, or else a strategy file. The flags of budgets and demands are made from the
 * tables in theory/strategy/, so a new measure or demand gets its flag with no change here.
 */

import { type Command, Option } from "commander";
import type { Policy } from "../../client/retrieval/planner.ts";
import { readInput } from "../../services/store/read-input.ts";
import { DEFAULTS } from "../../shared/defaults.ts";
import { InputError } from "../../shared/errors.ts";
import { parseStrategyFile } from "../../theory/optimiser/file.ts";
import { realise } from "../../theory/optimiser/recipe.ts";
import { notForTables, requireFitForTable } from "../../theory/optimiser/table.ts";
import { SCHEMES } from "../../theory/schemes/index.ts";
import type { Recipe } from "../../theory/schemes/scheme.ts";
import {
  BUDGET_KINDS,
  type Budget,
  type BudgetKind,
  flagOf,
  NO_LEAKAGE,
} from "../../theory/strategy/budget.ts";
import { MEASURES } from "../../theory/strategy/measures.ts";
import {
  DEMAND_KEYS,
  DEMANDS,
  type Demand,
  type Demands,
  demandsIn,
  requireKept,
} from "../../theory/strategy/setting.ts";
import { listOf, number, once, SPLIT_NUMBER, SPLIT_RATE, wholeNumber } from "../values.ts";

/**
 * The parsed flags. Each budget flag that was given adds a list of amounts, such as `leakage:
 * [0.5]`. Those keys come from a table, so they are not in this type, and `budgetsOf` reads them.
 */
export interface PolicyFlags extends Partial<Demands> {
  readonly scheme?: readonly string[];
  readonly strategy?: string;
}

/**
 * The key under which the argument parser stores a budget's flag, such as `leakage` for
 * `--leakage`.
 */
const keyOf = (kind: BudgetKind): string => new Option(flagOf(kind)).attributeName();

export const SCHEME_NAMES: string = [...SCHEMES.map(({ name }) => name), "auto"].join(", ");

export function addDemandFlags(command: Command, keys: readonly Demand[] = DEMAND_KEYS): void {
  command.optionsGroup("Guarantees:");
  for (const { flag, value, help, none } of keys.map((key) => DEMANDS[key]))
    if (value)
      command.option(`${flag} <${value.name}>`, `${help} (default: ${none})`, once(wholeNumber));
    else command.option(flag, help);
}

/**
 * With `sweep`, as in `simulate`, the scheme and the budget may be lists, such as `--leakage
 * 0,0.3`, and every combination is run. Without it, each is parsed into a list of one.
 */
export function addPolicyFlags(command: Command, sweep: boolean = false): void {
  const values = <T>(
    parse: (text: string) => T,
    splitDecimal: RegExp = SPLIT_NUMBER,
  ): ((text: string, earlier?: T[]) => T[]) =>
    once(sweep ? listOf(parse, splitDecimal) : (text: string): T[] => [parse(text)]);
  const more = sweep ? "; give a,b to run each" : "";
  command.optionsGroup("Budget, at most one:");
  for (const [at, kind] of BUDGET_KINDS.entries()) {
    const [unit, help] =
      kind === "rate"
        ? ["rate", "the rate to reach, at the least leakage"]
        : [MEASURES[kind].unit, MEASURES[kind].budget.help];
    command.addOption(
      new Option(`${flagOf(kind)} <${unit}>`, help + more)
        .argParser(values(number, kind === "rate" ? SPLIT_RATE : SPLIT_NUMBER))
        .conflicts([...BUDGET_KINDS.slice(at + 1).map(keyOf), "strategy"]),
    );
  }
  command.option("--strategy <file>", "a strategy file, as optimize --out writes", once(String));
  addDemandFlags(command);
  command
    .optionsGroup("Scheme:")
    .option("--scheme <name>", `${SCHEME_NAMES} (default: auto)${more}`, values(String));
}

/**
 * Reads the file of `--strategy`, if there is one. It refuses a file that does not meet the demands
 * in the flags, or that is for another scheme than `--scheme`.
 */
export function recipeOf(flags: PolicyFlags): Recipe | undefined {
  const { strategy, scheme = [] } = flags;
  if (strategy === undefined) return undefined;
  const recipe = parseStrategyFile(readInput(strategy, "the strategy file"));
  requireKept(flags, recipe.setting);
  const other = scheme.find(
    (name) => ![recipe.scheme.name, "auto"].includes(name.trim().toLowerCase()),
  );
  if (other === undefined) return recipe;
  throw new InputError(`the strategy file is for ${recipe.scheme.name}, but --scheme is ${other}`);
}

/** The budgets that were given. With none, the budget is zero leakage. */
export function budgetsOf(flags: PolicyFlags): Budget[] {
  const budgets = BUDGET_KINDS.flatMap((kind) => {
    const amounts: readonly number[] = Reflect.get(flags, keyOf(kind)) ?? [];
    return amounts.map((amount) => ({ kind, amount }));
  });
  return budgets.length > 0 ? budgets : [NO_LEAKAGE];
}

/** The strategy file's one policy, or else a policy for every pair of a scheme and a budget. */
export function policiesOf(flags: PolicyFlags): Policy[] {
  const recipe = recipeOf(flags);
  if (recipe) return [{ strategy: realise(recipe) }];
  const { scheme: schemes = [DEFAULTS.scheme] } = flags;
  return schemes.flatMap((scheme) =>
    budgetsOf(flags).map((budget) => ({ scheme, budget, ...demandsIn(flags) })),
  );
}

/** The flags that apply to a table. The others stay, unlisted, so that their refusal can give its reason. */
export function addTablePolicyFlags(command: Command): void {
  const earlier = command.options.length;
  addPolicyFlags(command);
  const leakage = flagOf("leakageBits");
  for (const option of command.options.slice(earlier)) {
    option.hideHelp(![leakage, DEMANDS.collude.flag, DEMANDS.spare.flag].includes(option.long!));
    if (option.long !== leakage) continue;
    option.description = "how many bits of the key's hash a server may learn (default: 0)";
    option.helpGroup("Budget:");
  }
}

/** Like `policiesOf`, but it refuses what a table cannot take, before any file is read. */
export function tablePoliciesOf(flags: PolicyFlags): Policy[] {
  if (flags.strategy !== undefined) throw notForTables("--strategy");
  for (const scheme of flags.scheme ?? [DEFAULTS.scheme])
    for (const budget of budgetsOf(flags)) requireFitForTable(scheme, budget, flags);
  return policiesOf(flags);
}
