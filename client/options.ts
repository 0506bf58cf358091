/**
 * The options that `connect` shares with the rest of the library (library/options.ts), and the rules for
 * telling a misspelt option from a harmless one. It stands here so that a web page can load it alone.
 */

import * as z from "zod/mini";
import { DEFAULTS } from "../shared/defaults.ts";
import { InputError } from "../shared/errors.ts";
import { type Guard, type OptionRules, TYPES } from "../shared/options.ts";
import { BUDGET_KINDS, type Budget, type BudgetKind } from "../theory/strategy/budget.ts";
import { DEMAND_KEYS, DEMANDS, type Demands, demandsIn } from "../theory/strategy/setting.ts";
import type { Policy } from "./retrieval/planner.ts";

/**
 * Give at most one budget: `leakageBits`, `epsilon`, `mutualInformationBits` or `rate`. With none,
 * the budget is zero leakage.
 */
export interface BudgetOptions extends Partial<Demands & Readonly<Record<BudgetKind, number>>> {
  /** One of those in docs/schemes.md, or auto (the default). */
  readonly scheme?: string;
}

/** The kinds of budget that the caller has given a value for. */
export const kindsIn = (options: BudgetOptions): BudgetKind[] =>
  BUDGET_KINDS.filter((kind) => options[kind] !== undefined);

export function budgetOf(options: BudgetOptions): Budget {
  const [kind = "leakageBits", other] = kindsIn(options);
  if (other) throw new InputError(`give ${kind} or ${other}, not both`);
  return { kind, amount: options[kind] ?? 0 };
}

export const schemePolicyOf = (options: BudgetOptions): Policy => ({
  scheme: options.scheme ?? DEFAULTS.scheme,
  budget: budgetOf(options),
  ...demandsIn(options),
});

const { string, boolean, number, function: callback } = TYPES;

/**
 * An option that may be left out, or be null, which means the same. A few options use `z.optional`
 * instead and so refuse null, because ignoring them is unsafe: an `exclude` that is null by mistake
 * would publish files.
 */
export const maybe = z.nullish;

const isPem = (value: unknown): boolean => typeof value === "string" || value instanceof Uint8Array;
export const pem = z.custom((value) => [value].flat().every(isPem), "PEM, in a string or a Buffer");

/** Makes an optional member for each of the `keys`. */
export const each = <Key extends string>(
  keys: readonly Key[],
  typeOf: (key: Key) => z.ZodMiniType,
): z.core.$ZodShape => Object.fromEntries(keys.map((key) => [key, maybe(typeOf(key))]));

export const demands = each(DEMAND_KEYS, (key) => (DEMANDS[key].value ? number : boolean));
export const budget = {
  scheme: maybe(string),
  ...each(BUDGET_KINDS, () => number),
  ...demands,
};

export const client = {
  storeId: z.optional(string),
  token: maybe(string),
  ca: maybe(pem),
  timeoutMs: maybe(number),
  minSpeed: maybe(number),
  noRestart: maybe(boolean),
};

const forRetrievals = (key: string): string =>
  `a store does not keep \`${key}\`, so give it to each retrieval`;
const forEncode = (key: string): string =>
  `give \`${key}\` to encode, which decides what is published`;

/**
 * The options that protect privacy or keep something from being published. An unknown option that
 * resembles one of them is refused, whereas other unknown options only get a warning.
 * - `words` matches other names that a caller might guess, in lower case and with no separators. So
 *   `max_leakage` is recognised as an attempt at `leakageBits`.
 * - `elsewhere` is the advice when the option goes to a function that does not take it. That is
 *   only a warning, since programs often pass one object of options to several functions.
 * - `refusedBy` names a function that refuses it instead, because ignoring it there would do harm.
 */
const GUARDS: Readonly<Record<string, Guard>> = {
  ...Object.fromEntries([...BUDGET_KINDS, ...DEMAND_KEYS].map((key) => [key, {}])),
  leakageBits: { words: /leak|privacy|^(max)?(budget|bits)/ },
  epsilon: { words: /epsilon|^(eps|ε)$/ },
  mutualInformationBits: { words: /mutual|^mi(bits)?$/ },
  rate: { words: /^(min|target)rate$/ },
  collude: { words: /col+u[ds]|coalition|^t$/, elsewhere: forRetrievals("collude") },
  smallestCrowd: { words: /crowd|anonymity/, elsewhere: forRetrievals("smallestCrowd") },
  repeatable: { words: /repeatab|^repeat(ed|s)?$/, elsewhere: forRetrievals("repeatable") },
  spare: { words: /^spare/ },
  strategy: { words: /^strategy(file|path)$/ },
  padTo: {
    words: /^pad(ding|ded)?(to.*|count|files)?$/,
    elsewhere: "only retrieveAll and lookupAll take `padTo`",
    refusedBy: "retrieve",
  },
  noRestart: { words: /restart/ },
  cache: { words: /^(no|use|disable)cache$/ },
  storeId: {},
  exclude: {
    words: /^exclu|^(ignored?s?|skip|omit|except|filter)(patterns?|globs?|list)?$/,
    elsewhere: forEncode("exclude"),
  },
  excludeFrom: {
    words: /^exclu.*(from|file$)|ignore(from|files?)$|gitignore/,
    elsewhere: forEncode("excludeFrom"),
  },
  dryRun: {
    elsewhere: "only the command `wpir encode --dry-run` makes a dry run",
    refusedBy: "encode",
  },
  token: { words: /token$|^(auth|authorization|bearer|password|secret|apikey)$/ },
  tls: { words: /^(tls|ssl)|^(https|secure|cert|certificate|key)$/ },
  ca: { words: /^(tls|root)?ca(s|certs?|file|path)?$/ },
};

/**
 * Names that a caller might use for the remaining options, so that a warning can suggest the right
 * one. They are the names of the command's flags, and a few common guesses.
 */
const OTHER_NAMES: Readonly<Record<string, RegExp>> = {
  M: /^files$/,
  N: /^servers$/,
  K: /^dimension$/,
  folder: /^(dir|directory)$/,
  out: /^(output|into)$/,
  into: /^(out|output|dir)$/,
  servers: /^urls?$/,
  timeoutMs: /^timeout/,
};

export const rulesFor = (name: string, shape: z.core.$ZodShape): OptionRules => ({
  name,
  schema: z.object({ ...shape, onWarning: maybe(callback) }),
  guards: GUARDS,
  words: OTHER_NAMES,
});
