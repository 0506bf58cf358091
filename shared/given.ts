/** Reconciles the parameters that the user gave with those that a folder, a store or a file fixes. */

import { DEFAULTS } from "./defaults.ts";
import { InputError } from "./errors.ts";
import { fieldOf } from "./field/index.ts";
import { type Shape, shapeOf } from "./shape.ts";

export interface Given {
  readonly M?: number;
  readonly N?: number;
  readonly K?: number;
  readonly field?: number;
}

/**
 * Takes from `fixed` what the user did not give, and refuses what contradicts it. `source` names
 * the origin of the fixed values, for the message. Given N = 5 and fixed M = 3, the result has
 * both; given M = 4 as well, it is an error.
 */
export function reconcile(given: Given, fixed: Given, source: string): Given {
  const keys = ["M", "N", "K", "field"] as const;
  const clash = keys.find((key) => (given[key] ?? fixed[key]) !== (fixed[key] ?? given[key]));
  if (clash) {
    throw new InputError(
      `${source} has ${clash} = ${fixed[clash]}, but ${clash} = ${given[clash]} was asked for`,
    );
  }
  return Object.fromEntries(keys.map((key) => [key, given[key] ?? fixed[key]]));
}

/** Fills in the defaults. Theory needs no field, so one is checked only if it is given. */
export function shapeFrom({ M = DEFAULTS.M, N = DEFAULTS.N, K = DEFAULTS.K, field }: Given): Shape {
  const shape = shapeOf({ M, N, K });
  if (field !== undefined) fieldOf(field, N);
  return shape;
}
