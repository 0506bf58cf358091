import type { Shape } from "../../shared/shape.ts";
import type { OrbitSpace, SpaceSize } from "../orbits/space.ts";
import type { Part } from "../strategy/strategy.ts";
import type { PaperRules } from "./paper/rules.ts";

/** A family of strategies. Its functions are called only with M > 1 and K < N. */
export interface Scheme {
  readonly name: string;
  /** Leaks nothing and reaches the capacity, with no solver. */
  perfect(shape: Shape): Part;
  /** Whether a direct download is one of its strategies, beside any orbits. */
  hasDirect(shape: Shape): boolean;
  /** The strategies to optimise over. Without them, the scheme mixes `perfect` and direct. */
  readonly orbits?: {
    size(shape: Shape): SpaceSize;
    space(shape: Shape): OrbitSpace;
  };
  /** For the paper's schemes, whose strategies can also be listed one by one. */
  readonly rules?: PaperRules;
}
