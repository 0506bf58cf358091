/**
 * Reads and writes the keys of a strategy file that describe its setting (demands, field and file
 * lengths) and its splits. file.ts handles the rest. A split is written as `runs`, in the order of
 * the files: [{ "crowds": 2, "of": 10 }, { "alone": 3 }] is two crowds of ten, then three files
 * alone.
 */

import * as z from "zod/mini";
import { DEFAULTS } from "../../shared/defaults.ts";
import { Layout, PACKED } from "../../shared/formats/layout.ts";
import { LIMITS } from "../../shared/limits.ts";
import { sum } from "../../shared/numbers.ts";
import { type Dimensions, shapeOf } from "../../shared/shape.ts";
import { probability, type Recipe, type Scheme } from "../schemes/scheme.ts";
import {
  DEMAND_KEYS,
  DEMANDS,
  type Demands,
  type Setting,
  settingFor,
} from "../strategy/setting.ts";
import { fixedBy, type Strategy } from "../strategy/strategy.ts";
import { malformed } from "./file-text.ts";

const positive = z.int().check(z.gte(1));
const run = z.union(
  [z.strictObject({ crowds: positive, of: positive }), z.strictObject({ alone: positive })],
  'expected { "crowds": 2, "of": 10 } or { "alone": 3 }',
);

export const splitsSchema = {
  ...(Object.fromEntries(
    DEMAND_KEYS.map((key) => [
      key,
      z.optional(
        DEMANDS[key].value ? z.int().check(z.gte(Number(DEMANDS[key].none))) : z.boolean(),
      ),
    ]),
  ) as object),
  splits: z.optional(z.array(z.strictObject({ probability, runs: z.array(run) }))),
  field: z.optional(z.int()),
  sizes: z.optional(z.array(z.int().check(z.gte(0), z.lte(LIMITS.fileBytes)))),
};

type Keys = z.infer<z.ZodMiniObject<typeof splitsSchema>> & Partial<Demands>;

/** The setting that a file was made for, in any scheme. Only a packed store's file has `sizes`. */
export function readSetting(file: Keys & Dimensions): Setting {
  const { sizes, field = DEFAULTS.field } = file;
  const shape = shapeOf(file);
  if (
    sizes &&
    (sizes.length !== shape.M || sizes.some((size, at) => size > (sizes[at - 1] ?? size)))
  ) {
    throw malformed(`"sizes" must list M = ${shape.M} lengths, longest first`);
  }
  const files = sizes?.map((size) => ({ size }));
  const layout = files && new Layout({ ...shape, version: PACKED, field, files });
  return settingFor({ ...shape, field, layout }, file);
}

export function readSplits(
  scheme: Scheme,
  setting: Setting,
  splits: NonNullable<Keys["splits"]>,
): Recipe["splits"] {
  if (splits.length === 0) return undefined;
  if (scheme.solvedBy !== "splits") throw malformed(`${scheme.name} has no "splits"`);
  const { M, smallestCrowd } = setting;
  if (setting.repeatable && splits.length > 1)
    throw malformed('with "repeatable" it must have one split');
  // If the scheme has no separate way to fetch a file alone, such a file is a crowd of one.
  const { alone } = scheme.rulesFor(setting);
  return splits.map(({ probability, runs }, at) => {
    const value = runs.map((one) =>
      "alone" in one
        ? { size: 1, count: one.alone, isAlone: alone !== undefined }
        : { size: one.of, count: one.crowds, isAlone: false },
    );
    const files = sum(value.map(({ size, count }) => size * count));
    if (files !== M) throw malformed(`splits.${at} covers ${files} files, not M = ${M}`);
    if (value.some(({ size }) => size < smallestCrowd)) {
      throw malformed(`splits.${at} has a crowd under "smallestCrowd", ${smallestCrowd}`);
    }
    return { probability, value };
  });
}

/**
 * The demands to save in a file of this format version. A demand that asks for something is saved in
 * every scheme. A value that asks for nothing, such as `--collude 1`, is left out, except that a
 * scheme with splits repeats such a number if the format has its key. So an older release can read
 * any file that needs nothing new.
 */
export function writeDemands(
  scheme: Scheme,
  { asked }: Setting,
  version: number,
): Partial<Demands> {
  const saved = DEMAND_KEYS.filter((key) => {
    const row = DEMANDS[key];
    if (asked[key] !== row.none) return true;
    return scheme.solvedBy === "splits" && row.value !== undefined && row.version <= version;
  });
  return Object.fromEntries(
    saved.map((key) => [key, asked[key]]).filter(([, value]) => value !== undefined),
  );
}

export function writeSplits(strategy: Strategy, splits: Recipe["splits"]): Keys {
  const { layout } = strategy.setting;
  return {
    splits: splits?.map(({ probability, value }) => ({
      probability,
      runs: value.map(({ size, count, isAlone }) =>
        isAlone ? { alone: count } : { crowds: count, of: size },
      ),
    })),
    field: fixedBy(strategy).field,
    sizes: layout && [...layout.sizes],
  };
}
