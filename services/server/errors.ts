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

/** Fastify's own parser also hunts for `__proto__`, which a body of two known keys need not fear. */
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

function adviceOn(status: number, { routeOptions }: FastifyRequest): string | undefined {
  if (status === 413) return `the query is over ${showBytes(LIMITS.queryBytes)}, the limit`;
  const [type = "application/json"] = routeOptions.schema?.consumes ?? [];
  return status === 415 ? `send the query with content-type: ${type}` : undefined;
}

/** A client's mistake goes back to the client alone: in a log it could give a query away. */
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
