/** The library. Whatever is exported here keeps working in later releases, so it is kept small. */
export {
  type EncodeOptions,
  encode,
  type OptimiseOptions,
  optimise,
  type RetrieveOptions,
  retrieve,
  type ServeOptions,
  type SimulateOptions,
  serve,
  simulate,
} from "./cli/library.ts";
export type { SimulationResult } from "./client/simulation/result.ts";
export { InputError } from "./shared/errors.ts";
export type { Query } from "./shared/protocol/query.ts";
export type { Random } from "./shared/random.ts";
export { shapeOf } from "./shared/shape.ts";
export type { Strategy } from "./theory/strategy/strategy.ts";
