/**
 * Checks the options object that a caller gives to a library function, against that function's zod
 * schema. A value of the wrong type is refused. An unknown name usually gives only a warning, but
 * it is refused if it looks like a misspelling of an option that protects the user: ignoring
 * `colude: 2` would retrieve with less privacy than was asked for.
 */
import { distance } from "fastest-levenshtein";
import * as z from "zod/mini";
import { InputError } from "./errors.ts";
import { printable, quote } from "./text.ts";

/**
 * Schemas for common types. The message of each says what was expected, in words that follow "must
 * be".
 */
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

/**
 * Describes a guarded option: one that must not be ignored through a slip in its name, because that
 * would cost privacy or publish a file that was meant to be left out.
 */
export interface Guard {
  /** Matches other names that a caller may try for it, written in lower case with no separators. */
  readonly words?: RegExp;
  /** The advice to give when the option is passed to a function that does not take it. */
  readonly elsewhere?: string;
  /** The name of a function that does not take the option, and must refuse it and not just warn. */
  readonly refusedBy?: string;
}

/** All that `checkOptions` needs to know about one function. */
export interface OptionRules {
  /** The function's name, for messages. */
  readonly name: string;
  /** An inner `z.strictObject` has its unknown members reported as unknown options are. */
  readonly schema: z.ZodMiniObject;
  /** The guarded options, by name. A misspelling of one is refused, and not just warned about. */
  readonly guards?: Readonly<Record<string, Guard>>;
  /** Other names for the options that are not guarded, as in `Guard.words`, for "did you mean". */
  readonly words?: Readonly<Record<string, RegExp>>;
  /** Refuse every unknown option. */
  readonly isStrict?: boolean;
}

type GivenOptions = Record<string, unknown>;

/**
 * Describes a wrong value for a message. It shows no number and no long string, since those may be
 * secret, as a token is.
 */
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
const normaliseName = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

const sortLetters = (word: string): string => [...word].sort().join("");

/**
 * Whether `typed` is probably a slip for `name`. A name of 7 letters or more may be two edits away.
 * A shorter one is that close to many unrelated words, so it must start with the same letter, and
 * be one edit away or have the same letters in another order, as `sede` has for `seed`.
 */
function isTypo(typed: string, name: string): boolean {
  if (name.length >= 7) return distance(typed, name) <= 2;
  if (name.length < 3 || typed[0] !== name[0]) return false;
  return distance(typed, name) <= 1 || sortLetters(typed) === sortLetters(name);
}

/**
 * The option that an unknown name most likely stands for. It tries the same name in another case or
 * with separators, then a typing slip, and then another word for the same thing.
 */
function meaningOf(
  key: string,
  { name: caller, schema, guards = {}, words = {} }: OptionRules,
): string | undefined {
  const matters = (name: string): boolean =>
    name in schema.shape || guards[name]?.refusedBy === caller;
  const typed = normaliseName(key);
  const names = [...Object.keys(schema.shape), ...Object.keys(guards)].sort(
    (a, b) => distance(typed, normaliseName(a)) - distance(typed, normaliseName(b)),
  );
  return (
    names.find((name) => typed === normaliseName(name)) ??
    names.find((name) => isTypo(typed, normaliseName(name))) ??
    names.find((name) => matters(name) && (guards[name]?.words ?? words[name])?.test(typed))
  );
}

interface UnknownOption {
  readonly reason: string;
  readonly advice?: string;
  /** If false, the option is ignored, with a warning. */
  readonly isRefused: boolean;
  /** The option of this function that was probably meant, if there is one. */
  readonly meant?: string;
}

const errorFor = ({ reason, advice }: UnknownOption): InputError =>
  new InputError(reason, { advice });

/** What to say of an option that the schema does not have, and whether it may be ignored. */
function judgeUnknown(key: string, given: GivenOptions, rules: OptionRules): UnknownOption {
  const { name, schema, guards = {} } = rules;
  const reason = `${name} has no option \`${printable(key)}\``;
  const meant = meaningOf(key, rules);
  if (meant === undefined) return { reason, isRefused: false };
  const guard = guards[meant];
  if (Object.hasOwn(schema.shape, meant)) {
    // Nothing is lost if the same value is also given under the right name.
    const isRefused = guard !== undefined && given[key] !== given[meant];
    return { reason, advice: `did you mean \`${meant}\`?`, isRefused, meant };
  }
  if (!guard?.elsewhere) return { reason, isRefused: false };
  // `false` asks for nothing, so nothing is lost by ignoring it.
  const isRefused = guard.refusedBy === name && given[key] !== false;
  return { reason, advice: guard.elsewhere, isRefused };
}

/**
 * Returns the options that the schema knows, without those that are null or undefined. An unknown one
 * is refused with an InputError, or else reported to the options' own `onWarning`.
 */
export function checkOptions<Options>(rules: OptionRules, options: Options | undefined): Options {
  const { name, schema, isStrict = false } = rules;
  const given = (options ?? {}) as GivenOptions;
  if (typeof given !== "object" || Array.isArray(given) || given instanceof Promise)
    throw new InputError(`${name} takes its options as an object, got ${describe(given)}`);
  if (given instanceof AbortSignal)
    throw new InputError(
      `${name} takes its options as an object, such as { signal }, got a signal`,
    );
  const isGiven = (key: string): boolean => given[key] !== undefined && given[key] !== null;
  const isKnown = (key: string): boolean => Object.hasOwn(schema.shape, key);

  const unknown = Object.keys(given)
    .filter((key) => !isKnown(key) && (isStrict || isGiven(key)))
    .map((key) => judgeUnknown(key, given, rules));
  const refused = unknown.find(({ isRefused }) => isRefused || isStrict);
  if (refused) throw errorFor(refused);

  const warnings = unknown.map((option) => errorFor(option).message);
  for (const [key, type] of Object.entries(schema.shape)) {
    // If a required option is missing because it was misspelt, report the misspelling.
    const misspelt = unknown.find(({ meant }) => meant === key);
    if (misspelt && !isGiven(key) && !z.safeParse(type, undefined).success)
      throw errorFor(misspelt);
    for (const member of checkValue(name, key, type, given[key]))
      warnings.push(`${name} has no option \`${printable(member)}\``);
  }
  if (isStrict && warnings[0]) throw new InputError(warnings[0]);
  const { onWarning } = given;
  if (typeof onWarning === "function")
    for (const warning of warnings) onWarning(`ignoring an option: ${warning}`);

  // `Object.keys` misses options that the object inherits, as from a class, so the schema's names
  // are looked up too.
  const keys = [...Object.keys(given).filter(isKnown), ...Object.keys(schema.shape)];
  return Object.fromEntries(keys.filter(isGiven).map((key) => [key, given[key]])) as Options;
}
