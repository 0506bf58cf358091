/** Which requests the page's web server lets in, and what it tells a person whom it does not. */

import { timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";

export interface RefusalPage {
  readonly status: number;
  /** HTML. It never repeats anything from the request. */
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

/** Any other name that leads here is a website's, by DNS rebinding. A forward changes the port. */
const LOOPBACK = /^(?:127\.0\.0\.1|localhost|\[::1\])(?::(\d{1,5}))?$/i;

function isSame(given: unknown, token: string): boolean {
  const [a, b] = [Buffer.from(typeof given === "string" ? given : ""), Buffer.from(token)];
  return a.length === b.length && timingSafeEqual(a, b);
}

export const hasToken = (query: unknown, token: string): boolean =>
  isSame((query as { token?: unknown }).token, token);

/**
 * Cookies ignore ports, so two runs would overwrite each other's without the browser's port in the
 * name. It is Lax because a browser holds a Strict one back after a link from another site.
 */
export const cookieFor = ({ host = "" }: IncomingHttpHeaders, token: string): string =>
  `wpir-${LOOPBACK.exec(host)?.[1] ?? 80}=${token}; HttpOnly; SameSite=Lax; Path=/`;

/** `isPage` is for the page itself, the only thing that a link may lead to or a token may open. */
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
