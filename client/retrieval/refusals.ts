/**
 * The reasons to refuse a retrieval outright. They look at the store and the strategy only, never at
 * the queries drawn, so a refusal says nothing of the wanted file.
 */

import { InputError } from "../../shared/errors.ts";
import { LINEAR_ROUTE } from "../../shared/formats/wire.ts";
import { LIMITS } from "../../shared/limits.ts";
import { sameShape, showShape } from "../../shared/shape.ts";
import { showBytes, showField } from "../../shared/text.ts";
import type { Setting } from "../../theory/strategy/setting.ts";
import type { RoundForm } from "../../theory/strategy/slots.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import type { Server } from "./discovery.ts";

/** As much as planning needs to know of the servers that are in use. */
export type Live = readonly Pick<Server, "index" | "routes">[];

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
  // Linear queries have no entries in common, so all N are in memory at once.
  if (form.kind === "linear")
    requireWithin(
      form.slots.length,
      form.stripes * M * (form.outside > 256 ? 2 : 1),
      Math.min(LIMITS.queryBytes, (8 * LIMITS.queryBytes) / N),
      "a --spare that gives K and N − K − T + 1 − S",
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
