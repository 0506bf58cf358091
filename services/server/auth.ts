import { hash, timingSafeEqual } from "node:crypto";
import type { FastifyInstance } from "fastify";
import { refuse } from "./errors.ts";

const digest = (text: string): Buffer => hash("sha256", text, "buffer");

/** Guards every route but /healthz, which probes call without credentials. */
export function requireToken(app: FastifyInstance, token: string): void {
  const expected = digest(token);
  app.addHook("onRequest", (request, reply, done) => {
    const given = /^Bearer +(.*)$/i.exec(request.headers.authorization ?? "")?.[1] ?? "";
    if (request.routeOptions.url === "/healthz" || timingSafeEqual(digest(given), expected)) done();
    else
      refuse(
        reply.header("www-authenticate", "Bearer"),
        401,
        "wrong or missing token (WPIR_TOKEN)",
      );
  });
}
