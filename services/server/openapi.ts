/**
 * Builds the OpenAPI description at /openapi.json. Each route declares its own successful reply,
 * and this file adds the error replies that it can give.
 */
import swagger from "@fastify/swagger";
import type { FastifyInstance } from "fastify";
import { jsonSchemaTransform } from "fastify-type-provider-zod";
import { EDITION_HEADER, NOT_HELD } from "../../shared/formats/edition.ts";
import { isGuarded } from "./auth.ts";
import { dependsOnEdition, EDITION_PATTERN } from "./named-edition.ts";

const REFUSAL = {
  type: "object",
  required: ["statusCode", "error", "message"],
  properties: {
    statusCode: { type: "integer" },
    error: { type: "string" },
    message: { type: "string" },
  },
};

const HEADERS = {
  type: "object",
  properties: {
    [EDITION_HEADER]: {
      type: "string",
      pattern: EDITION_PATTERN.source,
      description: "The first 16 hex digits of the store's id, a slash, and the shard's number.",
    },
  },
};

/** Routes that still answer after the shard has failed a read. */
const ALWAYS_UP = ["/v1/stats", "/metrics", "/openapi.json"];

function refusalsOf(url: string, hasBody: boolean): Partial<Record<number, string>> {
  return {
    ...(dependsOnEdition(url) && {
      400: `The header ${EDITION_HEADER} is malformed.`,
      [NOT_HELD]: "The server does not have the edition or the shard that the request names.",
    }),
    ...(hasBody && {
      400: "The request is malformed, or its query does not fit the store.",
      413: "The query is over the limit.",
      415: "The content type is not this route's.",
    }),
    ...(isGuarded(url) && { 401: "The server has a token, and it is wrong or missing." }),
    ...(!ALWAYS_UP.includes(url) && { 500: "The shard has failed a read." }),
    ...((hasBody || url === "/v1/shard") && { 503: "The server is busy. See Retry-After." }),
  };
}

export async function describeRoutes(app: FastifyInstance, hasToken: boolean): Promise<void> {
  await app.register(swagger, {
    openapi: {
      info: { title: "mds-wpir server", version: "1" },
      components: {
        securitySchemes: {
          bearer: { type: "http", scheme: "bearer", description: "The server's WPIR_TOKEN." },
        },
      },
      // An empty requirement says that the token is optional.
      security: hasToken ? [{ bearer: [] }] : [{}, { bearer: [] }],
    },
    transform(route) {
      const { schema, url } = jsonSchemaTransform(route);
      if (dependsOnEdition(url)) schema.headers = HEADERS;
      const refusals = Object.entries(refusalsOf(url, Boolean(schema.body))).map(
        ([status, description]) => [status, { description, ...REFUSAL }],
      );
      const response = {
        200: { description: "Success." },
        ...(schema.response as object),
        ...Object.fromEntries(refusals),
      };
      return { url, schema: { ...schema, response, ...(!isGuarded(url) && { security: [] }) } };
    },
  });
}
