/**
 * The reasons to refuse a retrieval outright. They look at the store and the strategy only, never at
 * the queries drawn, so a refusal says nothing of the wanted file.
 */

import { InputError } from "../../shared/errors.ts";
import { fieldOf } from "../../shared/field/index.ts";
import { linearBytes } from "../../shared/formats/linear.ts";
import { LINEAR_ROUTE } from "../../shared/formats/wire.ts";
import { LIMITS } from "../../shared/limits.ts";
import { sameShape, showShape } from "../../shared/shape.ts";
import { showBytes, showCount, showField } from "../../shared/text.ts";
import { notForTables } from "../../theory/optimiser/table.ts";
import { queryBytes } from "../../theory/strategy/diagonal-columns.ts";
import type { Setting } from "../../theory/strategy/setting.ts";
import type { RoundForm } from "../../theory/strategy/slots.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import type { Cluster } from "./cluster.ts";
import type { Server } from "./discovery.ts";

/** As much as planning needs to know of the servers that are in use. */
export type Live = readonly Pick<Server, "index" | "routes">[];

/** The most bytes of one linear query. They have no entries in common, so all N are in memory at once. */
const linearLimit = (N: number): number => Math.min(LIMITS.queryBytes, (8 * LIMITS.queryBytes) / N);

/**
 * Refuses a setting in which the longest possible query would be over the limit on a request's size.
 * If the strategy `leaks`, a query may have a row for each stripe. A row of sums is measured as JSON:
 * M numbers below n, each with a comma, and two brackets. With M = 1000 and n = 3, that is 2002
 * bytes. A linear row has one field element, of one or two bytes, for each stripe of each file. The
 * 32 bytes more allow for what surrounds the rows.
 */
export function requireSendable(setting: Setting, form: RoundForm, leaks: boolean): void {
  const { M, N, n, k } = setting;
  function requireWithin(rows: number, rowBytes: number, limit: number, remedy: string): void {
    const bytes = Math.max(rows, leaks ? form.stripes : 0) * rowBytes + 32;
    if (bytes <= limit) return;
    throw new InputError(
      `a query at ${showShape(setting)} takes up to ${showBytes(bytes)}, over the limit of ` +
        `${showBytes(limit)}; use fewer files, or ${remedy} a larger common divisor`,
    );
  }
  if (form.kind === "sums")
    requireWithin(k, M * (String(n - 1).length + 1) + 2, LIMITS.queryBytes, "an N and K with");
  if (form.kind === "linear")
    requireWithin(
      form.slots.length,
      form.stripes * M * (form.outside > 256 ? 2 : 1),
      linearLimit(N),
      "a --spare that gives K and N − K − T + 1 − S",
    );
}

/**
 * The same for a table, whose queries are always binary and hold only the `count` columns of their crowd.
 * Each further bit of leakage halves the crowd, so the refusal says how many bits would do.
 */
export function requireSendableCrowd(setting: Setting, form: RoundForm, count: number): void {
  const { M, N, k } = setting;
  function fits(buckets: number): boolean {
    if (form.kind === "whole") return true;
    if (form.kind !== "linear")
      return (
        k * buckets <= LIMITS.queryEntries && queryBytes(setting, buckets, k) <= LIMITS.queryBytes
      );
    const bytes = linearBytes(fieldOf(form.outside), form.slots.length * form.stripes * buckets);
    return bytes <= linearLimit(N);
  }
  let fitting = count;
  while (fitting > 1 && !fits(fitting)) fitting /= 2;
  if (fitting === count) return;
  throw new InputError(
    `a query that hides the key among ${showCount(count)} buckets is over the limit on a query's size`,
    { advice: `--leakage ${Math.log2(M / fitting)} would fit` },
  );
}

/** Refuses servers that are too old to take linear queries, which only one HTTP route can carry. */
export function requireRoutes(live: Live): void {
  const old = live
    .filter(({ routes }) => !routes.includes(LINEAR_ROUTE))
    .map(({ index }) => `server ${index}`);
  if (old.length === 0) return;
  throw new InputError(
    `this retrieval needs the route ${LINEAR_ROUTE}, which is missing at ${old.join(", ")}; upgrade those servers, or leave them out. Only retrievals without --collude and --spare work on them`,
  );
}

/**
 * Refuses a user's own strategy if it was made for another (M, N, K), field or layout than the
 * store's, since its figures would not hold there. A packed store keeps each file at about its own
 * size, and a padded one makes all as long as the longest.
 */
export function requireMadeFor({ scheme, setting, form }: Strategy, store: Setting): void {
  if (store.isTable) throw notForTables("--strategy");
  if (!sameShape(setting, store)) {
    throw new InputError(
      `the strategy is for (M, N, K) = ${showShape(setting)}, but the store is ${showShape(store)}`,
    );
  }
  if (form.kind === "linear" && setting.code.field !== store.code.field) {
    throw new InputError(
      `the strategy is for ${showField(setting.code.field)}, but the store is over ${showField(store.code.field)}; make one with that --field`,
    );
  }
  const [own, real] = [setting.layout, store.layout];
  if (!own && !real) return;
  const advice = "make one with `wpir optimize DIR`";
  if (!own)
    throw new InputError(
      `this ${scheme} strategy assumes equal files, but the store is packed; ${advice}`,
    );
  if (!real) throw new InputError("the strategy is for a packed store, but this one is padded");
  if (
    own.field.order !== real.field.order ||
    own.sizes.some((size, at) => size !== real.sizes[at])
  ) {
    throw new InputError(
      `the strategy is for other sizes of files, or another field, than the store's; ${advice}`,
    );
  }
}

/**
 * Refuses a round whose `most` bytes of answers are over `limit`. With only K servers a whole crowd must be
 * downloaded, and a false manifest can claim any length. It depends on the round's crowds alone.
 */
export function requireWithinDownload(
  { store, servers }: Cluster,
  most: number,
  limit: number,
  isWhole: boolean,
): void {
  if (most <= limit) return;
  const live = servers.length < store.N ? ` with ${servers.length} of ${store.N} servers` : "";
  throw new InputError(
    `a round${live} could download ${showBytes(most)}, over the limit of ${showBytes(limit)}`,
    {
      advice: `raise --max-download${isWhole ? ", or --leakage, which makes the crowd smaller" : ""}`,
    },
  );
}
