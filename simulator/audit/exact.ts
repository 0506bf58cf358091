/** The audit that proves: each server's exact P(q|m), from every outcome of the sampler. */

import { InputError } from "../../shared/errors.ts";
import { largest, sum, times } from "../../shared/numbers.ts";
import type { Query } from "../../shared/protocol/query.ts";
import { answerBytesOf, leadersOf, narrow } from "../../shared/protocol/question.ts";
import { plural } from "../../shared/text.ts";
import { meanFileOf } from "../../theory/strategy/crowd-figures.ts";
import type { QueryClass } from "../../theory/strategy/measures/classes.ts";
import { type Measures, measure } from "../../theory/strategy/measures/index.ts";
import { claimIn, formOf, requireReadable, type Strategy } from "../../theory/strategy/strategy.ts";
import { outcomes, Unwalkable } from "../../theory/strategy/walk.ts";
import { subsets } from "./coalition.ts";
import { whyUndecodable } from "./decodable.ts";
import { type Judgement, outcome, tooHigh } from "./judgement.ts";

export interface AuditCheck extends Judgement {
  readonly name: "decoding" | "rate" | "leakage" | "likelihoods";
}

/** Every figure is exact, but for floating-point rounding. */
export interface Audit extends Measures {
  readonly passed: boolean;
  readonly rate: number;
  /** The worst server's, or under `collude` the worst group's. */
  readonly leakageBits: number;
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

function leakageOf(table: Table): number {
  let L = 0;
  for (const chances of table.values()) L += chances.reduce((a, b) => Math.max(a, b));
  return L < 1 + ROUNDING ? 0 : Math.log2(L);
}

/** In bytes on a packed store, and else in padded files. */
function downloadOf(strategy: Strategy, query: Query): number {
  const { M, K } = strategy.shape;
  const question = narrow(query, formOf(strategy), M);
  const layout = strategy.crowds?.setting.layout;
  if (layout) return answerBytesOf(layout, question);
  if (question.stripes === 0) return question.count / K;
  return leadersOf(question).filter((file) => file >= 0).length / (K * question.stripes);
}

/** The worst of any server or group, in each measure. */
function measuresOf(tables: readonly Table[], M: number): Measures {
  const classOf = (chances: Float64Array): QueryClass => ({
    logCount: 0,
    senders: Array.from(chances, (p) => ({ files: 1, log: Math.log(p) })),
  });
  const all = tables.map((table) => measure(Array.from(table.values(), classOf), M));
  const worst = (key: keyof Measures): number => largest(all.map((one) => one[key] ?? Infinity));
  const epsilon = worst("epsilon");
  return {
    epsilon: epsilon === Infinity ? null : epsilon < ROUNDING ? 0 : epsilon,
    mutualInformationBits: worst("mutualInformationBits"),
    namedOutright: worst("namedOutright"),
  };
}

function judgeLeakage(
  strategy: Strategy,
  bits: number,
  { epsilon, mutualInformationBits, namedOutright }: Measures,
): Judgement {
  const claims: [name: string, exact: number, claim: number][] = [
    ["ε", epsilon ?? Infinity, claimIn(strategy, "epsilon")],
    ["the mutual information", mutualInformationBits, claimIn(strategy, "mutualInformationBits")],
    [
      "the share of queries that name their file",
      namedOutright,
      claimIn(strategy, "namedOutright"),
    ],
  ];
  for (const [name, exact, most] of claims) {
    if (exact > most + TOLERANCE)
      return outcome(
        false,
        `${name} is exactly ${exact.toFixed(6)}, against a claim of ${most.toFixed(6)}`,
      );
  }
  const claim = strategy.leakageBits;
  const detail = `exactly ${bits.toFixed(6)} bits, against a claim of ${claim.toFixed(6)}`;
  if (bits < claim - TOLERANCE) return tooHigh(detail);
  return outcome(bits <= (claim === 0 ? 0 : claim + TOLERANCE), detail);
}

function judgeLikelihoods(strategy: Strategy, tables: readonly Table[]): Judgement {
  for (const [server, table] of tables.entries()) {
    for (const [json, chances] of table) {
      const logs = strategy.logLikelihoods(JSON.parse(json));
      const stated = (file: number): number => Math.exp(logs[file]!);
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
  requireReadable(strategy);
  const { M, N } = strategy.shape;
  const collude = Math.min(N, strategy.crowds?.setting.collude ?? 1);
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
    cost += (probability * sum(queries.map((query) => downloadOf(strategy, query)))) / M;
    fault ??= whyUndecodable(strategy, queries, wanted);
    const texts = queries.map((query) => JSON.stringify(query));
    for (const [at, table] of tables.entries()) {
      const json = texts[at] ?? groups[at - N]!.map((member) => texts[member]).join();
      const chances = table.get(json) ?? table.set(json, new Float64Array(M)).get(json)!;
      chances[wanted]! += probability;
    }
  }
  const rate = (strategy.crowds ? meanFileOf(strategy.crowds.setting) : 1) / cost;
  const bits = tables.map(leakageOf);
  const indexOf = (at: number): number => (strategy.crowds?.setting.code?.points[at] ?? at) + 1;
  const servers = times(N, (at) => ({ index: indexOf(at), leakageBits: bits[at]! }));
  const together = groups.map((members, at) => ({
    servers: members.map(indexOf),
    leakageBits: bits[N + at]!,
  }));
  const leakageBits = largest(bits);
  const measures = measuresOf(tables, M);
  const checks: AuditCheck[] = [
    { name: "decoding", ...outcome(!fault, fault ?? `all ${plural(count, "outcome")} decode`) },
    {
      name: "rate",
      ...outcome(
        Math.abs(rate - strategy.rate) <= TOLERANCE,
        `the rate is exactly ${rate.toFixed(6)}, against a claim of ${strategy.rate.toFixed(6)}`,
      ),
    },
    { name: "leakage", ...judgeLeakage(strategy, leakageBits, measures) },
    { name: "likelihoods", ...judgeLikelihoods(strategy, tables.slice(0, N)) },
  ];
  const passed = checks.every(({ status }) => status === "passed");
  return {
    passed,
    rate,
    leakageBits,
    ...measures,
    servers,
    groups: collude > 1 ? together : undefined,
    outcomes: count,
    checks,
  };
}
