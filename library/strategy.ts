/** The `Strategy` that users hold and write, and the way between it and the one inside. */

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
import { type Demands, type Setting, settingFor } from "../theory/strategy/setting.ts";
import type { LinearForm, RoundForm } from "../theory/strategy/slots.ts";
import { oneCrowd, type Split } from "../theory/strategy/split.ts";
import {
  type Strategy as Inner,
  type Likelihoods,
  logsByFile,
} from "../theory/strategy/strategy.ts";

interface Form {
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
  /** File symbols per downloaded symbol, when the wanted file is uniform. */
  readonly rate: number;
  /** Maximal leakage to one server, or to as many together as it was planned for. */
  readonly leakageBits: number;
  /** The N queries, of r stripes each, that fetch one file. */
  sample(wanted: number, random: Random): Matrix[];
  /** ln P(query | m) at one server, for every file m. Callers do not change the result. */
  logLikelihoods(query: Matrix): Float64Array;
  /** The limit over any number of retrievals of one file. */
  readonly repeatLeakageBits?: number;
  /** The rate for one file, where files differ. */
  rateFor?(wanted: number): number;
  /** ln of a lower bound on the distinct results of `sample` for one file. */
  logQuerySets?(): number;
  /** The measure that its budget was in. When servers are down, a new plan keeps that figure. */
  readonly measure?: Measure;
  /** How to read the queries, if not as r stripes. */
  readonly form?: Form | (Form & Pick<LinearForm, "slots" | "spare"> & { readonly isLinear: true });
  /** For a strategy that hides files in crowds. */
  readonly crowds?: {
    readonly setting: Shape & Partial<Demands & Pick<Setting, "layout" | "code">>;
    /** The strategy's `leakageBits` is to a colluding group. This is to a server on its own. */
    readonly leakageToOne: number;
    /** One is drawn at each retrieval. */
    readonly splits: readonly Weighted<Split>[];
    /** The mean download for any member: in bytes on a packed store, and else in files. */
    downloadOf(crowd: Crowd): number;
    /** The bytes of all the queries for any member. */
    uploadOf(crowd: Crowd): number;
  };
}

/** Under this key, a strategy of ours keeps what it was made from and as. A spread copies the key. */
const ORIGIN = Symbol("origin");

type Linked = Strategy & { readonly [ORIGIN]?: { inner: Inner; made: Strategy } };

export function toPublicStrategy(inner: Inner): Strategy & ShownFigures {
  const { scheme, setting, rate, measure, splits, leakageToOne, downloadOf, uploadOf } = inner;
  const { M, asked, layout, code } = setting;
  const { kind, ...form } = inner.form;
  const isLinear = kind === "linear";
  const shape = shapeOf(setting);
  const told = { ...shape, ...asked, layout, code: isLinear ? code : undefined };
  const made: Strategy & ShownFigures = {
    ...{ scheme, shape, rate, measure, ...shown(inner.figures) },
    ...(splits.length > 0 && {
      form: isLinear ? { ...form, isLinear } : form,
      crowds: { setting: told, splits, leakageToOne, downloadOf, uploadOf },
    }),
    sample: (wanted: number, random: Random): Matrix[] =>
      sample(inner, wanted, random).map((query) => matrixOf(query, M)),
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

function formOf({ form, shape, crowds }: Strategy): RoundForm {
  if (!form?.isLinear) return formFor(form?.stripes ?? shape.r, form?.outside ?? shape.n);
  if (crowds && "slots" in form) return { ...form, kind: "linear" };
  throw new InputError("a strategy with linear queries needs its `crowds`, which hold its code");
}

function deckOf(given: Strategy, form: RoundForm): QueryDistribution {
  const { M } = given.shape;
  const entries = M * widthOf(form);
  function read(matrix: Matrix): Query {
    const odd = matrix.find((row) => row.length !== entries);
    if (!odd) return fromMatrix(matrix, form, M);
    throw new InputError(`the strategy made a row of ${odd.length} entries, not ${entries}`);
  }
  return {
    kind: "custom",
    sample: (wanted: number, random: Random): Query[] => given.sample(wanted, random).map(read),
  };
}

/** Whether this member is as we made it. */
export const isUnchanged = (given: Linked, key: keyof Strategy): boolean =>
  given[ORIGIN] !== undefined && given[key] === given[ORIGIN].made[key];

/** Whatever differs from the strategy of ours that it was copied from is the user's own. */
export function toInnerStrategy(given: Linked): Inner {
  const { scheme, shape, rate, crowds, measure = "leakageBits" } = given;
  const { M } = shape;
  const origin = given[ORIGIN];
  const isKept = (key: keyof Strategy): boolean => isUnchanged(given, key);
  const ours = isKept("shape") && isKept("form") && isKept("crowds") ? origin!.inner : undefined;
  const { layout, code, ...demands } = crowds?.setting ?? {};
  const form = ours?.form ?? formOf(given);
  const distribution = deckOf(given, form);
  return {
    ...{ scheme, rate, form, measure },
    // A copy with a sampler or claims of its own is no longer the answer to that request.
    request: (["sample", "rate", "leakageBits", measure] as const).every(isKept)
      ? ours?.request
      : undefined,
    setting: ours?.setting ?? settingFor({ ...shape, layout, field: code?.field }, demands),
    choices:
      ours && isKept("sample")
        ? ours.choices
        : [
            {
              probability: 1,
              value: { split: oneCrowd(M), crowd: distribution, alone: distribution },
            },
          ],
    // With likelihoods of its own, a copy has merely inherited a figure that it left as it was.
    figures: figuresFrom((key) => {
      const isInherited = isKept(key) && !isKept("logLikelihoods");
      if (isInherited && key !== measure && key !== "leakageBits") return NaN;
      return given[key] === null ? Infinity : (given[key] ?? NaN);
    }),
    repeatLeakageBits:
      (isKept("repeatLeakageBits") && !isKept("logLikelihoods")
        ? undefined
        : given.repeatLeakageBits) ?? (given.leakageBits === 0 ? 0 : Math.log2(M)),
    leakageToOne: crowds?.leakageToOne ?? given.leakageBits,
    splits: crowds?.splits ?? [],
    likelihoods: (query: Query): Likelihoods =>
      ours && isKept("logLikelihoods")
        ? ours.likelihoods(query)
        : { first: 0, picks: inOrder(M), logs: given.logLikelihoods(matrixOf(query, M)) },
    downloadOf: (crowd: Crowd): number => crowds?.downloadOf(crowd) ?? 1 / rate,
    uploadOf: (crowd: Crowd): number =>
      (crowds ?? ours)?.uploadOf(crowd) ?? shape.N * compactBytes(shape.k * M, form.outside),
    rateFor: (wanted: number): number => given.rateFor?.(wanted) ?? rate,
    logQuerySets: (): number => given.logQuerySets?.() ?? 0,
  };
}
