/**
 * The one place that calls HiGHS, the linear programming solver. A programme is loaded once and
 * solved for many goals, and each solve starts from the last one's basis, which makes a whole curve
 * quick.
 *
 * A *column* here is a variable of the programme, as solvers say, and not a column of a query. The
 * cost is 1 / rate. L is the leakage in a linear form: usually 2^(maximal leakage).
 */

import type { Highs, Model, ModelData } from "highs";
import { importSolver } from "#runtime";
import { lazy } from "../../shared/cache.ts";
import { attempt, messageOf } from "../../shared/errors.ts";
import { sum } from "../../shared/numbers.ts";
import { NO_SOLVER } from "../schemes/size.ts";
import type { Point } from "../strategy/programme.ts";

/** A linear expression: [[0, 2], [3, -1]] is 2 x_0 − x_3. */
export type Terms = readonly (readonly [column: number, coefficient: number])[];

/** Σ terms is at most `upper`, or equals it if `isEquality`. `upper` is 0 unless given. */
export interface Constraint {
  readonly terms: Terms;
  readonly upper?: number;
  readonly isEquality?: boolean;
}

/** A trade-off between a cost and a leakage L, both linear in columns that lie from 0 to `most`. */
export interface LinearProgramme {
  readonly columns: number;
  readonly most: number;
  readonly rows: readonly Constraint[];
  readonly cost: Terms;
  readonly L: Terms;
}

/** Minimise weights.cost · cost + weights.L · L, with neither above its cap. */
export interface Goal {
  readonly weights: Point;
  readonly caps?: Partial<Point>;
}

/** A solution that the solver found, with the value of each column. */
export interface Vertex extends Point {
  readonly values: Float64Array;
  /**
   * The dual values: one for each of the programme's rows, then for the caps on cost and L, then
   * for any rows added later. Those of inequalities are at least 0.
   */
  readonly multipliers: readonly number[];
  /** No solution has a lower objective. A solver's error can make this loose, but never wrong. */
  floor(): number;
}

export interface LoadedProgramme {
  /** `gapOf` says how far from optimal a vertex can be, as a share of its objective. */
  solve(goal: Goal, gapOf?: (vertex: Vertex) => number): Vertex;
  addRow(row: Constraint): void;
}

export interface SolverOptions {
  /** Called before building a programme that is not quick. */
  readonly onLongBuild?: (what: string) => void;
  /** Told when `auto` passes over a scheme, or a budget cannot be used. */
  readonly onNote?: (message: string) => void;
  /** Called often, from inside the solver. */
  readonly onIteration?: (iterations: number) => void;
  /** HiGHS options that replace ours. */
  readonly settings?: Readonly<Record<string, string | number>>;
}

const SETTINGS = {
  output_flag: false,
  // At the default of 1e-7 an optimum overshot its budget by 5e-6 bits.
  primal_feasibility_tolerance: 1e-9,
  dual_feasibility_tolerance: 1e-9,
  // A reduced programme has nothing left to presolve.
  presolve: "off",
};

/** The simplex method can fail, or stop short, on coefficients that span hundreds of powers of ten. */
const SECOND_TRY = { solver: "ipm" };
/**
 * A solution that may be further from optimal than this share is solved again, by interior point.
 */
const WIDE_GAP = 1e-7;

const loadHighs = lazy(async (): Promise<Highs> => {
  if (!importSolver) throw new Error("the solver is not available in a browser");
  const { default: load } = (await importSolver()) as { default: () => Promise<Highs> };
  return load();
});

const lowerOf = ({ upper = 0, isEquality }: Constraint): number => (isEquality ? upper : -Infinity);

const totalOf = (terms: Terms, values: ArrayLike<number>): number =>
  terms.reduce((total, [column, coefficient]) => total + coefficient * values[column]!, 0);

const sparse = (terms: Terms): { indices: number[]; values: number[] } => ({
  indices: terms.map(([column]) => column),
  values: terms.map(([, value]) => value),
});

