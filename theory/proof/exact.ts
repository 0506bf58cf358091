/**
 * The second proof of docs/proof.md, the *walk of the whole sampler*. For every wanted file, it
 * runs the sampler once for each way in which its random choices can fall. Each such run is an
 * *outcome*. Adding up their probabilities gives each server's exact P(q|m), and the leakage and
 * the rate follow from their definitions.
 *
 * For example, if file 0 sends a server the queries a and b with probabilities 3/4 and 1/4, and
 * file 1 sends them with 1/4 and 3/4, then the maximal leakage is log2(3/4 + 3/4) = 0.585 bits.
 *
 * This proof assumes nothing about how the sampler works, so it also covers one that a user wrote.
 * But the number of outcomes grows exponentially with the files, so it suits only a few files.
 */

import { InputError } from "../../shared/errors.ts";
import {
  answerBytesOf,
  answeredRows,
  fromMatrix,
  matrixOf,
  type Query,
} from "../../shared/formats/query.ts";
import { largest, smallest, subsets, sum, times } from "../../shared/numbers.ts";
import type { OnProgress } from "../../shared/progress.ts";
import { plural } from "../../shared/text.ts";
import { meanFileOf } from "../strategy/costs.ts";
import { measure, type QueryClass } from "../strategy/measures.ts";
import type { Setting } from "../strategy/setting.ts";
import { logFor, type Strategy } from "../strategy/strategy.ts";
import { outcomes, Unwalkable } from "../strategy/walk.ts";
import { type Audit, auditOf, MAX_GROUPS, ROUNDING, TOLERANCE } from "./claims.ts";
import { whyUndecodable } from "./decodable.ts";
import { type Judgement, outcome } from "./judgement.ts";

/**
 * For one server, or one group that colludes: each query that it can get (for a group, its members'
 * queries together) as JSON, with the probability of that for each wanted file.
 */
type LikelihoodTable = Map<string, Float64Array>;

/**
 * The length of the answer: in bytes if the store is packed (has a `layout`), and else in files.
 */
function downloadOf({ K, layout }: Setting, query: Query): number {
  if (layout) return answerBytesOf(layout, query);
  const { kind, stripes } = query.form;
  return kind === "whole" ? query.count / K : answeredRows(query) / (K * stripes);
}

/** One query as a query class of its own, which is the form that `measure` takes. */
const classOf = (chances: Float64Array): QueryClass => ({
  logCount: 0,
  senders: Array.from(chances, (p) => ({ files: 1, log: Math.log(p) })),
});

/** The fewest files that any one query leaves possible. */
const fewestIn = (table: LikelihoodTable): number =>
  smallest(Array.from(table.values(), (chances) => chances.filter((p) => p > 0).length));

/**
 * How many different distributions of queries the M files have. Enough retrievals of one file show
 * a server which of them it is seeing and no more, so repeats leak log2 of this count.
 */
function distinctIn(table: LikelihoodTable, M: number): number {
  const rows = [...table.values()];
  const areAlike = (a: number, b: number): boolean =>
    rows.every((p) => p[a] === p[b] || Math.abs(Math.log(p[a]! / p[b]!)) < ROUNDING);
  const kinds: number[] = [];
  for (let file = 0; file < M; file++)
    if (!kinds.some((kind) => areAlike(kind, file))) kinds.push(file);
  return kinds.length;
}

/**
 * Compares the P(q|m) that the strategy states with the one that was found, for every query. The
 * simulator's guessers rely on the stated one.
 */
function judgeLikelihoods(strategy: Strategy, tables: readonly LikelihoodTable[]): Judgement {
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
      return outcome(
        false,
        `${place} with probability ${is}, but the strategy's logLikelihoods gives ${says}`,
      );
    }
  }
  const queries = plural(largest(tables.map(({ size }) => size)), "query", "queries");
  return outcome(true, `P(q|m) is exactly as stated, for all ${queries}`);
}

const OUTCOMES_PER_REPORT = 1024;

/** Throws Unwalkable, without walking it all, if the sampler would take more than `maxSteps`. */
export function auditExactly(
  strategy: Strategy,
  maxSteps?: number,
  onProgress?: OnProgress,
): Audit {
  const { setting } = strategy;
  const { M, N } = setting;
  const collude = Math.min(N, setting.collude);
  const groups = collude > 1 ? subsets(N, collude, MAX_GROUPS + 1) : [];
  if (groups.length > MAX_GROUPS)
    throw new Unwalkable(`there are over ${MAX_GROUPS} groups of ${collude} servers to audit`);
  // A table for each server, and then one for each group.
  const tables = times(N + groups.length, (): LikelihoodTable => new Map());
  let [count, cost, done] = [0, 0, 0];
  let fault: string | undefined;
  for (const { wanted, queries, probability } of outcomes(strategy, maxSteps)) {
    if (queries.length !== N) {
      throw new InputError(`the strategy made ${queries.length} queries for ${N} servers`);
    }
    if (count++ % OUTCOMES_PER_REPORT === 0) onProgress?.(Math.min(done, M), M);
    done += probability;
    cost += (probability * sum(queries.map((query) => downloadOf(setting, query)))) / M;
    fault ??= whyUndecodable(strategy, queries, wanted);
    const texts = queries.map((query) => JSON.stringify(matrixOf(query, M)));
    for (const [at, table] of tables.entries()) {
      const json = texts[at] ?? groups[at - N]!.map((member) => texts[member]).join();
      const chances = table.get(json) ?? table.set(json, new Float64Array(M)).get(json)!;
      chances[wanted]! += probability;
    }
  }
  const all = tables.map((table) => measure(Array.from(table.values(), classOf), M, ROUNDING));
  return auditOf(strategy, {
    method: "outcomes",
    isExact: true,
    rate: meanFileOf(setting) / cost,
    repeatLeakageBits: Math.log2(largest(tables.map((table) => distinctIn(table, M)))),
    smallestCrowd: smallest(tables.map(fewestIn)),
    outcomes: count,
    steps: [
      `The sampler has ${plural(count, "outcome")}, over all the files. Adding up their probabilities gives P(q|m), the exact probability that a server gets the query q when file m is wanted. The leakage and the rate are computed from that.`,
    ],
    servers: all.slice(0, N),
    groups: groups.map((members, at) => ({ members, figures: all[N + at]! })),
    decoding: outcome(!fault, fault ?? "the wanted file can be decoded in every outcome"),
    likelihoods: strategy.unclaimed?.includes("logLikelihoods")
      ? undefined
      : judgeLikelihoods(strategy, tables.slice(0, N)),
  });
}
