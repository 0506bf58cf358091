/** The audit that proves: each server's exact P(q|m), from every outcome of the sampler. */

import { InputError } from "../../shared/errors.ts";
import { largest, sum, times } from "../../shared/numbers.ts";
import {
  answerBytesOf,
  answeredRows,
  fromMatrix,
  matrixOf,
  type Query,
} from "../../shared/protocol/query.ts";
import { plural } from "../../shared/text.ts";
import { meanFileOf } from "../../theory/strategy/costs.ts";
import {
  FIGURE_KEYS,
  type Figures,
  figuresFrom,
  MEASURES,
  measure,
  type QueryClass,
  type ShownFigures,
  shown,
} from "../../theory/strategy/measures.ts";
import type { Setting } from "../../theory/strategy/setting.ts";
import { logFor, type Strategy } from "../../theory/strategy/strategy.ts";
import { outcomes, Unwalkable } from "../../theory/strategy/walk.ts";
import { subsets } from "./coalition.ts";
import { whyUndecodable } from "./decodable.ts";
import { type Judgement, outcome, tooHigh } from "./judgement.ts";

export interface AuditCheck extends Judgement {
  readonly name: "decoding" | "rate" | "leakage" | "likelihoods";
}

/** Every figure is the worst server's or group's, and exact but for floating-point rounding. */
export interface Audit extends ShownFigures {
  readonly passed: boolean;
  readonly rate: number;
  readonly servers: readonly { readonly index: number; readonly leakageBits: number }[];
  readonly groups?: readonly {
    readonly servers: readonly number[];
    readonly leakageBits: number;
  }[];
  /** Paths through the sampler, over all files. */
  readonly outcomes: number;
  readonly checks: readonly AuditCheck[];
}

/** Claims are often typed to six places. A claim of 0 gets no such room. */
const TOLERANCE = 1e-6;
const MAX_GROUPS = 256;
const ROUNDING = 1e-10;

/** P(view | m) for each m, by the view as JSON. */
type Table = Map<string, Float64Array>;

/** In bytes on a packed store, and else in padded files. */
function downloadOf({ K, layout }: Setting, query: Query): number {
  if (layout) return answerBytesOf(layout, query);
  const { kind, stripes } = query.form;
  return kind === "whole" ? query.count / K : answeredRows(query) / (K * stripes);
}

const classOf = (chances: Float64Array): QueryClass => ({
  logCount: 0,
  senders: Array.from(chances, (p) => ({ files: 1, log: Math.log(p) })),
});

function judgeLeakage(claims: Figures, exact: Figures): Judgement {
  const broken = FIGURE_KEYS.find(
    (key) => key !== "leakageBits" && exact[key] > claims[key] + TOLERANCE,
  );
  if (broken)
    return outcome(
      false,
      `${MEASURES[broken].name} is exactly ${exact[broken].toFixed(6)}, against a claim of ${claims[broken].toFixed(6)}`,
    );
  const [bits, claim] = [exact.leakageBits, claims.leakageBits];
  const detail = `exactly ${bits.toFixed(6)} bits, against a claim of ${claim.toFixed(6)}`;
  if (bits < claim - TOLERANCE) return tooHigh(detail);
  return outcome(bits <= (claim === 0 ? 0 : claim + TOLERANCE), detail);
}

function judgeLikelihoods(strategy: Strategy, tables: readonly Table[]): Judgement {
  for (const [server, table] of tables.entries()) {
    for (const [json, chances] of table) {
      const logs = strategy.likelihoods(
        fromMatrix(JSON.parse(json), strategy.form, chances.length),
      );
      const stated = (file: number): number => Math.exp(logFor(logs, file));
      const file = chances.findIndex((p, at) => !(Math.abs(stated(at) - p) <= TOLERANCE * p));
      if (file < 0) continue;
      const [is, says] = [chances[file]!, stated(file)].map((p) => p.toPrecision(6));
      const place = `file ${file} sends server ${server + 1} the query ${json.slice(0, 80)}`;
      return outcome(false, `${place} with probability ${is}; logLikelihoods says ${says}`);
    }
  }
  const queries = plural(largest(tables.map(({ size }) => size)), "query", "queries");
  return outcome(true, `P(q|m) is exactly as stated, for all ${queries}`);
}

/** Throws Unwalkable, quickly, if the sampler would take over `maxSteps` to walk. */
export function auditExactly(strategy: Strategy, maxSteps?: number): Audit {
  const { setting } = strategy;
  const { M, N } = setting;
  const collude = Math.min(N, setting.collude);
  const groups = collude > 1 ? subsets(N, collude, MAX_GROUPS + 1) : [];
  if (groups.length > MAX_GROUPS)
    throw new Unwalkable(`there are over ${MAX_GROUPS} groups of ${collude} servers to audit`);
  // A table for each server, and then one for each group.
  const tables = times(N + groups.length, (): Table => new Map());
  let [count, cost] = [0, 0];
  let fault: string | undefined;
  for (const { wanted, queries, probability } of outcomes(strategy, maxSteps)) {
    if (queries.length !== N) {
      throw new InputError(`the strategy made ${queries.length} queries for ${N} servers`);
    }
    count++;
    cost += (probability * sum(queries.map((query) => downloadOf(setting, query)))) / M;
    fault ??= whyUndecodable(strategy, queries, wanted);
    const texts = queries.map((query) => JSON.stringify(matrixOf(query, M)));
    for (const [at, table] of tables.entries()) {
      const json = texts[at] ?? groups[at - N]!.map((member) => texts[member]).join();
      const chances = table.get(json) ?? table.set(json, new Float64Array(M)).get(json)!;
      chances[wanted]! += probability;
    }
  }
  const rate = meanFileOf(setting) / cost;
  const all = tables.map((table) => measure(Array.from(table.values(), classOf), M, ROUNDING));
  const bits = all.map(({ leakageBits }) => leakageBits);
  const indexOf = (at: number): number => setting.code.points[at]! + 1;
  const servers = times(N, (at) => ({ index: indexOf(at), leakageBits: bits[at]! }));
  const together = groups.map((members, at) => ({
    servers: members.map(indexOf),
    leakageBits: bits[N + at]!,
  }));
  const figures = figuresFrom((key) => largest(all.map((one) => one[key])));
  const checks: AuditCheck[] = [
    { name: "decoding", ...outcome(!fault, fault ?? `all ${plural(count, "outcome")} decode`) },
    {
      name: "rate",
      ...outcome(
        Math.abs(rate - strategy.rate) <= TOLERANCE,
        `the rate is exactly ${rate.toFixed(6)}, against a claim of ${strategy.rate.toFixed(6)}`,
      ),
    },
    { name: "leakage", ...judgeLeakage(strategy.figures, figures) },
    { name: "likelihoods", ...judgeLikelihoods(strategy, tables.slice(0, N)) },
  ];
  const passed = checks.every(({ status }) => status === "passed");
  return {
    passed,
    rate,
    ...shown(figures),
    servers,
    groups: collude > 1 ? together : undefined,
    outcomes: count,
    checks,
  };
}
