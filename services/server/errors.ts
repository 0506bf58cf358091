/**
 * How a server refuses a request: with an HTTP status and JSON of one shape that gives the reason.
 */

import { STATUS_CODES } from "node:http";
import type { FastifyError, FastifyReply, FastifyRequest } from "fastify";
import { InputError } from "../../shared/errors.ts";
import { parseJson } from "../../shared/formats/parse.ts";
import { LIMITS } from "../../shared/limits.ts";
import { showBytes } from "../../shared/text.ts";

export function refuse(reply: FastifyReply, statusCode: number, message: string): FastifyReply {
  return reply
    .code(statusCode)
    .type("application/json")
    .send({ statusCode, error: STATUS_CODES[statusCode], message });
}

/**
 * Parses a JSON body. Fastify's own parser also searches the text for `__proto__`. That is not
 * needed here, since only the keys `stripes` and `query` are ever read.
 */
export function parseBody(
  _request: FastifyRequest,
  text: string | Buffer,
  done: (error: Error | null, body?: unknown) => void,
): void {
  let body: unknown;
  try {
    body = parseJson(String(text), "the body");
  } catch (error) {
    done(error as Error);
    return;
  }
  done(null, body);
}

/**
 * Clearer messages than Fastify's for a body that is too large (413) or of the wrong type (415).
 */
function adviceOn(status: number, { routeOptions }: FastifyRequest): string | undefined {
  if (status === 413) return `the query is over ${showBytes(LIMITS.queryBytes)}, the limit`;
  const [type = "application/json"] = routeOptions.schema?.consumes ?? [];
  return status === 415 ? `send the query with content-type: ${type}` : undefined;
}

/**
 * Only the server's own failures are logged. A client's mistake is told to that client alone,
 * because its description could reveal part of a query to whoever reads the log.
 */
export function handleError(
  error: FastifyError,
  request: FastifyRequest,
  reply: FastifyReply,
): void {
  const status = error instanceof InputError ? 400 : (error.statusCode ?? 500);
  if (status >= 500) request.log.error({ reason: error.message }, "request failed");
  const faults = error.validation?.map(({ instancePath, message }) =>
    [instancePath.slice(1), message].filter(Boolean).join(": "),
  );
  refuse(reply, status, faults?.join("; ") ?? adviceOn(status, request) ?? error.message);
}
