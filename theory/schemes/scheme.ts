import type { Shape } from "../../shared/shape.ts";
import type { OrbitSpace, SpaceSize } from "../orbits/space.ts";
import type { Budget, Measure } from "../strategy/budget.ts";
import type { Point } from "../strategy/programme.ts";
import type { Split } from "../strategy/split.ts";
import type { Part, Setting, Weighted } from "../strategy/strategy.ts";
import type { PaperRules } from "./paper/rules.ts";
import type { Fetching } from "./splits/fetching.ts";

/** A strategy as data, but for what needs a programme. */
export interface Mixture {
  /** The probability of the scheme's strategy that leaks nothing. */
  readonly perfect?: number;
  /** The probability of a direct download. */
  readonly direct?: number;
  readonly splits?: readonly Weighted<Split>[];
  /** The ε of a `thin` strategy. */
  readonly thin?: number;
}

/** A family of strategies. Unless it has crowds, it is used only with equal files, M > 1 and K < N. */
export interface Scheme {
  readonly name: string;
  /** Leaks nothing and reaches the capacity, with no solver. */
  perfect(setting: Setting): Part;
  /** Whether a direct download is one of its strategies, beside any orbits. */
  hasDirect(shape: Shape): boolean;
  /** The strategies to optimise over. A scheme has these or a closed form. */
  readonly orbits?: {
    size(shape: Shape): SpaceSize;
    space(shape: Shape): OrbitSpace;
  };
  /** The best strategies, with no solver. */
  readonly closedForm?: {
    /** Those that it takes a budget in, besides maximal leakage. A programme takes all. */
    readonly measures?: readonly Measure[];
    best(setting: Setting, budget: Budget): Mixture;
    /** `tolerance` is the part of the cost below which a corner may be left out. */
    corners(setting: Setting, tolerance?: number): Point[];
  };
  /** For a scheme that hides files in crowds, and so takes unequal ones. */
  fetchingFor?(setting: Setting): Fetching;
  /** It sends linear queries, which can resist collusion and carry spare answers. */
  readonly isLinear?: boolean;
  /** For the paper's schemes, whose strategies can also be listed one by one. */
  readonly rules?: PaperRules;
}
