/** The proof by outcomes: each server's exact P(q|m), from every outcome of the sampler. */

import { InputError } from "../../shared/errors.ts";
import {
  answerBytesOf,
  answeredRows,
  fromMatrix,
  matrixOf,
  type Query,
} from "../../shared/formats/query.ts";
import { largest, smallest, subsets, sum, times } from "../../shared/numbers.ts";
import { plural } from "../../shared/text.ts";
import { meanFileOf } from "../strategy/costs.ts";
import { measure, type QueryClass } from "../strategy/measures.ts";
import type { Setting } from "../strategy/setting.ts";
import { logFor, type Strategy } from "../strategy/strategy.ts";
import { outcomes, Unwalkable } from "../strategy/walk.ts";
import { type Audit, auditOf, MAX_GROUPS, ROUNDING, TOLERANCE } from "./claims.ts";
import { whyUndecodable } from "./decodable.ts";
import { type Judgement, outcome } from "./judgement.ts";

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

/** The fewest files that send any one view. */
const fewestIn = (table: Table): number =>
  smallest(Array.from(table.values(), (chances) => chances.filter((p) => p > 0).length));

/** How many different P(·|m) there are. */
function distinctIn(table: Table, M: number): number {
  const rows = [...table.values()];
  const areAlike = (a: number, b: number): boolean =>
    rows.every((p) => p[a] === p[b] || Math.abs(Math.log(p[a]! / p[b]!)) < ROUNDING);
  const kinds: number[] = [];
  for (let file = 0; file < M; file++)
    if (!kinds.some((kind) => areAlike(kind, file))) kinds.push(file);
  return kinds.length;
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
  const all = tables.map((table) => measure(Array.from(table.values(), classOf), M, ROUNDING));
  return auditOf(strategy, {
    method: "outcomes",
    isExact: true,
    rate: meanFileOf(setting) / cost,
    repeatLeakageBits: Math.log2(largest(tables.map((table) => distinctIn(table, M)))),
    smallestCrowd: smallest(tables.map(fewestIn)),
    outcomes: count,
    steps: [
      `All ${plural(count, "outcome")} of the sampler, over all files, give each server's exact P(q|m).`,
    ],
    servers: all.slice(0, N),
    groups: groups.map((members, at) => ({ members, figures: all[N + at]! })),
    decoding: outcome(!fault, fault ?? `all ${plural(count, "outcome")} decode`),
    likelihoods: judgeLikelihoods(strategy, tables.slice(0, N)),
  });
}