function modelOf(numCols: number, rows: readonly Constraint[]): ModelData {
  const starts = [0];
  for (const { terms } of rows) starts.push(starts.at(-1)! + terms.length);
  const { indices, values } = sparse(rows.flatMap(({ terms }) => terms));
  return {
    numCols,
    numRows: rows.length,
    colCost: new Float64Array(numCols),
    colLower: new Float64Array(numCols),
    colUpper: new Float64Array(numCols).fill(Infinity),
    rowLower: rows.map(lowerOf),
    rowUpper: rows.map(({ upper = 0 }) => upper),
    matrix: { format: "csr", numRows: rows.length, numCols, starts, indices, values },
  };
}

/**
 * A lower bound on the objective, by weak duality. Adding multiplier · (Σ terms − upper) for each
 * row cannot raise the objective of a feasible point. What results is a constant plus a *reduced
 * cost* times each column, which is least when the columns with a negative one are at `most` and
 * the rest at 0.
 */
function dualBound(
  objective: readonly number[],
  rows: readonly Constraint[],
  multipliers: readonly number[],
  most: number,
): number {
  const reduced = [...objective];
  let bound = 0;
  for (const [at, { terms, upper = 0 }] of rows.entries()) {
    const multiplier = multipliers[at]!;
    if (multiplier === 0) continue;
    bound -= multiplier * upper;
    for (const [column, coefficient] of terms) reduced[column]! += multiplier * coefficient;
  }
  return bound + most * sum(reduced.map((cost) => Math.min(0, cost)));
}

/** Lends `use` the loaded programme, and frees it afterwards. */
export async function withProgramme<T>(
  programme: LinearProgramme,
  { onIteration, settings }: SolverOptions,
  use: (loaded: LoadedProgramme) => T,
): Promise<T> {
  const highs = await loadHighs();
  const { modelStatus, callbackType } = highs.constants;
  const { columns, most, cost, L } = programme;
  const rows: Constraint[] = [
    ...programme.rows,
    { terms: cost, upper: Infinity },
    { terms: L, upper: Infinity },
  ];
  let iterations = 0;
  const callbacks = onIteration && {
    [callbackType.simplexInterrupt]: (): undefined => void onIteration(++iterations),
  };

  function run(model: Model, { weights, caps }: Goal): Vertex {
    const objective = new Array<number>(columns).fill(0);
    for (const [at, key] of (["cost", "L"] as const).entries()) {
      for (const [column, coefficient] of programme[key])
        objective[column]! += weights[key] * coefficient;
      const upper = caps?.[key] ?? Infinity;
      rows[programme.rows.length + at] = { terms: programme[key], upper };
      model.changeRowBounds(programme.rows.length + at, -Infinity, upper);
    }
    model.changeColsCost({ kind: "range", from: 0, to: columns - 1 }, objective);
    model.run(callbacks);
    // HiGHS reports failure, infeasibility included, only through the status.
    const status = model.getModelStatus();
    if (status !== modelStatus.optimal) throw new Error(`HiGHS status ${status}`);
    const { colValue: values, rowDual } = model.getSolution();
    const solved = [...rows];
    const multipliers = solved.map(({ isEquality, upper }, at) =>
      isEquality ? -rowDual[at]! : upper === Infinity ? 0 : Math.max(0, -rowDual[at]!),
    );
    const floor = (): number => dualBound(objective, solved, multipliers, most);
    return { cost: totalOf(cost, values), L: totalOf(L, values), values, multipliers, floor };
  }

  function withModel<Result>(extra: object, work: (model: Model) => Result): Result {
    return highs.withModel(modelOf(columns, rows), (model) => {
      model.options.set({ ...SETTINGS, ...settings, ...extra });
      return work(model);
    });
  }

  function solve(model: Model, goal: Goal, gapOf: (vertex: Vertex) => number = () => 0): Vertex {
    const first = attempt(() => run(model, goal));
    if (first && gapOf(first) <= WIDE_GAP) return first;
    try {
      const second = withModel(SECOND_TRY, (fresh) => run(fresh, goal));
      return first && gapOf(first) <= gapOf(second) ? first : second;
    } catch (error) {
      if (first) return first;
      throw new Error(`the solver found no optimum (${messageOf(error)}); ${NO_SOLVER}`);
    }
  }

  return withModel({}, (model) =>
    use({
      solve: (goal: Goal, gapOf?: (vertex: Vertex) => number): Vertex => solve(model, goal, gapOf),
      addRow(row: Constraint): void {
        rows.push(row);
        model.addRow(lowerOf(row), row.upper ?? 0, sparse(row.terms));
      },
    }),
  );
}
