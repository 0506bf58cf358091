/**
 * The route of the manifest. A folder's can take megabytes, so it is sent in gzip to a client that accepts
 * that. Nothing else is compressed: an answer's length must follow from its query alone.
 */

import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { FastifyInstance } from "fastify";
import { lazy } from "../../shared/cache.ts";
import { isTable, servedManifestSchema } from "../../shared/formats/manifest.ts";
import type { Shard } from "../store/shard.ts";
import type { Responder } from "./responder.ts";

/** Reads an Accept-Encoding header. A weight of 0 refuses, and a name overrules `*` (RFC 9110, 12.5.3). */
function acceptsGzip(header: string = ""): boolean {
  const codings = header.split(",").map((coding) => coding.trim());
  const coding =
    codings.find((one) => /^(x-)?gzip\s*(;|$)/i.test(one)) ??
    codings.find((one) => one.startsWith("*"));
  return coding !== undefined && !/;\s*q=0(\.0*)?$/i.test(coding);
}

export function addManifestRoute(app: FastifyInstance, shard: Shard, responder: Responder): void {
  const plain = Buffer.from(JSON.stringify({ ...shard.manifest, index: shard.index }));
  const compressed = lazy((): Promise<Buffer> => promisify(gzip)(plain));
  const response = { 200: servedManifestSchema(shard.manifest) };
  const schema = { summary: "The store and its files", response };
  app.get("/v1/manifest", { schema }, async ({ headers }, reply) => {
    if (responder.refuseIfDown(reply)) return reply;
    reply.type("application/json");
    if (isTable(shard.manifest)) return plain;
    reply.header("vary", [reply.getHeader("vary") ?? [], "Accept-Encoding"].flat().join(", "));
    if (!acceptsGzip(headers["accept-encoding"])) return plain;
    reply.header("content-encoding", "gzip");
    return compressed();
  });
}
