import { STATUS_CODES } from "node:http";
import type { FastifyError, FastifyReply, FastifyRequest } from "fastify";
import { LIMITS } from "../../shared/limits.ts";
import { showBytes } from "../../shared/text.ts";

export function refuse(reply: FastifyReply, statusCode: number, message: string): FastifyReply {
  return reply
    .code(statusCode)
    .removeHeader("content-length")
    .type("application/json")
    .send({ statusCode, error: STATUS_CODES[statusCode], message });
}

const ADVICE: Readonly<Record<number, string>> = {
  413: `the query is over ${showBytes(LIMITS.queryBytes)}, the limit`,
  415: "send the query with content-type: application/json",
};

/** A client's mistake goes back to the client alone: in a log it could give a query away. */
export function handleError(
  error: FastifyError,
  request: FastifyRequest,
  reply: FastifyReply,
): void {
  const status = error.statusCode ?? 500;
  if (status >= 500) request.log.error({ reason: error.message }, "request failed");
  const faults = error.validation?.map(({ instancePath, message }) =>
    [instancePath.slice(1), message].filter(Boolean).join(": "),
  );
  refuse(reply, status, faults?.join("; ") ?? ADVICE[status] ?? error.message);
}
