/** Optional access control: a server that has a token refuses requests that do not carry it. */

import { timingSafeEqual } from "node:crypto";
import type { FastifyInstance } from "fastify";
import { refuse } from "./errors.ts";

/** Whether a route needs the token. All do but /healthz, which health checks call without one. */
export const isGuarded = (route?: string): boolean => route !== "/healthz";

export function requireToken(app: FastifyInstance, token: string): void {
  const expected = Buffer.from(token);
  function isValid(header: string = ""): boolean {
    const given = Buffer.from(/^Bearer +(.*)$/i.exec(header)?.[1] ?? "");
    // Compared in constant time, so that timing does not show how much of a guess is right.
    return given.length === expected.length && timingSafeEqual(given, expected);
  }
  app.addHook("onRequest", (request, reply, done) => {
    if (isValid(request.headers.authorization) || !isGuarded(request.routeOptions.url))
      return done();
    reply.header("www-authenticate", "Bearer");
    refuse(reply, 401, "wrong or missing token (WPIR_TOKEN)");
  });
}
