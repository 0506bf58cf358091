/** The keys of a strategy file for a scheme with crowds: its splits, and what they were made for. */

import * as z from "zod/mini";
import { DEFAULTS } from "../../shared/defaults.ts";
import { LIMITS } from "../../shared/limits.ts";
import { sum } from "../../shared/numbers.ts";
import { Layout, PACKED } from "../../shared/protocol/layout.ts";
import { type Dimensions, shapeOf } from "../../shared/shape.ts";
import type { Mixture, Scheme } from "../schemes/scheme.ts";
import type { Split } from "../strategy/split.ts";
import {
  demandsIn,
  fixedBy,
  type Setting,
  type Weighted,
  wholeCode,
} from "../strategy/strategy.ts";
import { candidatesFor } from "./choose.ts";
import { malformed, probability } from "./file-values.ts";

const positive = z.int().check(z.gte(1));
const run = z.union(
  [z.strictObject({ crowds: positive, of: positive }), z.strictObject({ alone: positive })],
  'expected { "crowds": 2, "of": 10 } or { "alone": 3 }',
);

export const splitsSchema = {
  smallestCrowd: z.optional(positive),
  collude: z.optional(positive),
  spare: z.optional(z.int().check(z.gte(0))),
  splits: z.optional(z.array(z.strictObject({ probability, runs: z.array(run) }))),
  field: z.optional(z.int()),
  sizes: z.optional(z.array(z.int().check(z.gte(0), z.lte(LIMITS.fileBytes)))),
};

type Keys = z.infer<z.ZodMiniObject<typeof splitsSchema>>;

export function readSetting(scheme: Scheme, file: Keys & Dimensions): Setting {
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
  const setting = {
    ...shape,
    ...demandsIn(file),
    layout,
    code: scheme.isLinear ? wholeCode(shape.N, field) : undefined,
  };
  candidatesFor(scheme.name, setting);
  return setting;
}

export function readSplits(
  scheme: Scheme,
  setting: Setting,
  splits: NonNullable<Keys["splits"]>,
): Weighted<Split>[] | undefined {
  if (splits.length === 0) return undefined;
  if (!scheme.fetchingFor) throw malformed(`${scheme.name} has no "splits"`);
  const { M, smallestCrowd = 1 } = setting;
  const { alone } = scheme.fetchingFor(setting);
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

export function writeSplits(setting: Setting, splits: Mixture["splits"]): Keys {
  const { layout } = setting;
  return {
    ...demandsIn(setting),
    splits: splits?.map(({ probability, value }) => ({
      probability,
      runs: value.map(({ size, count, isAlone }) =>
        isAlone ? { alone: count } : { crowds: count, of: size },
      ),
    })),
    field: fixedBy(setting).field,
    sizes: layout && [...layout.sizes],
  };
}
