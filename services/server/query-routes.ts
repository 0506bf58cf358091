/** The routes that take a query. Each turns its body into a Question, and all share one answer. */

import type { FastifyInstance } from "fastify";
import * as z from "zod/mini";
import { readCompact } from "../../shared/protocol/compact.ts";
import { readLinear } from "../../shared/protocol/linear.ts";
import { WHOLE_SHARD } from "../../shared/protocol/query.ts";
import {
  COMPACT_ROUTE,
  LINEAR_ROUTE,
  narrow,
  type Question,
} from "../../shared/protocol/question.ts";
import type { Shard } from "../store/shard.ts";
import { type QueryBody, queryBodySchema } from "./query-schema.ts";
import type { Responder } from "./responder.ts";

interface BinaryRoute {
  readonly summary: string;
  read(body: Buffer, shard: Shard): Question;
}

const BINARY_ROUTES: Readonly<Record<string, BinaryRoute>> = {
  [COMPACT_ROUTE]: {
    summary: "As /v1/query, for a range of columns whose entries are packed into bits",
    read: (body: Buffer, { manifest }: Shard): Question => readCompact(body, manifest.M),
  },
  [LINEAR_ROUTE]: {
    summary:
      "Segment by segment, each row's sum of coefficient times stripe over a range of columns",
    read: (body: Buffer, { manifest, layout }: Shard): Question =>
      readLinear(body, manifest.M, layout.field),
  },
};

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
    ({ body: { query, stripes } }, reply) =>
      responder.respond(reply, { stripes, outside: stripes, first: 0, count: M, rows: query }),
  );
  app.get(
    "/v1/shard",
    { exposeHeadRoute: false, schema: { summary: "All the shard's data", response } },
    (_request, reply) =>
      responder.respond(reply, narrow(WHOLE_SHARD, { stripes: 0, outside: 1 }, M)),
  );
  // In a scope of their own, so that each kind of route refuses the other's content type.
  await app.register(async (scope) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser(BINARY, { parseAs: "buffer" }, (_request, body, done) =>
      done(null, body),
    );
    for (const [route, { summary, read }] of Object.entries(BINARY_ROUTES)) {
      scope.post<{ Body: Buffer }>(
        route,
        { schema: { summary, consumes: [BINARY], body: bytes, response } },
        ({ body }, reply) => responder.respond(reply, read(body, shard)),
      );
    }
  });
}
