/**
 * The HTTP routes of one server, as a Fastify app for one shard: the manifest, the queries and the
 * statistics. A server only answers queries. It knows nothing of schemes, or of which file is
 * wanted.
 */

import Fastify, { type FastifyBaseLogger, type FastifyInstance, LogController } from "fastify";
import { serializerCompiler, validatorCompiler } from "fastify-type-provider-zod";
import * as z from "zod/mini";
import type { Offer } from "../../shared/formats/edition.ts";
import { identitySchema } from "../../shared/formats/manifest.ts";
import { statsSchema } from "../../shared/formats/stats.ts";
import { ROUTES } from "../../shared/formats/wire.ts";
import { LIMITS } from "../../shared/limits.ts";
import type { Shard } from "../store/shard.ts";
import { requireToken } from "./auth.ts";
import { allowOrigins, originsOf } from "./cors.ts";
import { handleError, parseBody } from "./errors.ts";
import type { Faults } from "./faults.ts";
import { Ledger } from "./ledger.ts";
import { addManifestRoute } from "./manifest-route.ts";
import { METRICS_TYPE, metricsOf } from "./metrics.ts";
import { checkNamedEdition } from "./named-edition.ts";
import { describeRoutes } from "./openapi.ts";
import { addQueryRoutes } from "./query-routes.ts";
import { Responder } from "./responder.ts";

export interface AppOptions {
  /** Keep a histogram of the queries, and show it in /v1/stats. */
  readonly recordQueries?: boolean;
  /** A bearer token that requests must carry. */
  readonly token?: string;
  /** A certificate chain and its key, in PEM. */
  readonly tls?: { readonly cert: string | Buffer; readonly key: string | Buffer };
  /** The origins of web pages that may use the server, such as "https://example.org", or "*" for all. */
  readonly allowOrigin?: string | readonly string[];
  readonly logger?: FastifyBaseLogger;
  readonly faults?: Faults;
}

/**
 * Makes Fastify use zod schemas. Typed as `object` because Fastify's types describe only the
 * factories of Ajv, its default validator, though it accepts others.
 */
const ZOD_COMPILERS: object = {
  buildValidator: () => validatorCompiler,
  buildSerializer: () => serializerCompiler,
};

/** What /openapi.json says of a route, with the schema of its reply if it has one. */
const described = (summary: string, success?: object): { schema: object } => ({
  schema: { summary, ...(success && { response: { 200: success } }) },
});

export const offerOf = ({ manifest, index }: Shard): Offer => ({
  storeId: manifest.storeId,
  index,
});

function addStoreRoutes(
  app: FastifyInstance,
  shard: Shard,
  responder: Responder,
  offers: () => readonly Offer[],
): void {
  /** Adds a route that sends JSON, or status 500 once the shard has failed a read. */
  function add(url: string, body: () => object, summary: string, success?: object): void {
    app.get(url, described(summary, success), (_request, reply) => {
      if (!responder.refuseIfDown(reply)) reply.type("application/json").send(body());
    });
  }
  add(
    "/v1/store",
    () => ({ ...offerOf(shard), routes: ROUTES, editions: offers() }),
    "The store's id, this shard's index, and the editions on offer, newest first",
    z.required(identitySchema),
  );
  add("/healthz", () => ({ status: "ok" }), "200 while the shard is sound");
}

function addServiceRoutes(app: FastifyInstance, shard: Shard, ledger: Ledger): void {
  app.get("/v1/stats", described("The server's own counts", statsSchema), async () =>
    ledger.stats(shard.index),
  );
  const text = {
    description: "Prometheus's text format.",
    content: { "text/plain": { schema: z.string() } },
  };
  app.get("/metrics", described("Counts for Prometheus", text), (_request, reply) => {
    reply.type(METRICS_TYPE).send(metricsOf(ledger));
  });
  app.get("/openapi.json", described("This description"), async () => app.swagger());
}

/**
 * Builds the app without listening; listener.ts owns the sockets. A server that reloads its shard
 * passes the same `ledger` to the new app, so that its counts continue. `offers` lists all the
 * editions that the server offers at the time.
 */
export async function buildApp(
  shard: Shard,
  options: AppOptions = {},
  ledger: Ledger = new Ledger(options.recordQueries),
  offers: () => readonly Offer[] = (): Offer[] => [offerOf(shard)],
): Promise<FastifyInstance> {
  const { token, logger, faults = {} } = options;
  const app = Fastify({
    loggerInstance: logger,
    // The time and length of an answer say something of its query, so requests go unlogged.
    logController: new LogController({ disableRequestLogging: true }),
    childLoggerFactory: (parent: FastifyBaseLogger): FastifyBaseLogger => parent,
    bodyLimit: LIMITS.queryBytes,
    // Passed here, and not set afterwards, so that Fastify never loads its default compilers.
    schemaController: { compilersFactory: ZOD_COMPILERS },
  }) as FastifyInstance;
  const responder = new Responder(ledger, shard, faults);

  app.removeAllContentTypeParsers();
  app.addContentTypeParser("application/json", { parseAs: "string" }, parseBody);
  app.setErrorHandler(handleError);
  await describeRoutes(app, Boolean(token));
  const origins = originsOf(options.allowOrigin);
  if (origins.length > 0) await allowOrigins(app, origins);
  if (token) requireToken(app, token);
  checkNamedEdition(app, offerOf(shard), offers);
  addManifestRoute(app, shard, responder);
  addStoreRoutes(app, shard, responder, offers);
  await addQueryRoutes(app, shard, responder);
  addServiceRoutes(app, shard, ledger);
  return app;
}
