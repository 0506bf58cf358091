/**
 * What a scheme tells the optimiser about its strategies, so that table.ts can build its programme.
 *
 * Reordering the files, or applying a symmetry such as a swap of two rows, changes neither the cost
 * nor the leakage of a strategy. An *orbit* is a set of strategies that such changes turn into each
 * other. The problem is convex, so some optimum gives all members of an orbit the same probability,
 * and the *reduced* programme needs only one variable for each orbit. For example, covers with the
 * column classes (A, A, B), (A, B, A) and (B, A, A) all belong to one orbit.
 */

import type { Random } from "../../shared/random.ts";
import type { Shape } from "../../shared/shape.ts";
import type { ColumnDistribution, Draw } from "../strategy/sampler.ts";
import type { ColumnClasses } from "./column-classes.ts";
import type { Multiset } from "./multiset.ts";

/** One member of an orbit of strategies. Its probability is a variable of the reduced programme. */
export interface Orbit {
  /** The column classes of the strategy's columns. In `pattern`, these are the cover's. */
  readonly columns: Multiset;
  /** Only in `pattern`: the column classes of the wanted file's columns at the N servers. */
  readonly plan?: Multiset;
}

/**
 * One query that a server may get, as the column classes of the cover and of the wanted file. The
 * server itself is not told which column is the wanted one.
 */
export interface ServerView {
  readonly cover: Multiset;
  readonly wanted: number;
  readonly probability: number;
}

/** A scheme's strategies at one shape, up to symmetry. */
export interface OrbitSpace extends Pick<ColumnDistribution, "isShuffled" | "isRelabelled"> {
  readonly shape: Shape;
  readonly columnClasses: ColumnClasses;
  /** One member of each orbit. */
  list(): Orbit[];
  /** Whether this is a valid strategy of the scheme, for checking a strategy file. */
  includes(orbit: Orbit): boolean;
  /** What one server may get under this strategy. The probabilities sum to 1. */
  views(orbit: Orbit): ServerView[];
  /** A draw for the sampler from one member of an orbit. */
  draw(member: Orbit, random: Random): Draw;
  /** For each listed orbit, its probability in a strategy with this ε, if the space holds one. */
  pmfWithEpsilon?(orbits: readonly Orbit[], epsilon: number): number[];
  /**
   * ln of a lower bound on a member's distinct sets of N queries. Absent if one server's query
   * determines the others, since it is then enough to count queries.
   */
  logQuerySets?(orbit: Orbit): number;
}

/** Natural logarithms of a reduced programme's dimensions, estimated without building it. */
export interface SpaceSize {
  readonly logColumnClasses: number;
  readonly logSymmetries: number;
  /** Multisets that `list` goes through. */
  readonly logCandidates: number;
  readonly logVariables: number;
  /** The constraints, more than the variables, decide how long a solve takes. */
  readonly logConstraints: number;
  /** Distinct views, each of which is compared under every symmetry. */
  readonly logViews: number;
  /** Set if counting was cut short, so that the programme is larger than these figures. */
  readonly cutShort?: boolean;
}
