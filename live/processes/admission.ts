/**
 * Decides which requests the web server of `wpir live` accepts, and what it tells a person whose
 * request it refuses. The page can kill processes and read the store, so neither another user of
 * this machine nor a website open in the same browser may use it.
 *
 * Each run makes a random token, and prints an address that holds it. Opening that address stores
 * the token in a cookie, which admits the browser's later requests.
 */

import { timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";

export interface RefusalPage {
  readonly status: number;
  /**
   * The explanation, as HTML. It never repeats any part of the request, so nothing can be injected.
   */
  readonly words: string;
}

const OPEN_PRINTED = "Open the address that <code>wpir live</code> printed.";

export const REFUSALS: Readonly<
  Record<"host" | "site" | "token" | "path" | "unreadable" | "headers", RefusalPage>
> = {
  host: {
    status: 403,
    words: `This page answers only at localhost, 127.0.0.1 or [::1]. ${OPEN_PRINTED} From another machine, first forward a port to it, as <code>ssh -L</code> does.`,
  },
  site: {
    status: 403,
    words: `This request came from another site, which may not use this page. ${OPEN_PRINTED}`,
  },
  token: {
    status: 401,
    words: `${OPEN_PRINTED} It has the token, which is new in every run. Through a forwarded port, change the port in that address and keep the rest.`,
  },
  path: { status: 404, words: `There is nothing at this address. ${OPEN_PRINTED}` },
  unreadable: { status: 400, words: `This request could not be read. ${OPEN_PRINTED}` },
  headers: {
    status: 431,
    words: `The address or the cookies are too long. Clear the browser's cookies for this host. ${OPEN_PRINTED}`,
  },
};

/**
 * The Host headers that are accepted. Any other name could belong to a website that has pointed it
 * at 127.0.0.1 (DNS rebinding). Any port is accepted, because a forwarded port, as of `ssh -L`, may
 * differ from ours.
 */
const LOOPBACK = /^(?:127\.0\.0\.1|localhost|\[::1\])(?::(\d{1,5}))?$/i;

/**
 * Compares in constant time, so that the time taken does not reveal how much of a guess was right.
 */
function isSame(given: unknown, token: string): boolean {
  const [a, b] = [Buffer.from(typeof given === "string" ? given : ""), Buffer.from(token)];
  return a.length === b.length && timingSafeEqual(a, b);
}

export const hasToken = (query: unknown, token: string): boolean =>
  isSame((query as { token?: unknown }).token, token);

/**
 * The Set-Cookie header that stores the token. Browsers share cookies between the ports of a host,
 * so the name includes the port: otherwise two runs would overwrite each other's cookie. It is
 * SameSite=Lax because a browser does not send a Strict cookie when it follows a link from another
 * site.
 */
export const cookieFor = ({ host = "" }: IncomingHttpHeaders, token: string): string =>
  `wpir-${LOOPBACK.exec(host)?.[1] ?? 80}=${token}; HttpOnly; SameSite=Lax; Path=/`;

/**
 * Why a request is refused, or undefined if it is accepted. `isPage` is true for the HTML page at
 * "/". Only that may be reached by a link from another site, or with the token in its address in
 * place of the cookie.
 */
export function refusalOf(
  { headers, query }: { readonly headers: IncomingHttpHeaders; readonly query: unknown },
  isPage: boolean,
  token: string,
): RefusalPage | undefined {
  const { host = "", origin, cookie = "", "sec-fetch-site": site = "none" } = headers;
  if (!LOOPBACK.test(host)) return REFUSALS.host;
  if (origin !== undefined && origin.toLowerCase() !== `http://${host.toLowerCase()}`)
    return REFUSALS.site;
  if (!isPage && site !== "none" && site !== "same-origin") return REFUSALS.site;
  const hasCookie = cookie
    .split(/; */)
    .some((one) => isSame(/^wpir-\d+=(.*)/.exec(one)?.[1], token));
  return hasCookie || (isPage && hasToken(query, token)) ? undefined : REFUSALS.token;
}

/** The "bad ports" of the Fetch standard, https://fetch.spec.whatwg.org/#port-blocking. */
export const PORTS_THAT_BROWSERS_REFUSE: readonly number[] = [
  1, 7, 9, 11, 13, 15, 17, 19, 20, 21, 22, 23, 25, 37, 42, 43, 53, 69, 77, 79, 87, 95, 101, 102,
  103, 104, 109, 110, 111, 113, 115, 117, 119, 123, 135, 137, 139, 143, 161, 179, 389, 427, 465,
  512, 513, 514, 515, 526, 530, 531, 532, 540, 548, 554, 556, 563, 587, 601, 636, 989, 990, 993,
  995, 1719, 1720, 1723, 2049, 3659, 4045, 4190, 5060, 5061, 6000, 6566, 6665, 6666, 6667, 6668,
  6669, 6679, 6697, 10080,
];
