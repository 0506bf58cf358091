/**
 * The settings that a visitor of the live page can change: the shape, a scheme, a leakage budget, the demands
 * and an emulated network line. The demands, their defaults and their values all follow from the
 * table DEMANDS. The engine, the page's script and the command line share this file.
 */

import type { Dimensions } from "../../shared/shape.ts";
import { DEMAND_KEYS, DEMANDS, type Demand, type Demands } from "../../theory/strategy/setting.ts";

/** No chapter of the page has a control for this demand. */
const LEFT_OUT = "smallestCrowd" satisfies Demand;

export type PageDemand = Exclude<Demand, typeof LEFT_OUT>;

export const PAGE_DEMANDS: readonly PageDemand[] = DEMAND_KEYS.filter((key) => key !== LEFT_OUT);

export interface Settings extends Dimensions, Pick<Demands, PageDemand> {
  /** A scheme's name, or "auto" to let the optimiser choose. */
  readonly scheme: string;
  /** The budget: the most bits of maximal leakage that a retrieval may have. */
  readonly leakage: number;
  /** The network line to emulate, as `--link` takes it ("4g", say), or "" for none. */
  readonly link: string;
}

/** An object with one entry for each demand of the page. */
export const forEachDemand = <Value>(
  valueFor: (key: PageDemand) => Value,
): Record<PageDemand, Value> =>
  Object.fromEntries(PAGE_DEMANDS.map((key) => [key, valueFor(key)])) as Record<PageDemand, Value>;

/** The demands among `given`. One that is missing gets the value that asks for nothing. */
export const demandsOf = (given: Partial<Demands>): Pick<Demands, PageDemand> =>
  forEachDemand((key) => given[key] ?? DEMANDS[key].none) as Pick<Demands, PageDemand>;

/** The demands that ask for something: ["spare"] for { collude: 1, spare: 2, repeatable: false }. */
export const demandsMade = (settings: Settings): PageDemand[] =>
  PAGE_DEMANDS.filter((key) => settings[key] !== DEMANDS[key].none);

export const SHAPE_KEYS = ["M", "N", "K"] as const;

/** The most that the page's control offers. */
export const MOST_SERVERS = 8;

/** The slider moves the budget in steps of 0.05 bits. */
export const STEPS_PER_BIT = 20;

/** That of the paper's Example 1. */
export const EXAMPLE_SHAPE: Dimensions = { M: 2, N: 3, K: 2 };

/** The example's two files, of two numbers each. */
export type Numbers = readonly [readonly [number, number], readonly [number, number]];

export const FIRST_NUMBERS: Numbers = [
  [2, 3],
  [10, 8],
];

/** The table of words has 2^8 buckets. */
export const BUCKET_BITS = 8;

export const DEFAULT_SETTINGS: Settings = {
  // Two of five leaves enough spare answers to correct a lying server.
  ...{ M: 8, N: 5, K: 2 },
  scheme: "auto",
  leakage: 0,
  ...demandsOf({}),
  link: "",
};
