/** Why a request failed, in words that follow the server's name, and whether to send it again. */
import { codeOf, messageOf } from "../../shared/errors.ts";
import { showBytes } from "../../shared/text.ts";

export interface Reply {
  readonly status: number;
  readonly headers: Readonly<Record<string, unknown>>;
}

/** Those from 520 on are some proxies' own. A server sends 500 once it is down for good. */
const PASSING = new Set([408, 425, 429, 502, 503, 504, 520, 521, 522, 523, 524, 529]);

export const isPassing = ({ status }: Reply): boolean => PASSING.has(status);

/** The response itself is still to come. After 101 none does, and no status is below 100. */
export const isInterim = (status: number): boolean =>
  status >= 100 && status < 200 && status !== 101;

const DROPPED = ["ECONNRESET", "ECONNABORTED", "ENETRESET", "EPIPE", "UND_ERR_SOCKET"];

/** A kept-alive connection can close just as a request goes out, and any can on a change of network. */
export const isDropped = (error: Error): boolean => DROPPED.includes(codeOf(error) ?? "");

/** The codings that change the body, if any. Their names ignore case (RFC 9110, 8.4.1). */
export const encodingOf = ({ headers }: Reply): string =>
  String(headers["content-encoding"] ?? "")
    .split(/[\s,]+/)
    .filter((coding) => !/^(identity)?$/i.test(coding))
    .join(", ");

/** An HTTP date is in UTC, even in the asctime form, which ends in its year (RFC 9110, 5.6.7). */
const parseDate = (text: string): number => Date.parse(text.replace(/:\d\d \d{4}$/, "$& GMT"));

/** Retry-After holds seconds or a date. A date is taken by the server's clock, if it gives that. */
export function retryAfterMs({ headers }: Reply): number {
  const value = String(headers["retry-after"] ?? "").trim();
  const now = parseDate(String(headers.date)) || Date.now();
  return Math.max(0, /^[\d.]+$/.test(value) ? 1000 * Number(value) : parseDate(value) - now) || 0;
}

function messageIn(page: string): string {
  try {
    return `: ${String(JSON.parse(page).message ?? "no reason given").slice(0, 200)}`;
  } catch {
    return "";
  }
}

function adviceOn(reply: Reply, sentBytes: number): string {
  const { status, headers } = reply;
  if (status >= 300 && status < 400 && headers.location) {
    const target = String(headers.location).slice(0, 200);
    return `, a redirect to ${target}, which is not followed; if you trust it, give that server's address`;
  }
  if (status === 413)
    return ` to a query of ${showBytes(sentBytes)}, so it or a proxy before it must allow larger bodies`;
  const waitMs = isPassing(reply) ? retryAfterMs(reply) : 0;
  return waitMs > 0 ? ` and asks for a wait of ${Math.ceil(waitMs / 1000)} s` : "";
}

/** A reply with another status than 200. */
export class Refusal extends Error {
  readonly status: number;

  constructor(reply: Reply, page: string, sentBytes: number) {
    super(`replied ${reply.status}${adviceOn(reply, sentBytes)}${messageIn(page)}`);
    this.status = reply.status;
  }
}

/** `isStranger`: nothing has ever come from this address, and it is plain http. */
export function describe(error: Error, isStranger: boolean): string {
  const code = codeOf(error) ?? "";
  if (code === "ECONNREFUSED") return "is down: connection refused";
  if (code === "ENOTFOUND" || code === "EAI_AGAIN") return "has a name that is not known";
  if (isDropped(error))
    return `closed the connection before its answer was complete${isStranger ? " (if it serves TLS, use https://)" : ""}`;
  if (/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG|EPROTO/.test(code))
    return "did not answer in TLS, so it probably serves plain http://";
  if (/CERT|SIGNATURE/.test(code)) return `is not trusted (see --ca): ${error.message}`;
  if (code.startsWith("HPE_") || error.name === "HTTPParserError")
    return "did not answer in HTTP; is that the right port?";
  const { reason } = error as { reason?: string };
  return `failed: ${code.startsWith("ERR_SSL") && reason ? `TLS: ${reason}` : messageOf(error).split("\n")[0]}`;
}
