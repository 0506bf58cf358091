/** A scheme is a family of strategies. The three kinds differ in how the best one is found. */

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
  /** The demands that it can meet. */
  readonly keeps: readonly Demand[];
  /** The first format of strategy files that has it, if that is not 1. */
  readonly version?: number;
}

/** A scheme for equal files. Its members are called only where M > 1 and K < N. */
interface EqualFilesScheme extends Named {
  /** Leaks nothing and reaches the capacity, with no solver. */
  perfect(shape: Shape): Part;
  /** Whether a direct download is one of its parts. */
  hasDirect(shape: Shape): boolean;
}

/** A linear programme finds a PMF over its orbits, for a budget in any measure. */
export interface ProgrammeScheme extends EqualFilesScheme {
  readonly solvedBy: "programme";
  size(shape: Shape): SpaceSize;
  space(shape: Shape): OrbitSpace;
  /** For the paper's schemes, whose strategies can also be listed one by one. */
  readonly rules?: PaperRules;
}

const NOT_PROBABILITY = 'expected a probability from 0 to 1, such as 0.25 or "1/3"';

/** As a strategy file may write one. */
export const probability = z.pipe(
  z.transform((value: unknown) => (typeof value === "string" ? parseFraction(value) : value)),
  z.number(NOT_PROBABILITY).check(z.gte(0, NOT_PROBABILITY), z.lte(1, NOT_PROBABILITY)),
);

/** A value that picks one of a scheme's parts, under a key of its own in strategy files. */
export interface Parameter<Value = unknown> {
  /** The first format of strategy files that has it. */
  readonly version: number;
  readonly schema: z.ZodMiniType<Value>;
  part(shape: Shape, value: Value): Part;
}

export interface FormulaScheme extends EqualFilesScheme {
  readonly solvedBy: "formula";
  /** Whether a budget can be given in this measure. */
  takes(measure: Measure): boolean;
  readonly parameters: Readonly<Record<string, Parameter>>;
  best(setting: Setting, budget: Budget): RecipeParts;
  corners(setting: Setting): Point[];
}

/** A search cuts the files into crowds, under maximal leakage. The files may be unequal. */
export interface SplitScheme extends Named {
  readonly solvedBy: "splits";
  rulesFor(setting: Setting): CrowdRules;
}

export type Scheme = ProgrammeScheme | FormulaScheme | SplitScheme;

/** A strategy as data: what the optimiser finds, and a strategy file holds. */
export interface Recipe {
  readonly scheme: Scheme;
  readonly setting: Setting;
  /** That of the budget. By default, maximal leakage. */
  readonly measure?: Measure;
  /** The probabilities of the scheme's part that leaks nothing, and of a direct download. */
  readonly perfect?: number;
  readonly direct?: number;
  /** A formula's own part, which is then the whole strategy. */
  readonly parameter?: { readonly key: string; readonly value: unknown };
  readonly orbits?: { readonly space: OrbitSpace; readonly support: readonly Weighted<Orbit>[] };
  /** Single strategies of one of the paper's schemes. */
  readonly listed?: readonly Weighted<readonly Column[]>[];
  readonly splits?: readonly Weighted<Split>[];
  /** What a strategy file says of itself. Only a proof reads it, as claims to check. */
  readonly stated?: { readonly rate?: unknown; readonly leakageBits?: unknown };
}

export type RecipeParts = Pick<Recipe, "perfect" | "direct" | "parameter">;
