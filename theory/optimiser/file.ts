/** Strategy files, as `wpir optimize --out` writes them and as people do. See docs/formats.md. */

import * as z from "zod/mini";
import { InputError } from "../../shared/errors.ts";
import { sum } from "../../shared/numbers.ts";
import { parseWith, requireVersion } from "../../shared/protocol/parse.ts";
import { type Column, transpose } from "../../shared/protocol/query.ts";
import { type Shape, showShape } from "../../shared/shape.ts";
import { entriesOf, type Multiset } from "../orbits/multiset.ts";
import { schemeNamed } from "../schemes/index.ts";
import { isStrategy } from "../schemes/paper/rules.ts";
import type { Scheme } from "../schemes/scheme.ts";
import { runFrom, ztsl } from "../schemes/ztsl.ts";
import { readSetting, readSplits, splitsSchema, writeSplits } from "./file-splits.ts";
import { parseWritten } from "./file-text.ts";
import { malformed, probability, WHAT } from "./file-values.ts";
import type { Recipe } from "./recipe.ts";
import { isTrivial, requireSolvable } from "./size.ts";

/** Version 2 adds the keys from `splitsSchema` on. A file that needs none of them is written as 1. */
const VERSION = 2;
/** Query entries that the table of a listed PMF may take to build: a few seconds' worth. */
const MAX_LISTED_ENTRIES = 1e8;

/** 1e-6, and room for the rounding of the sum itself. */
const SUM_TOLERANCE = 1.000001e-6;

const entries = z.array(z.int().check(z.gte(0)));
const multiset = z.array(z.strictObject({ column: entries, count: z.int().check(z.gte(1)) }));
const matrix = z.union([entries, z.array(entries)], "expected rows of whole numbers");

const fileSchema = z.strictObject({
  version: z.literal([1, VERSION]),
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
  measure: z.optional(z.enum(["epsilon", "mutualInformationBits"])),
  thin: z.optional(z.number().check(z.gte(0))),
});

type StrategyFile = z.infer<typeof fileSchema>;
type WrittenMultiset = z.infer<typeof multiset>;

function readOrbits(scheme: Scheme, shape: Shape, file: StrategyFile): Recipe["orbits"] {
  if (!file.orbits?.length) return undefined;
  if (!scheme.orbits) throw malformed(`${scheme.name} has no "orbits"`);
  requireSolvable(scheme, shape);
  const space = scheme.orbits.space(shape);
  const support = file.orbits.map(({ probability, columns, plan }, at) => {
    const foreign = (): InputError =>
      malformed(`orbits.${at} is no ${scheme.name} strategy at ${showShape(shape)}`);
    const read = (written: WrittenMultiset): Multiset => {
      const letters = space.alphabet.multisetOf(
        written.map(({ column, count }) => [column, count]),
      );
      if (!letters) throw foreign();
      return letters;
    };
    const value = { columns: read(columns), plan: plan && read(plan) };
    if (!space.includes(value)) throw foreign();
    return { probability, value };
  });
  return { space, support };
}

function readListed(scheme: Scheme, shape: Shape, file: StrategyFile): Recipe["listed"] {
  if (!file.strategies?.length) return undefined;
  const { rules } = scheme;
  const { M, N, n, k } = shape;
  if (!rules) throw malformed(`only zyqt, ztsl and olr have "strategies", not ${scheme.name}`);
  if (file.orbits) throw malformed('give "orbits" or "strategies", not both');
  if (file.strategies.length * M * M * N * k > MAX_LISTED_ENTRIES) {
    throw new InputError(`${WHAT} lists too many strategies to evaluate at ${showShape(shape)}`);
  }
  return file.strategies.map(({ probability, strategy }, at) => {
    const rows = (Array.isArray(strategy[0]) ? strategy : [strategy]) as number[][];
    const isVector = scheme === ztsl && rows.length === 1;
    const value: Column[] = isVector ? rows[0]!.map((s) => runFrom(shape, s)) : transpose(rows);
    if (rows.some((row) => row.length !== value.length) || !isStrategy(rules, shape, value)) {
      throw malformed(
        `strategies.${at} is no ${scheme.name} strategy at ${showShape(shape)}: ` +
          `expected ${rules.requirement} (n = ${n}, k = ${k})`,
      );
    }
    return { probability, value };
  });
}

export function parseStrategyFile(bytes: Uint8Array): Recipe {
  const document = parseWritten(bytes);
  requireVersion(document, VERSION, WHAT);
  const file = parseWith(fileSchema, document, WHAT);
  const scheme = schemeNamed(file.scheme);
  const shape = readSetting(scheme, file);
  const { perfect = 0, direct = 0, orbits = [], strategies = [], splits = [] } = file;

  if (file.thin !== undefined && (scheme.name !== "thin" || isTrivial(shape)))
    throw malformed(`${scheme.name} has no "thin" at ${showShape(shape)}`);
  const total =
    Number(file.thin !== undefined) +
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
  if (direct > 0 && !scheme.hasDirect(shape)) {
    throw malformed(`${scheme.name} has no "direct" at ${showShape(shape)}`);
  }
  return {
    scheme,
    shape,
    measure: file.measure,
    thin: file.thin,
    perfect,
    direct,
    orbits: readOrbits(scheme, shape, file),
    listed: readListed(scheme, shape, file),
    splits: readSplits(scheme, shape, splits),
  };
}

function writeOrbits({ space, support }: NonNullable<Recipe["orbits"]>): StrategyFile["orbits"] {
  const write = (letters: Multiset): WrittenMultiset =>
    entriesOf(letters).map(([letter, count]) => ({
      column: [...space.alphabet.columns[letter]!],
      count,
    }));
  return support.map(({ probability, value: { columns, plan } }) => ({
    probability: Math.min(1, probability),
    columns: write(columns),
    plan: plan && write(plan),
  }));
}

/** The file's JSON document. */
export function strategyDocument(
  { scheme, shape, perfect, direct, orbits, listed, splits, measure, thin }: Recipe,
  { rate, leakageBits }: { readonly rate: number; readonly leakageBits: number },
): StrategyFile {
  const { M, N, K } = shape;
  return {
    version: scheme.fetchingFor || measure || thin !== undefined ? VERSION : 1,
    scheme: scheme.name,
    M,
    N,
    K,
    rate,
    leakageBits,
    measure,
    thin,
    perfect: perfect || undefined,
    direct: direct || undefined,
    orbits: orbits && writeOrbits(orbits),
    strategies: listed?.map(({ probability, value }) => ({
      probability,
      strategy: transpose(value),
    })),
    ...(scheme.fetchingFor && writeSplits(shape, splits)),
  };
}
