/** What is refused before any query is drawn, and so whichever file is wanted. */

import { InputError } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import { LINEAR_ROUTE } from "../../shared/protocol/question.ts";
import { sameShape, showShape } from "../../shared/shape.ts";
import { showBytes, showField } from "../../shared/text.ts";
import { isLinear } from "../../theory/strategy/slots.ts";
import {
  formOf,
  type Sampler,
  type Setting,
  type Strategy,
} from "../../theory/strategy/strategy.ts";
import type { Server } from "./discovery.ts";

export type Live = readonly Pick<Server, "index" | "routes">[];

/** Refuses beforehand, from the longest that a query can be: a sampled one would depend on the file. */
export function requireSendable<Checked extends Sampler>(
  strategy: Checked,
  leaks: boolean,
): Checked {
  const { M, N, n, k, r } = strategy.shape;
  const form = formOf(strategy);
  const rows = isLinear(form)
    ? Math.max(form.slots.length, leaks ? form.stripes : 0)
    : Math.max(k, leaks ? r : 0);
  const bytes = isLinear(form)
    ? rows * form.stripes * M * (form.outside > 256 ? 2 : 1) + 32
    : rows * (M * (String(n - 1).length + 1) + 2) + 32;
  // Linear queries have no entries in common, and each takes eight bytes while it is drawn.
  const limit = isLinear(form)
    ? Math.min(LIMITS.queryBytes, (8 * LIMITS.queryBytes) / N)
    : LIMITS.queryBytes;
  if (form.stripes === 0 || bytes <= limit) return strategy;
  const divisor = isLinear(form)
    ? "a --spare that gives K and N − K − T + 1 − S"
    : "an N and K with";
  throw new InputError(
    `a query at ${showShape(strategy.shape)} takes up to ${showBytes(bytes)}, over the limit of ` +
      `${showBytes(limit)}; use fewer files, or ${divisor} a larger common divisor`,
  );
}

export function requireLinear(live: Live): void {
  const old = live
    .filter(({ routes }) => !routes.includes(LINEAR_ROUTE))
    .map(({ index }) => `server ${index}`);
  if (old.length === 0) return;
  throw new InputError(
    `star needs the route ${LINEAR_ROUTE}, which is missing at ${old.join(", ")}; upgrade those servers, or leave them out. Only retrievals without --collude and --spare work on them`,
  );
}

export function requireMadeFor({ scheme, shape, crowds }: Strategy, store: Setting): void {
  if (!sameShape(shape, store)) {
    throw new InputError(
      `the strategy is for (M, N, K) = ${showShape(shape)}, but the store is ${showShape(store)}`,
    );
  }
  const field = crowds?.setting.code?.field;
  if (field !== undefined && field !== store.code?.field) {
    throw new InputError(
      `the strategy is for ${showField(field)}, but the store is over ${showField(store.code!.field)}; make one with that --field`,
    );
  }
  const [own, real] = [crowds?.setting.layout, store.layout];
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
