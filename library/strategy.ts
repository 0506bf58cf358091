/**
 * The library's public `Strategy`, and the conversions between it and the inner one of
 * theory/strategy/strategy.ts. The public one follows the paper: a query is a full matrix, with a
 * column for each file. The inner one holds queries in a compact form, and describes how it draws
 * them in a way that the proof can read.
 *
 * A user can pass a strategy from `optimise` as it is, write a new one, or copy one and change a
 * part, as in `{ ...strategy, sample: mine }`. The conversion back must notice what was changed, so
 * that an audit tests the user's code and not the original.
 */

import { InputError } from "../shared/errors.ts";
import type { Matrix } from "../shared/field/field.ts";
import { compactBytes } from "../shared/formats/compact.ts";
import {
  type Crowd,
  formFor,
  fromMatrix,
  inOrder,
  matrixOf,
  type Query,
  widthOf,
} from "../shared/formats/query.ts";
import type { Random } from "../shared/random.ts";
import { type Shape, shapeOf } from "../shared/shape.ts";
import {
  figuresFrom,
  type Measure,
  type ShownFigures,
  shown,
} from "../theory/strategy/measures.ts";
import { type QueryDistribution, sample, type Weighted } from "../theory/strategy/sampler.ts";
import { type Demands, demandsIn, type Setting, settingFor } from "../theory/strategy/setting.ts";
import type { LinearForm, RoundForm } from "../theory/strategy/slots.ts";
import { oneCrowd, type Split } from "../theory/strategy/split.ts";
import {
  type Strategy as InnerStrategy,
  type Likelihoods,
  logsByFile,
  requestOf,
} from "../theory/strategy/strategy.ts";

/** How a server is to read the entries of a query. */
interface QueryForm {
  /** Into how many stripes each file is cut. At 0, the files in the range are sent whole. */
  readonly stripes: number;
  /** The entry that fills the columns outside a crowd. */
  readonly outside: number;
  /** A file has a coefficient for each stripe, and not one entry that names a stripe. */
  readonly isLinear?: boolean;
}

/** All that a client needs in order to retrieve, and a simulation to audit. Files count from 0. */
export interface Strategy extends Partial<ShownFigures> {
  /** A name for reports. */
  readonly scheme: string;
  readonly shape: Shape;
  /** File symbols per downloaded symbol, when every file is equally likely to be wanted. */
  readonly rate: number;
  /** Maximal leakage to one server or, if it was planned with `collude`, to that many together. */
  readonly leakageBits: number;
  /**
   * Draws the N queries, one for each server, that fetch the file `wanted`. Unless `form` says
   * otherwise, an entry below `shape.r` names a stripe, and any other is a dummy.
   */
  sample(wanted: number, random: Random): Matrix[];
  /**
   * For every file m, the natural logarithm of the probability that a server receives `query` when
   * m is wanted. Callers do not change the array, so it may be reused.
   */
  logLikelihoods(query: Matrix): Float64Array;
  /** The most that a server can learn, in bits, from any number of retrievals of the same file. */
  readonly repeatLeakageBits?: number;
  /** The rate when this file is wanted, for a strategy in which that differs between files. */
  rateFor?(wanted: number): number;
  /**
   * The natural logarithm of a lower bound on how many different results `sample` has for one file.
   */
  logQuerySets?(): number;
  /**
   * The measure of leakage that its budget was in. When servers are down, the client plans again
   * for the rest, and keeps this strategy's leakage in that measure.
   */
  readonly measure?: Measure;
  /** How servers read the queries. By default each file has `shape.r` stripes, as in the paper. */
  readonly form?:
    | QueryForm
    | (QueryForm & Pick<LinearForm, "slots" | "spare"> & { readonly isLinear: true });
  /** For a strategy that hides files in crowds. */
  readonly crowds?: {
    readonly setting: Shape & Partial<Demands & Pick<Setting, "layout" | "code">>;
    /**
     * The leakage to a single server. With `collude`, the strategy's `leakageBits` is to a group.
     */
    readonly leakageToOne: number;
    /** The ways to divide the files into crowds, with probabilities. Each retrieval draws one. */
    readonly splits: readonly Weighted<Split>[];
    /**
     * The mean download for a file of this crowd: in bytes on a packed store, and otherwise in
     * files.
     */
    downloadOf(crowd: Crowd): number;
    /** The bytes of all N queries for a file of this crowd. */
    uploadOf(crowd: Crowd): number;
  };
}

