import type { Random } from "../../shared/random.ts";
import type { Shape } from "../../shared/shape.ts";
import type { ColumnDistribution, Draw } from "../strategy/sampler.ts";
import type { ColumnClasses } from "./column-classes.ts";
import type { Multiset } from "./multiset.ts";

/** One member of an orbit of strategies. Its probability is a variable of the reduced programme. */
export interface Orbit {
  readonly columns: Multiset;
  /** In `pattern`: the N wanted columns. */
  readonly plan?: Multiset;
}

/** What one server may see: a query's cover and its wanted column, with the wanted file uniform. */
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
  includes(orbit: Orbit): boolean;
  /** The probabilities sum to 1. */
  views(orbit: Orbit): ServerView[];
  draw(member: Orbit, random: Random): Draw;
  /** For each listed orbit, its probability in a strategy with this ε, if the space holds one. */
  pmfWithEpsilon?(orbits: readonly Orbit[], epsilon: number): number[];
  /** ln of how many distinct sets of queries a member has, at least, where one server's query does not fix it. */
  logQuerySets?(orbit: Orbit): number;
}

/** Natural logarithms of a reduced programme's dimensions, estimated without building it. */
export interface SpaceSize {
  readonly logColumnClasses: number;
  readonly logSymmetries: number;
  /** Multisets that `list` goes through. */
  readonly logCandidates: number;
  readonly logVariables: number;
  /** They, more than the variables, decide how long a solve takes. */
  readonly logConstraints: number;
  /** Distinct views, each of which is compared under every symmetry. */
  readonly logViews: number;
  /** Set if counting was cut short, so that the programme is larger than these figures. */
  readonly cutShort?: boolean;
}
