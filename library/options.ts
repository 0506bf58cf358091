/**
 * The options that each function of the library takes, with their types. JavaScript callers have no
 * compiler to catch a misspelt option, and to ignore `colude: 2` silently would cost them privacy.
 * shared/options.ts checks a call against these tables. Only types are checked here: ranges are
 * checked where a value is used.
 *
 * The text in each schema completes the sentence "OPTION must be …".
 */

import * as z from "zod/mini";
import { type Guard, type OptionRules, TYPES } from "../shared/options.ts";
import { BUDGET_KINDS } from "../theory/strategy/budget.ts";
import { DEMAND_KEYS, DEMANDS } from "../theory/strategy/setting.ts";

const { string, strings, boolean, number, function: callback } = TYPES;

/**
 * An option that may be left out, or be null, which means the same. A few options use `z.optional`
 * instead and so refuse null, because ignoring them is unsafe: an `exclude` that is null by mistake
 * would publish files.
 */
const maybe = z.nullish;

const stringOrList = z.union([string, strings], "a string or a list of strings");

const isPem = (value: unknown): boolean => typeof value === "string" || value instanceof Uint8Array;
const pem = z.custom((value) => [value].flat().every(isPem), "PEM, in a string or a Buffer");

const isStream = (value: unknown): boolean =>
  ["write", "on"].every((method) => typeof Object(value)[method] === "function");

const destination = z.custom(
  (value) => typeof value === "string" || isStream(value),
  "a path or a writable stream",
);

const port = z.custom<number>(
  (value) => Number.isInteger(value) && Number(value) >= 0 && Number(value) <= 65535,
  "a whole number from 0 to 65,535",
);

/**
 * A figure that a strategy states about itself. Any number passes here, even NaN, because it is the
 * audit's job to find that a claim is false.
 */
const claim = z.custom((value) => typeof value === "number", "a number");

export const STRATEGY: z.ZodMiniType = z.object(
  {
    shape: z.object({ M: number, N: number, K: number }, "an object from shapeOf"),
    rate: claim,
    leakageBits: claim,
    sample: callback,
    logLikelihoods: callback,
  },
  "a strategy, as optimise returns",
);

/** Makes an optional member for each of the `keys`. */
const each = <Key extends string>(
  keys: readonly Key[],
  typeOf: (key: Key) => z.ZodMiniType,
): z.core.$ZodShape => Object.fromEntries(keys.map((key) => [key, maybe(typeOf(key))]));

const demands = each(DEMAND_KEYS, (key) => (DEMANDS[key].value ? number : boolean));
const budget = {
  scheme: maybe(string),
  ...each(BUDGET_KINDS, () => number),
  ...demands,
};
const policy = { ...budget, strategy: maybe(STRATEGY) };

const files = {
  ...each(["M", "N", "K", "field", "fileSize"], () => number),
  folder: z.optional(string),
  exclude: z.optional(strings),
  excludeFrom: z.optional(stringOrList),
};

const table = {
  table: z.optional(string),
  rows: z.optional(number),
  key: maybe(string),
  columns: maybe(strings),
  delimiter: maybe(string),
  encoding: maybe(string),
  ignoreCase: maybe(boolean),
  buckets: maybe(number),
};

const planning = { ...files, link: maybe(string), bound: maybe(boolean) };

const encoding = {
  ...files,
  out: string,
  packed: maybe(boolean),
  only: z.optional(number),
  force: maybe(boolean),
};

const client = {
  storeId: z.optional(string),
  token: maybe(string),
  ca: maybe(pem),
  timeoutMs: maybe(number),
  minSpeed: maybe(number),
  noRestart: maybe(boolean),
};

const retrieval = { servers: strings, ...policy, ...client, cache: maybe(boolean) };

const listOf = (shape: z.core.$ZodShape, members: string): z.ZodMiniType =>
  z.array(z.strictObject(shape, `an object ${members}`), `a list of ${members}`);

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
  repeatable: { words: /repeatab|^repeat(ed)?$/, elsewhere: forRetrievals("repeatable") },
  spare: { words: /^spare/ },
  strategy: { words: /^strategy(file|path)$/ },
  padTo: {
    words: /^pad(ding|ded)?(to.*|count|files)?$/,
    elsewhere: "only retrieveAll takes `padTo`",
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

const rulesFor = (name: string, shape: z.core.$ZodShape): OptionRules => ({
  name,
  schema: z.object({ ...shape, onWarning: maybe(callback) }),
  guards: GUARDS,
  words: OTHER_NAMES,
});

type Name =
  | "optimise"
  | "optimiseTable"
  | "curve"
  | "encode"
  | "encodeTable"
  | "serve"
  | "retrieve"
  | "retrieveAll"
  | "simulate";

export const OPTIONS: Readonly<Record<Name, OptionRules>> = {
  optimise: rulesFor("optimise", { ...planning, ...budget }),
  optimiseTable: rulesFor("optimise", { ...planning, ...table, ...budget }),
  curve: rulesFor("curve", {
    ...planning,
    ...demands,
    scheme: maybe(stringOrList),
    measure: maybe(string),
  }),
  // A table has rules of its own, so that `leakageBits` with a folder is only warned of, as programs
  // that pass one object to several functions expect.
  encode: rulesFor("encode", { ...encoding, table: table.table, rows: table.rows }),
  encodeTable: rulesFor("encode", { ...encoding, ...table, leakageBits: maybe(number) }),
  serve: rulesFor("serve", {
    host: maybe(string),
    port: maybe(port),
    token: maybe(string),
    tls: maybe(z.strictObject({ cert: pem, key: pem }, "an object { cert, key }")),
    recordQueries: maybe(boolean),
    memory: maybe(number),
    // These are not in the exported type, but the server accepts them, and programs may rely on
    // that.
    logger: maybe(z.object({}, "a pino logger")),
    faults: maybe(z.object({ corrupt: maybe(boolean), delayMs: maybe(number) }, "an object")),
    onProgress: maybe(callback),
  }),
  retrieve: rulesFor("retrieve", { ...retrieval, out: destination }),
  retrieveAll: rulesFor("retrieveAll", { ...retrieval, into: string, padTo: z.optional(number) }),
  simulate: rulesFor("simulate", {
    ...table,
    ...files,
    ...policy,
    ...client,
    ...each(["retrievals", "seed", "concurrency"], () => number),
    ...each(["want", "link", "out"], () => string),
    ...each(["packed", "exhaustive"], () => boolean),
    servers: maybe(strings),
    corrupt: maybe(z.array(number, "a list of numbers")),
    kills: maybe(listOf({ server: number, after: number }, "{ server, after }")),
    delays: maybe(listOf({ server: z.optional(number), ms: number }, "{ server, ms }")),
  }),
};