/** All that `audit` needs. Any other member of a strategy, or a demand, is a claim that it then checks. */
export type Sampler = Pick<Strategy, "shape" | "sample"> & Partial<Strategy> & Partial<Demands>;

const CLAIMS = ["rate", "leakageBits", "logLikelihoods"] as const;

/**
 * Under this key, a public strategy keeps the inner one that it came from, and its own members as
 * they were made. `{ ...strategy }` copies symbol keys too, so a copy can be compared with those.
 */
const ORIGIN = Symbol("origin");

type StrategyWithOrigin = Sampler & {
  readonly [ORIGIN]?: { inner: InnerStrategy; made: Strategy };
};

/** Wraps an inner strategy for users. */
export function toPublicStrategy(inner: InnerStrategy): Strategy & ShownFigures {
  const { scheme, setting, rate, measure, splits, leakageToOne, downloadOf, uploadOf } = inner;
  const { M, asked, layout, code } = setting;
  const { kind, ...form } = inner.form;
  const isLinear = kind === "linear";
  const shape = shapeOf(setting);
  const publicSetting = { ...shape, ...asked, layout, code: isLinear ? code : undefined };
  const made: Strategy & ShownFigures = {
    ...{ scheme, shape, rate, measure, ...shown(inner.figures) },
    ...(splits.length > 0 && {
      form: isLinear ? { ...form, isLinear } : form,
      crowds: { setting: publicSetting, splits, leakageToOne, downloadOf, uploadOf },
    }),
    sample: (wanted: number, random: Random): Matrix[] =>
      sample(inner, wanted, random).map((query) => matrixOf(query, M)),
    // A matrix of the wrong width is never sent, so it has probability 0 for every file.
    logLikelihoods: (query: Matrix): Float64Array =>
      query.every((row) => row.length === M * widthOf(inner.form))
        ? logsByFile(inner.likelihoods(fromMatrix(query, inner.form, M)), M)
        : new Float64Array(M).fill(-Infinity),
    repeatLeakageBits: inner.repeatLeakageBits,
    rateFor: inner.rateFor,
    logQuerySets: inner.logQuerySets,
  };
  return Object.assign({ [ORIGIN]: { inner, made } }, made);
}

/**
 * The inner description of a user's `form`. Without one, queries are the paper's sums of stripes.
 */
function formOf({ form, shape, crowds }: Sampler): RoundForm {
  const { r, n } = shapeOf(shape);
  if (!form?.isLinear) return formFor(form?.stripes ?? r, form?.outside ?? n);
  if (crowds && "slots" in form) return { ...form, kind: "linear" };
  throw new InputError("a strategy with linear queries needs its `crowds`, which hold its code");
}

/**
 * Wraps the user's `sample` as a query distribution. Unlike those of the built-in schemes, it is
 * told the wanted file, so its privacy does not follow from how it is built.
 */
function distributionOf(given: Sampler, form: RoundForm): QueryDistribution {
  const { M } = given.shape;
  const entries = M * widthOf(form);
  function read(matrix: Matrix): Query {
    const badRow = matrix.find((row) => row.length !== entries);
    if (!badRow) return fromMatrix(matrix, form, M);
    throw new InputError(`the strategy made a row of ${badRow.length} entries, not ${entries}`);
  }
  function draw(wanted: number, random: Random): Query[] {
    const matrices = given.sample(wanted, random);
    if (Array.isArray(matrices) && matrices.every(Array.isArray)) return matrices.map(read);
    throw new InputError(
      "`sample` must return a list of N queries, each a list of rows, and no promise",
    );
  }
  return { kind: "custom", sample: draw };
}

function logsOf(given: Sampler, query: Matrix): Float64Array {
  const logs = given.logLikelihoods!(query);
  if (logs?.length !== undefined) return logs;
  throw new InputError("`logLikelihoods` must return a number for each file");
}

/**
 * Whether a member is still the one that `toPublicStrategy` made. False for a strategy written
 * anew.
 */
export const isUnchanged = (given: StrategyWithOrigin, key: keyof Strategy): boolean =>
  given[ORIGIN] !== undefined && given[key] === given[ORIGIN].made[key];

/**
 * Converts a user's strategy to an inner one. For members that are unchanged since
 * `toPublicStrategy`, it uses the original inner strategy, which is faster and which the proof can
 * read. Any other member is the user's own, and is called as given.
 */
