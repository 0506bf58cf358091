/**
 * Converts between a recipe and a strategy file, as `wpir optimize --out` or a person writes it.
 * docs/formats.md gives the format. A small one, which leaks nothing half of the time and otherwise
 * downloads directly, is:
 *
 *     { "version": 1, "scheme": "mix", "M": 2, "N": 3, "K": 2, "perfect": 0.5, "direct": 0.5 }
 *
 * A file's stated rate and leakage are never trusted: recipe.ts computes them from the
 * probabilities.
 */

import * as z from "zod/mini";
import { InputError } from "../../shared/errors.ts";
import { parseWith, requireVersion } from "../../shared/formats/parse.ts";
import { type Column, transpose } from "../../shared/formats/query.ts";
import { largest, sum } from "../../shared/numbers.ts";
import { type Shape, showShape } from "../../shared/shape.ts";
import { entriesOf, type Multiset } from "../orbits/multiset.ts";
import { candidatesFor } from "../schemes/auto.ts";
import { SCHEMES, schemeNamed } from "../schemes/index.ts";
import { isStrategy } from "../schemes/paper/rules.ts";
import { type Parameter, probability, type Recipe, type Scheme } from "../schemes/scheme.ts";
import { isTrivial, requireSolvable } from "../schemes/size.ts";
import { MEASURE_KEYS } from "../strategy/measures.ts";
import { DEMAND_KEYS, DEMANDS } from "../strategy/setting.ts";
import type { Strategy } from "../strategy/strategy.ts";
import { readSetting, readSplits, splitsSchema, writeDemands, writeSplits } from "./file-splits.ts";
import { malformed, parseWritten, WHAT } from "./file-text.ts";

/**
 * The latest format. A file is written in the earliest that has its keys, so older releases read
 * it.
 */
const VERSION = largest([3, ...DEMAND_KEYS.map((key) => DEMANDS[key].version)]);
/** Query entries that the table of a listed PMF may take to build: a few seconds' worth. */
const MAX_LISTED_ENTRIES = 1e8;

/** How far from 1 the probabilities may sum: 1e-6, and room for the rounding of the sum itself. */
const SUM_TOLERANCE = 1.000001e-6;

const entries = z.array(z.int().check(z.gte(0)));
const multiset = z.array(z.strictObject({ column: entries, count: z.int().check(z.gte(1)) }));
const matrix = z.union([entries, z.array(entries)], "expected rows of whole numbers");

const parametersOf = (scheme: Scheme): Readonly<Record<string, Parameter>> =>
  scheme.solvedBy === "formula" ? scheme.parameters : {};

const PARAMETERS = SCHEMES.flatMap((scheme) => Object.entries(parametersOf(scheme)));

const fileSchema = z.strictObject({
  version: z.int(),
  scheme: z.string(),
  M: z.int(),
  N: z.int(),
  K: z.int(),
  // For the reader alone, so any value will do: loading works the rate and leakage out afresh.
  comment: z.optional(z.unknown()),
  rate: z.optional(z.unknown()),
  leakageBits: z.optional(z.unknown()),
  perfect: z.optional(probability),
  direct: z.optional(probability),
  orbits: z.optional(
    z.array(z.strictObject({ probability, columns: multiset, plan: z.optional(multiset) })),
  ),
  strategies: z.optional(z.array(z.strictObject({ probability, strategy: matrix }))),
  ...splitsSchema,
  measure: z.optional(z.enum(MEASURE_KEYS)),
  ...(Object.fromEntries(
    PARAMETERS.map(([key, { schema }]) => [key, z.optional(schema)]),
  ) as object),
});

type StrategyFile = z.infer<typeof fileSchema>;
type WrittenMultiset = z.infer<typeof multiset>;

/** Reads "orbits": sets of strategies that are equal up to symmetry, each given by one member. */
function readOrbits(scheme: Scheme, shape: Shape, file: StrategyFile): Recipe["orbits"] {
  if (!file.orbits?.length) return undefined;
  if (scheme.solvedBy !== "programme") throw malformed(`${scheme.name} has no "orbits"`);
  requireSolvable(scheme, shape);
  const space = scheme.space(shape);
  const support = file.orbits.map(({ probability, columns, plan }, at) => {
    const foreign = (): InputError =>
      malformed(`orbits.${at} is no ${scheme.name} strategy at ${showShape(shape)}`);
    const read = (written: WrittenMultiset): Multiset => {
      const found = space.columnClasses.multisetOf(
        written.map(({ column, count }) => [column, count]),
      );
      if (!found) throw foreign();
      return found;
    };
    const value = { columns: read(columns), plan: plan && read(plan) };
    if (!space.includes(value)) throw foreign();
    return { probability, value };
  });
  return { space, support };
}

