/**
 * The routes on which a client sends its query: as a JSON matrix, in one of the binary formats, or
 * as a request for the whole shard. Each makes a Query, and responder.ts answers them all alike.
 */

import type { FastifyInstance } from "fastify";
import * as z from "zod/mini";
import { BINARY_ROUTES, fullQuery, wholeShardQuery } from "../../shared/formats/wire.ts";
import type { Shard } from "../store/shard.ts";
import { type QueryBody, queryBodySchema } from "./query-schema.ts";
import type { Responder } from "./responder.ts";

const BINARY = "application/octet-stream";

const symbols = {
  description: "Field symbols of one byte, or of two (little-endian) when the field is over 256.",
  content: { [BINARY]: { schema: z.string().register(z.globalRegistry, { format: "binary" }) } },
};

const bytes = z.custom<Buffer>(Buffer.isBuffer, "expected a body");
z.globalRegistry.add(bytes, { type: "string", format: "binary" });

export async function addQueryRoutes(
  app: FastifyInstance,
  shard: Shard,
  responder: Responder,
): Promise<void> {
  const { M } = shard.manifest;
  const response = { 200: symbols };
  app.post<{ Body: QueryBody }>(
    "/v1/query",
    {
      schema: {
        summary: "Segment by segment, the sums of the rows that have a real entry",
        body: queryBodySchema(M),
        response,
      },
    },
    ({ body }, reply) => responder.respond(reply, fullQuery(body, M)),
  );
  app.get(
    "/v1/shard",
    { exposeHeadRoute: false, schema: { summary: "All the shard's data", response } },
    (_request, reply) => responder.respond(reply, wholeShardQuery(M)),
  );
  // The binary routes get a Fastify scope of their own, so that they refuse JSON and the JSON route
  // refuses binary bodies.
  await app.register(async (scope) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser(BINARY, { parseAs: "buffer" }, (_request, body, done) =>
      done(null, body),
    );
    for (const [route, { summary, read }] of Object.entries(BINARY_ROUTES)) {
      scope.post<{ Body: Buffer }>(
        route,
        { schema: { summary, consumes: [BINARY], body: bytes, response } },
        ({ body }, reply) => responder.respond(reply, read(body, M, shard.layout.field)),
      );
    }
  });
}