export function toInnerStrategy(given: StrategyWithOrigin): InnerStrategy {
  const { scheme = "your own", shape, rate = NaN, crowds, measure = "leakageBits" } = given;
  const { M } = shape;
  const origin = given[ORIGIN];
  const isSame = (key: keyof Strategy): boolean => isUnchanged(given, key);
  // The original is of use only if the copy still has the same shape, form and crowds.
  const ours = isSame("shape") && isSame("form") && isSame("crowds") ? origin!.inner : undefined;
  const { layout, code, ...demands } = crowds?.setting ?? {};
  const form = ours?.form ?? formOf(given);
  const distribution = distributionOf(given, form);
  return {
    ...{ scheme, rate, form, measure },
    unclaimed: CLAIMS.filter((key) => given[key] === undefined),
    // `request` is the budget and demands that `optimise` was given. A copy with another sampler or
    // other claims is no longer the answer to that request, so the audit does not hold it to that.
    request: (["sample", "rate", "leakageBits", measure] as const).every(isSame)
      ? ours?.request
      : undefined,
    setting: ours?.setting ?? settingFor({ ...shape, layout, field: code?.field }, demands),
    choices:
      ours && isSame("sample")
        ? ours.choices
        : [
            {
              probability: 1,
              value: { split: oneCrowd(M), crowd: distribution, alone: distribution },
            },
          ],
    // These are the claims that an audit checks, and NaN means that no claim is made. A copy with
    // its own `logLikelihoods` still carries the original's other figures, such as epsilon, but
    // those describe the original's queries. So they count as claims only if the user has changed
    // them. Maximal leakage and the budget's measure always count. Null stands for infinity, as in
    // JSON.
    figures: figuresFrom((key) => {
      const isInherited = isSame(key) && !isSame("logLikelihoods");
      if (isInherited && key !== measure && key !== "leakageBits") return NaN;
      return given[key] === null ? Infinity : (given[key] ?? NaN);
    }),
    // The same goes for this limit. Without one, assume the worst: repeats name the file, which is
    // log2 M bits, unless a single retrieval leaks nothing at all.
    repeatLeakageBits:
      (isSame("repeatLeakageBits") && !isSame("logLikelihoods")
        ? undefined
        : given.repeatLeakageBits) ?? (given.leakageBits === 0 ? 0 : Math.log2(M)),
    leakageToOne: crowds?.leakageToOne ?? given.leakageBits ?? NaN,
    splits: crowds?.splits ?? [],
    likelihoods: (query: Query): Likelihoods =>
      ours && (isSame("logLikelihoods") || !given.logLikelihoods)
        ? ours.likelihoods(query)
        : { first: 0, picks: inOrder(M), logs: logsOf(given, matrixOf(query, M)) },
    downloadOf: (crowd: Crowd): number => crowds?.downloadOf(crowd) ?? 1 / rate,
    uploadOf: (crowd: Crowd): number =>
      (crowds ?? ours)?.uploadOf(crowd) ?? shape.N * compactBytes(shape.k * M, form.outside),
    // Nothing is known of what a user's own sampler names, so it may be everything.
    fractionRead: (crowd: Crowd): number =>
      ours && isSame("sample") ? ours.fractionRead(crowd) : 1,
    rateFor: (wanted: number): number => given.rateFor?.(wanted) ?? rate,
    logQuerySets: (): number => given.logQuerySets?.() ?? 0,
  };
}

/**
 * The inner strategy that `audit` proves. Its claims are optional, so a misspelt one would pass
 * unchecked, and is refused. A member such as `smallestCrowd: 5` becomes a demand that it must keep.
 */
export function withClaimsOf(given: Sampler): InnerStrategy {
  const misspelt = Object.keys(given).find((key) => /^(max)?leak(age)?_?(bits)?$/i.test(key));
  if (misspelt && given.leakageBits === undefined)
    throw new InputError(`audit knows no claim \`${misspelt}\``, {
      advice: "did you mean `leakageBits`?",
    });
  const inner = toInnerStrategy(given);
  const { budget, demands } = requestOf(inner);
  const claimed = Object.entries(demandsIn(given)).filter(([, value]) => value !== undefined);
  return { ...inner, request: { budget, demands: { ...demands, ...Object.fromEntries(claimed) } } };
}