/** Reads "strategies": single strategies of one of the paper's schemes, written as matrices. */
function readListed(scheme: Scheme, shape: Shape, file: StrategyFile): Recipe["listed"] {
  if (!file.strategies?.length) return undefined;
  const rules = scheme.solvedBy === "programme" ? scheme.rules : undefined;
  const { M, N, n, k } = shape;
  if (!rules) throw malformed(`only the paper's schemes have "strategies", not ${scheme.name}`);
  if (file.orbits) throw malformed('give "orbits" or "strategies", not both');
  if (file.strategies.length * M * M * N * k > MAX_LISTED_ENTRIES) {
    throw new InputError(`${WHAT} lists too many strategies to evaluate at ${showShape(shape)}`);
  }
  return file.strategies.map(({ probability, strategy }, at) => {
    const rows = (Array.isArray(strategy[0]) ? strategy : [strategy]) as number[][];
    const { columnFrom } = rules;
    const value: Column[] =
      columnFrom && rows.length === 1 ? rows[0]!.map((s) => columnFrom(shape, s)) : transpose(rows);
    if (rows.some((row) => row.length !== value.length) || !isStrategy(rules, shape, value)) {
      throw malformed(
        `strategies.${at} is no ${scheme.name} strategy at ${showShape(shape)}: ` +
          `expected ${rules.requirement} (n = ${n}, k = ${k})`,
      );
    }
    return { probability, value };
  });
}

/** Reads the key that belongs to a scheme solved by formula. It describes the whole strategy. */
function readParameter(scheme: Scheme, shape: Shape, file: StrategyFile): Recipe["parameter"] {
  const given = Object.entries(file).filter(([key]) => PARAMETERS.some(([name]) => name === key));
  for (const [key] of given)
    if (!parametersOf(scheme)[key] || isTrivial(shape))
      throw malformed(`${scheme.name} has no "${key}" at ${showShape(shape)}`);
  if (given.length > 1) throw malformed(`give "${given[0]![0]}" or "${given[1]![0]}", not both`);
  return given[0] && { key: given[0][0], value: given[0][1] };
}

export function parseStrategyFile(bytes: Uint8Array): Recipe {
  const document = parseWritten(bytes);
  requireVersion(document, VERSION, WHAT);
  const file = parseWith(fileSchema, document, WHAT);
  const scheme = schemeNamed(file.scheme);
  const shape = readSetting(file);
  // Called for its refusal of a scheme that cannot keep the file's demands or handle its store.
  candidatesFor(scheme.name, shape);
  const parameter = readParameter(scheme, shape, file);
  const { perfect = 0, direct = 0, orbits = [], strategies = [], splits = [] } = file;

  const total =
    Number(parameter !== undefined) +
    perfect +
    direct +
    sum([...orbits, ...strategies, ...splits].map((item) => item.probability));
  if (Math.abs(total - 1) > SUM_TOLERANCE) {
    throw malformed(`its probabilities sum to ${Number(total.toFixed(9))}, not 1`);
  }
  if (isTrivial(shape) && direct + orbits.length + strategies.length > 0) {
    throw malformed(`at ${showShape(shape)} the only strategy is "perfect": 1`);
  }
  if (splits.length > 0 && perfect > 0) throw malformed('give "splits" or "perfect", not both');
  if (direct > 0 && (scheme.solvedBy === "splits" || !scheme.hasDirect(shape))) {
    throw malformed(`${scheme.name} has no "direct" at ${showShape(shape)}`);
  }
  return {
    scheme,
    setting: shape,
    stated: { rate: file.rate, leakageBits: file.leakageBits },
    measure: file.measure,
    parameter,
    perfect,
    direct,
    orbits: readOrbits(scheme, shape, file),
    listed: readListed(scheme, shape, file),
    splits: readSplits(scheme, shape, splits),
  };
}

function writeOrbits({ space, support }: NonNullable<Recipe["orbits"]>): StrategyFile["orbits"] {
  const write = (columns: Multiset): WrittenMultiset =>
    entriesOf(columns).map(([columnClass, count]) => ({
      column: [...space.columnClasses.columns[columnClass]!],
      count,
    }));
  return support.map(({ probability, value: { columns, plan } }) => ({
    probability: Math.min(1, probability),
    columns: write(columns),
    plan: plan && write(plan),
  }));
}

/** The file's JSON document. */
export function strategyDocument(recipe: Recipe, strategy: Strategy): StrategyFile {
  const { scheme, setting, perfect, direct, orbits, listed, splits, parameter } = recipe;
  const { M, N, K } = setting;
  const measure = recipe.measure === "leakageBits" ? undefined : recipe.measure;
  const version = largest([
    scheme.version ?? 1,
    measure ? 2 : 1,
    parameter ? parametersOf(scheme)[parameter.key]!.version : 1,
    ...DEMAND_KEYS.map((key) => (setting[key] === DEMANDS[key].none ? 1 : DEMANDS[key].version)),
  ]);
  return {
    version,
    scheme: scheme.name,
    M,
    N,
    K,
    rate: strategy.rate,
    leakageBits: strategy.figures.leakageBits,
    measure,
    ...(parameter && { [parameter.key]: parameter.value }),
    perfect: perfect || undefined,
    direct: direct || undefined,
    orbits: orbits && writeOrbits(orbits),
    strategies: listed?.map(({ probability, value }) => ({
      probability,
      strategy: transpose(value),
    })),
    ...writeDemands(scheme, strategy.setting, version),
    ...(scheme.solvedBy === "splits" && writeSplits(strategy, splits)),
  };
}
