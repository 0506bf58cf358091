/** The library. Whatever is exported here keeps working in later releases, so it is kept small. */
export { type Client, type ConnectOptions, connect } from "./client/node/index.ts";
export {
  audit,
  type CurveOptions,
  curve,
  type EncodeOptions,
  type EncodeTableOptions,
  encode,
  type OptimiseOptions,
  optimise,
  type RetrieveAllOptions,
  type RetrieveOptions,
  retrieve,
  retrieveAll,
  type ServeOptions,
  type SimulateOptions,
  serve,
  simulate,
} from "./library/library.ts";
export type { Strategy } from "./library/strategy.ts";
export { InputError } from "./shared/errors.ts";
export type { Matrix as Query } from "./shared/field/field.ts";
export type { Random } from "./shared/random.ts";
export { shapeOf } from "./shared/shape.ts";
export type { SimulationResult } from "./simulator/audit/result.ts";
export type { Audit } from "./theory/proof/claims.ts";
