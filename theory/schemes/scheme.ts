/**
 * The types that describe a scheme, and a strategy as data. A scheme is a family of strategies, and
 * the optimiser picks the one with the best rate within a budget. `solvedBy` says how:
 *
 *     "programme"  by a linear programme over orbits, which are sets of the paper's strategies (single
 *                  random outcomes) that a symmetry maps to each other: zyqt, ztsl, olr and pattern
 *     "formula"    by a closed form or a bisection, at any number of files: mix, thin and diagonal
 *     "splits"     by a search over the ways to cut the files into crowds: crowds and star
 *
 * The result is a `Recipe`, from which optimiser/recipe.ts builds the strategy that a client
 * samples.
 */

import * as z from "zod/mini";
import type { Column } from "../../shared/formats/query.ts";
import type { Shape } from "../../shared/shape.ts";
import { parseFraction } from "../../shared/text.ts";
import type { Orbit, OrbitSpace, SpaceSize } from "../orbits/space.ts";
import type { Part } from "../strategy/blend.ts";
import type { Budget } from "../strategy/budget.ts";
import type { Measure } from "../strategy/measures.ts";
import type { Point } from "../strategy/programme.ts";
import type { Weighted } from "../strategy/sampler.ts";
import type { Demand, Setting } from "../strategy/setting.ts";
import type { Split } from "../strategy/split.ts";
import type { PaperRules } from "./paper/rules.ts";
import type { CrowdRules } from "./splits/rules.ts";

interface Named {
  readonly name: string;
  /** The demands that it can meet. It is refused when any other demand is made. */
  readonly keeps: readonly Demand[];
  /** The first version of the strategy file format that has this scheme. By default, 1. */
  readonly version?: number;
}

/**
 * A scheme for files of equal length. Its methods are called only where M > 1 and K < N. Otherwise
 * there is nothing to choose: the client downloads the one file, or all files.
 */
interface EqualFilesScheme extends Named {
  /** The part with perfect privacy: it leaks nothing and reaches the capacity, with no solver. */
  perfect(shape: Shape): Part;
  /** Whether one of its parts is a direct download, which openly asks K servers for the file. */
  hasDirect(shape: Shape): boolean;
}

/** A linear programme finds the probability of each orbit of its strategies. */
export interface ProgrammeScheme extends EqualFilesScheme {
  readonly solvedBy: "programme";
  /** Estimates the programme without building it, so that one too large is refused at once. */
  size(shape: Shape): SpaceSize;
  space(shape: Shape): OrbitSpace;
  /** For the paper's schemes, whose strategies can also be listed one by one. */
  readonly rules?: PaperRules;
}

const NOT_PROBABILITY = 'expected a probability from 0 to 1, such as 0.25 or "1/3"';

/** Reads a probability in a strategy file, which may be a number or a fraction such as "1/3". */
export const probability = z.pipe(
  z.transform((value: unknown) => (typeof value === "string" ? parseFraction(value) : value)),
  z.number(NOT_PROBABILITY).check(z.gte(0, NOT_PROBABILITY), z.lte(1, NOT_PROBABILITY)),
);

/**
 * A value that picks one part out of a family, under a key of its own in strategy files. For
 * example, `"thin": 2` picks the part of `thin` that has ε = 2.
 */
export interface Parameter<Value = unknown> {
  /** The first version of the strategy file format that has this key. */
  readonly version: number;
  readonly schema: z.ZodMiniType<Value>;
  part(shape: Shape, value: Value): Part;
}

export interface FormulaScheme extends EqualFilesScheme {
  readonly solvedBy: "formula";
  /** Whether a budget can be given in this measure. */
  takes(measure: Measure): boolean;
  readonly parameters: Readonly<Record<string, Parameter>>;
  /**
   * Its strategy with the highest rate within the budget, or the least leakage for a given rate.
   */
  best(setting: Setting, budget: Budget): RecipeParts;
  /** The points (L, 1 / rate) of its trade-off curve, where L is 2 to the maximal leakage. */
  corners(setting: Setting): Point[];
}

/** A search cuts the files into crowds, under maximal leakage. The files may be unequal. */
export interface SplitScheme extends Named {
  readonly solvedBy: "splits";
  rulesFor(setting: Setting): CrowdRules;
}

export type Scheme = ProgrammeScheme | FormulaScheme | SplitScheme;

/**
 * A strategy as data: what the optimiser finds, and what a strategy file holds. For example, the
 * scheme `mix` with `direct: 0.25` and `perfect: 0.75` downloads directly one time in four.
 */
export interface Recipe {
  readonly scheme: Scheme;
  readonly setting: Setting;
  /** The measure in which the budget was given. By default, maximal leakage. */
  readonly measure?: Measure;
  /** The probabilities of the scheme's part that leaks nothing, and of a direct download. */
  readonly perfect?: number;
  readonly direct?: number;
  /**
   * The key and value of one of the scheme's `parameters`. That part is then the whole strategy.
   */
  readonly parameter?: { readonly key: string; readonly value: unknown };
  /** A programme's solution: the orbits that it uses, each with its probability. */
  readonly orbits?: { readonly space: OrbitSpace; readonly support: readonly Weighted<Orbit>[] };
  /**
   * Strategies of one of the paper's schemes, each written out as its columns, with its
   * probability.
   */
  readonly listed?: readonly Weighted<readonly Column[]>[];
  /** For a scheme with crowds: the splits, of which each retrieval draws one. */
  readonly splits?: readonly Weighted<Split>[];
  /**
   * The figures that a strategy file states. They are never trusted: a proof checks them as claims.
   */
  readonly stated?: { readonly rate?: unknown; readonly leakageBits?: unknown };
}

/** The members of a recipe that a formula scheme fills in. */
export type RecipeParts = Pick<Recipe, "perfect" | "direct" | "parameter">;
