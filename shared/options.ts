/**
 * Checks a function's options against its schema. The messages for a wrong type and for a misspelt
 * name both follow from that schema. It uses nothing of Node, so it also runs in a browser.
 */
import { distance } from "fastest-levenshtein";
import * as z from "zod/mini";
import { InputError } from "./errors.ts";
import { printable, quote } from "./text.ts";

/** The error message of every schema here says what was expected, in words that follow "must be". */
export const TYPES = {
  string: z.string("a string"),
  strings: z.array(z.string("a string"), "a list of strings"),
  boolean: z.boolean("true or false"),
  /** Unlike `z.number`, it takes Infinity, which is a valid budget or time-out. */
  number: z.custom<number>(
    (value) => typeof value === "number" && !Number.isNaN(value),
    "a number",
  ),
  function: z.custom<unknown>((value) => typeof value === "function", "a function"),
} as const;

/** An option whose silent loss would cost privacy, or publish something. */
export interface Guard {
  /** Other words for it, where a function takes it. They are in lower case, and run together. */
  readonly words?: RegExp;
  /** What a function that does not take the option advises instead. */
  readonly elsewhere?: string;
  /** The function that refuses it and does not merely warn, since ignoring it there would do harm. */
  readonly refusedBy?: string;
}

export interface OptionRules {
  /** The function's name, for messages. */
  readonly name: string;
  /** An inner `z.strictObject` has its unknown members reported as unknown options are. */
  readonly schema: z.ZodMiniObject;
  /** A near miss of one of these is refused. Any other unknown option is a warning. */
  readonly guards?: Readonly<Record<string, Guard>>;
  /** Other words for the options that are not guards, in the same form as a guard's. */
  readonly words?: Readonly<Record<string, RegExp>>;
  /** Refuse every unknown option. */
  readonly isStrict?: boolean;
}

type Bag = Record<string, unknown>;

/** It shows no number and no long string, since a value may be a token or a key. */
function describe(value: unknown): string {
  if (value === null || value === undefined || Number.isNaN(value)) return String(value);
  if (typeof value === "string" && value.length <= 24) return `the string ${quote(value)}`;
  if (Array.isArray(value)) return "a list";
  if (value instanceof Promise) return "a promise, which needs an await";
  return typeof value === "object" ? "an object" : `a ${typeof value}`;
}

const showPath = (name: string, path: readonly PropertyKey[]): string =>
  name + path.map((key) => (typeof key === "number" ? `[${key}]` : `.${String(key)}`)).join("");

/**
 * Refuses a value of the wrong type, and returns the names of any unknown members inside it.
 * `caller` is the function that was given it under `name`.
 */
export function checkValue(
  caller: string,
  name: string,
  schema: z.core.$ZodType,
  value: unknown,
): string[] {
  return (z.safeParse(schema, value).error?.issues ?? []).flatMap((issue) => {
    if (issue.code === "unrecognized_keys")
      return issue.keys.map((key) => showPath(name, [...issue.path, key]));
    const found = issue.path.reduce((inner, key) => Object(inner)[key], value);
    const place = `\`${showPath(name, issue.path)}\``;
    throw new InputError(
      found === undefined
        ? `${caller} needs ${place}, which must be ${issue.message}`
        : `${caller}: ${place} must be ${issue.message}, got ${describe(found)}`,
    );
  });
}

/** Makes `pad_to`, `--pad-to` and `PadTo` the same. */
const fold = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

const sortLetters = (word: string): string => [...word].sort().join("");

/** A short word is one edit from many others, so it must at least start with the same letter. */
function isTypo(typed: string, name: string): boolean {
  if (name.length >= 7) return distance(typed, name) <= 2;
  if (name.length < 3 || typed[0] !== name[0]) return false;
  return distance(typed, name) <= 1 || sortLetters(typed) === sortLetters(name);
}

/** The option that an unknown name most likely stands for. */
function meaningOf(
  key: string,
  { schema, guards = {}, words = {} }: OptionRules,
): string | undefined {
  const typed = fold(key);
  const names = [...Object.keys(schema.shape), ...Object.keys(guards)].sort(
    (a, b) => distance(typed, fold(a)) - distance(typed, fold(b)),
  );
  return (
    names.find((name) => typed === fold(name)) ??
    names.find((name) => isTypo(typed, fold(name))) ??
    names.find((name) => name in schema.shape && (guards[name]?.words ?? words[name])?.test(typed))
  );
}

/** What to say of an option that the schema does not have, and whether it may be ignored. */
function judgeUnknown(
  key: string,
  given: Bag,
  rules: OptionRules,
): { message: string; isRefused: boolean } {
  const { name, schema, guards = {} } = rules;
  const unknown = `${name} has no option \`${printable(key)}\``;
  const meant = meaningOf(key, rules);
  if (meant === undefined) return { message: unknown, isRefused: false };
  const guard = guards[meant];
  if (Object.hasOwn(schema.shape, meant)) {
    // Nothing is lost if the same value is also given under the right name.
    const isRefused = guard !== undefined && given[key] !== given[meant];
    return { message: `${unknown}; did you mean \`${meant}\`?`, isRefused };
  }
  if (!guard?.elsewhere) return { message: unknown, isRefused: false };
  const isRefused = guard.refusedBy === name && given[key] !== false;
  return { message: `${unknown}; ${guard.elsewhere}`, isRefused };
}

/**
 * Returns the options that the schema knows, without those that are null or undefined. An unknown one
 * is refused with an InputError, or else reported to the options' own `onWarning`.
 */
export function checkOptions<Options>(rules: OptionRules, options: Options | undefined): Options {
  const { name, schema, isStrict = false } = rules;
  const given = (options ?? {}) as Bag;
  if (typeof given !== "object" || Array.isArray(given) || given instanceof Promise)
    throw new InputError(`${name} takes its options as an object, got ${describe(given)}`);
  const isGiven = (key: string): boolean => given[key] !== undefined && given[key] !== null;
  const isKnown = (key: string): boolean => Object.hasOwn(schema.shape, key);

  const unknown = Object.keys(given)
    .filter((key) => !isKnown(key) && (isStrict || isGiven(key)))
    .map((key) => judgeUnknown(key, given, rules));
  const refused = unknown.find(({ isRefused }) => isRefused || isStrict);
  if (refused) throw new InputError(refused.message);

  const warnings = unknown.map(({ message }) => message);
  for (const [key, type] of Object.entries(schema.shape)) {
    // A misspelling explains a required option that is missing better than its absence does.
    const misspelt = warnings.find((message) => message.endsWith(`\`${key}\`?`));
    if (misspelt && !isGiven(key) && !z.safeParse(type, undefined).success)
      throw new InputError(misspelt);
    for (const member of checkValue(name, key, type, given[key]))
      warnings.push(`${name} has no option \`${printable(member)}\``);
  }
  if (isStrict && warnings[0]) throw new InputError(warnings[0]);
  const { onWarning } = given;
  if (typeof onWarning === "function")
    for (const warning of warnings) onWarning(`ignoring an option: ${warning}`);

  // The schema's own keys bring in what is inherited, as from a class.
  const keys = [...Object.keys(given).filter(isKnown), ...Object.keys(schema.shape)];
  return Object.fromEntries(keys.filter(isGiven).map((key) => [key, given[key]])) as Options;
}
