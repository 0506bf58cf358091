/**
 * Sorts the failures of HTTP requests into temporary and final ones, and puts them into words. Each
 * message is written to follow a server's name, as in "server 2" + " is down: connection refused".
 */
import { codeOf, messageOf } from "../../shared/errors.ts";
import { NOT_HELD } from "../../shared/formats/edition.ts";
import { showBytes } from "../../shared/text.ts";

export interface Reply {
  readonly status: number;
  readonly headers: Readonly<Record<string, unknown>>;
}

/**
 * The statuses of temporary faults, after which a request is sent again. Those from 520 on are some
 * proxies' own. 500 is not among them, since our server sends it once it is down for good.
 */
const TEMPORARY_STATUSES = new Set([408, 425, 429, 502, 503, 504, 520, 521, 522, 523, 524, 529]);

export const isPassing = ({ status }: Reply): boolean => TEMPORARY_STATUSES.has(status);

/**
 * Whether the real response is still to come, as after "100 Continue". After 101 (Switching
 * Protocols) none does.
 */
export const isInterim = (status: number): boolean =>
  status >= 100 && status < 200 && status !== 101;

const DROPPED = ["ECONNRESET", "ECONNABORTED", "ENETRESET", "EPIPE", "UND_ERR_SOCKET"];

/**
 * Whether the connection was lost. That is worth one more try: a kept-alive connection can close just
 * as a request goes out, and any can when the network changes.
 */
export const isDropped = (error: Error): boolean => DROPPED.includes(codeOf(error) ?? "");

/** The codings that change the body, if any. Their names ignore case (RFC 9110, 8.4.1). */
export const encodingOf = ({ headers }: Reply): string =>
  String(headers["content-encoding"] ?? "")
    .split(/[\s,]+/)
    .filter((coding) => !/^(identity)?$/i.test(coding))
    .join(", ");

/** An HTTP date is in UTC, even in the asctime form, which ends in its year (RFC 9110, 5.6.7). */
const parseDate = (text: string): number => Date.parse(text.replace(/:\d\d \d{4}$/, "$& GMT"));

/**
 * The wait that the Retry-After header asks for, or 0. It holds seconds ("2" gives 2000) or a date. A
 * date is compared with the server's own Date header if there is one, since the two clocks may
 * differ.
 */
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

/** Whether a server refused a request because it does not hold the edition or the shard that was named. */
export const isNotHeld = (error: unknown): boolean =>
  error instanceof Refusal && error.status === NOT_HELD;

/**
 * Puts a network error into words. `mayExpectTls` says that the address is plain http and has never
 * sent a byte, which is how a TLS server looks to a client that forgot https://.
 */
export function describe(error: Error, mayExpectTls: boolean): string {
  const code = codeOf(error) ?? "";
  if (code === "ECONNREFUSED") return "is down: connection refused";
  if (code === "ENOTFOUND" || code === "EAI_AGAIN") return "has a name that is not known";
  if (isDropped(error))
    return `closed the connection before its answer was complete${mayExpectTls ? " (if it serves TLS, use https://)" : ""}`;
  if (/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG|EPROTO/.test(code))
    return "did not answer in TLS, so it probably serves plain http://";
  if (/CERT|SIGNATURE/.test(code)) return `is not trusted (see --ca): ${error.message}`;
  if (code.startsWith("HPE_") || error.name === "HTTPParserError")
    return "did not answer in HTTP; is that the right port?";
  const { reason } = error as { reason?: string };
  return `failed: ${code.startsWith("ERR_SSL") && reason ? `TLS: ${reason}` : messageOf(error).split("\n")[0]}`;
}
