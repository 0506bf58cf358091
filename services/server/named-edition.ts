/**
 * The check that a request which names an edition and a shard has reached exactly that. dispatch.ts
 * passes it to the named edition's app if the server offers one, and otherwise to the newest, which
 * refuses it here. So a refusal comes after the check of the token, like any other.
 */

import type { FastifyInstance } from "fastify";
import {
  EDITION_HEADER,
  editionHeaderOf,
  headerIdOf,
  NOT_HELD,
  type Offer,
} from "../../shared/formats/edition.ts";
import { ROUTES } from "../../shared/formats/wire.ts";
import { refuse } from "./errors.ts";

const EDITION_ROUTES = new Set<string>(["/v1/manifest", "/v1/query", "/v1/shard", ...ROUTES]);

/** Whether a route gives the manifest or an answer, and so must be of the client's edition. */
export const dependsOnEdition = (route: string = ""): boolean => EDITION_ROUTES.has(route);

export const EDITION_PATTERN = /^([0-9a-f]{16})\/([1-9]\d{0,8})$/;

const describe = ({ storeId, index }: Offer): string =>
  `shard ${index} of edition ${headerIdOf(storeId)}`;

function whyNotHeld(asked: Offer, offers: readonly Offer[]): string {
  const held = offers.find(({ storeId }) => headerIdOf(storeId) === asked.storeId);
  return held
    ? `this server has ${describe(held)}, and not shard ${asked.index}; ` +
        "all the servers behind one address must have the same shard"
    : `this server does not have edition ${asked.storeId}; it has ${offers.map(describe).join(" and ")}`;
}

export function checkNamedEdition(
  app: FastifyInstance,
  own: Offer,
  offers: () => readonly Offer[],
): void {
  const expected = editionHeaderOf(own);
  app.addHook("onRequest", (request, reply, done) => {
    const named = request.headers[EDITION_HEADER];
    if (named === undefined || named === expected || !dependsOnEdition(request.routeOptions.url))
      return done();
    const [, storeId, index] = EDITION_PATTERN.exec(String(named)) ?? [];
    if (storeId) refuse(reply, NOT_HELD, whyNotHeld({ storeId, index: Number(index) }, offers()));
    else {
      const form = "the first 16 hex digits of a store id, a slash, and a shard's number";
      refuse(reply, 400, `the header ${EDITION_HEADER} must be ${form}, such as ${expected}`);
    }
  });
}
