/** A programme loaded into HiGHS. Later solves start from the basis of the one before. */
import type { Highs, Model, ModelData } from "highs";
import { lazy } from "../../shared/cache.ts";
import { sum, times } from "../../shared/numbers.ts";
import { evaluate, type Point, type Programme } from "../strategy/programme.ts";

/** Minimise weights.cost · cost + weights.L · L, with neither above its cap. */
export interface Goal {
  readonly weights: Point;
  readonly caps?: Partial<Point>;
}

/** `cost` and `L` are those of the cleaned PMF, not the solver's own figures. */
export interface Solution extends Point {
  readonly pmf: readonly number[];
  /** Non-negative multipliers of the programme's bounds, and of the cap on cost. */
  readonly duals: { readonly bounds: readonly number[]; readonly cost: number };
}

export type Solve = (goal: Goal) => Solution;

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

/** A probability below this is the solver's rounding. */
const NOISE = 1e-13;

const loadHighs = lazy(async (): Promise<Highs> => {
  const { default: load } = await import("highs");
  // Its types describe the CommonJS build, in which the loader is one level further down.
  return (load as unknown as () => Promise<Highs>)();
});

/** Columns: z, then y. Rows: the bounds, then Σ z = 1, the cost and L. */
function modelOf({ costs, queries, bounds }: Programme): ModelData {
  const starts = [0];
  const indices: number[] = [];
  const values: number[] = [];
  const addRow = (terms: Iterable<readonly [number, number]>): void => {
    for (const [index, value] of terms) {
      indices.push(index);
      values.push(value);
    }
    starts.push(indices.length);
  };
  for (const { terms, query } of bounds) addRow([...terms, [costs.length + query, -1]]);
  addRow(costs.map((_, variable) => [variable, 1]));
  addRow(costs.entries());
  addRow(times(queries, (query) => [costs.length + query, 1]));

  const numCols = costs.length + queries;
  const numRows = bounds.length + 3;
  return {
    numCols,
    numRows,
    colCost: new Float64Array(numCols),
    colLower: new Float64Array(numCols),
    colUpper: new Float64Array(numCols).fill(Infinity),
    rowLower: [...bounds.map(() => -Infinity), 1, -Infinity, -Infinity],
    rowUpper: [...bounds.map(() => 0), 1, Infinity, Infinity],
    matrix: { format: "csr", numRows, numCols, starts, indices, values },
  };
}

function setGoal(model: Model, { costs, queries, bounds }: Programme, goal: Goal): void {
  const { weights, caps } = goal;
  const objective = [
    ...costs.map((cost) => weights.cost * cost),
    ...times(queries, () => weights.L),
  ];
  model.changeColsCost({ kind: "range", from: 0, to: objective.length - 1 }, objective);
  model.changeRowBounds(bounds.length + 1, -Infinity, caps?.cost ?? Infinity);
  model.changeRowBounds(bounds.length + 2, -Infinity, caps?.L ?? Infinity);
}

function readSolution(model: Model, programme: Programme): Solution {
  const { colValue, rowDual } = model.getSolution();
  const clipped = programme.costs.map((_, at) => (colValue[at]! > NOISE ? colValue[at]! : 0));
  const total = sum(clipped);
  const pmf = clipped.map((value) => value / total);
  const dual = (row: number): number => Math.max(0, -rowDual[row]!);
  const rows = programme.bounds.length;
  return {
    ...evaluate(programme, pmf),
    pmf,
    duals: { bounds: times(rows, dual), cost: dual(rows + 1) },
  };
}

/** Lends `use` a solver for the programme, and frees it afterwards. */
export async function withSolver<T>(
  programme: Programme,
  { onIteration, settings }: SolverOptions,
  use: (solve: Solve) => T,
): Promise<T> {
  const highs = await loadHighs();
  const { modelStatus, callbackType } = highs.constants;
  let iterations = 0;
  const callbacks = onIteration && {
    [callbackType.simplexInterrupt]: (): undefined => void onIteration(++iterations),
  };
  return highs.withModel(modelOf(programme), (model) => {
    model.options.set({ ...SETTINGS, ...settings });
    return use((goal) => {
      setGoal(model, programme, goal);
      model.run(callbacks);
      // HiGHS reports failure, infeasibility included, only through the status.
      const status = model.getModelStatus();
      if (status !== modelStatus.optimal) {
        throw new Error(`the solver found no optimum (HiGHS status ${status}); use --scheme mix`);
      }
      return readSolution(model, programme);
    });
  });
}
