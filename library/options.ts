/**
 * The options that each function of the library takes, with their types. JavaScript callers have no
 * compiler to catch a misspelt option, and to ignore `colude: 2` silently would cost them privacy.
 * shared/options.ts checks a call against these tables. Only types are checked here: ranges are
 * checked where a value is used.
 *
 * The text in each schema completes the sentence "OPTION must be …".
 */

import * as z from "zod/mini";
import { budget, client, demands, each, maybe, pem, rulesFor } from "../client/options.ts";
import { type OptionRules, TYPES } from "../shared/options.ts";
import { FIGURE_KEYS } from "../theory/strategy/measures.ts";

const { string, strings, boolean, number, function: callback } = TYPES;

const stringOrList = z.union([string, strings], "a string or a list of strings");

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

const STRATEGY = z.object(
  {
    shape: z.object({ M: number, N: number, K: number }, "an object from shapeOf"),
    rate: claim,
    leakageBits: claim,
    sample: callback,
    logLikelihoods: callback,
  },
  "a strategy, as optimise returns",
);

export const SAMPLER: z.ZodMiniType = z.object(
  {
    ...STRATEGY.shape,
    ...each(FIGURE_KEYS, () => z.nullable(claim)),
    ...demands,
    rate: z.optional(claim),
    leakageBits: z.optional(claim),
    logLikelihoods: z.optional(callback),
  },
  "a strategy, or an object with `shape` and `sample`",
);

/** Strict, since a claim that was put here by mistake would go unchecked. */
export const AUDIT: OptionRules = {
  ...rulesFor("audit", { onProgress: maybe(callback) }),
  isStrict: true,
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

const retrieval = { servers: strings, ...policy, ...client, cache: maybe(boolean) };

const listOf = (shape: z.core.$ZodShape, members: string): z.ZodMiniType =>
  z.array(z.strictObject(shape, `an object ${members}`), `a list of ${members}`);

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
    keepOldMs: maybe(number),
    allowOrigin: maybe(z.union([string, TYPES.strings], "a string or an array of strings")),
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
