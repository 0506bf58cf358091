/** Lets web pages of other origins use a server, by the browsers' rules for that (CORS). */

import cors, { type FastifyCorsOptions } from "@fastify/cors";
import type { FastifyInstance, FastifyRequest } from "fastify";
import { InputError } from "../../shared/errors.ts";
import { EDITION_HEADER, NEWEST_HEADER } from "../../shared/formats/edition.ts";
import { quote } from "../../shared/text.ts";

/** These tell of other clients' queries. */
const CLOSED_ROUTES = ["/v1/stats", "/metrics"];

/** A day is the longest that any browser remembers a preflight. */
const PREFLIGHT_SECONDS = 86_400;

/** The origin as a browser sends it. "HTTPS://Example.org:443/" gives "https://example.org". */
function originOf(text: string): string {
  const typed = text.trim();
  if (typed === "*") return typed;
  const isPlain = /^[a-z][\w+.-]*:\/\/[^\s/?#@*,]+\/?$/i.test(typed) && URL.canParse(typed);
  if (!isPlain)
    throw new InputError(`${quote(text)} is not an origin, such as https://example.org`, {
      advice:
        "give --allow-origin once for each origin, with no path; " +
        "* allows every page, and one opened from a file needs that",
    });
  const { protocol, host } = new URL(typed);
  return `${protocol}//${host}`;
}

export const originsOf = (given: string | readonly string[] = []): string[] =>
  [given].flat().map(originOf);

/** A preflight has no route of its own, so it is known by its path. */
const routeOf = ({ method, url, routeOptions }: FastifyRequest): string =>
  (method === "OPTIONS" ? url.split("?")[0] : routeOptions.url) ?? "";

/** Call it before the check of the token, since a browser sends none with a preflight. */
export async function allowOrigins(app: FastifyInstance, origin: string[]): Promise<void> {
  const open: FastifyCorsOptions = {
    origin,
    methods: "GET,POST",
    allowedHeaders: ["authorization", "content-type", EDITION_HEADER],
    exposedHeaders: ["retry-after", NEWEST_HEADER],
    maxAge: PREFLIGHT_SECONDS,
  };
  await app.register(cors, {
    delegator: (request, callback) =>
      callback(null, CLOSED_ROUTES.includes(routeOf(request)) ? { origin: false } : open),
  });
  // responder.ts writes answers straight to Node's response, which would lose Fastify's headers.
  app.addHook("onRequest", (_request, reply, done) => {
    for (const [name, value] of Object.entries(reply.getHeaders()))
      reply.raw.setHeader(name, value!);
    done();
  });
}
