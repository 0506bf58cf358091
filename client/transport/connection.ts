/**
 * The HTTP connection to one server, with counts of the bytes that cross it. For each request it
 * joins three things: the Link, which moves bytes; an Exchange, which follows the response and sends
 * the request again after a temporary fault; and a Body, which collects the result.
 */

import { joinChunks } from "../../shared/bytes.ts";
import { DEFAULTS } from "../../shared/defaults.ts";
import { InputError } from "../../shared/errors.ts";
import { EDITION_HEADER } from "../../shared/formats/edition.ts";
import { parseJson } from "../../shared/formats/parse.ts";
import { quote } from "../../shared/text.ts";
import { Body, type Expected } from "./body.ts";
import { Exchange } from "./exchange.ts";
import type { Carrier, HttpRequest, Link, LinkOptions, OpenLink } from "./link.ts";
import { EditionNews } from "./news.ts";
import type { Patience } from "./watchdog.ts";

export interface ConnectionOptions extends Partial<Patience>, LinkOptions {
  /** A bearer token for the servers. */
  readonly token?: string;
}

interface RequestOptions {
  /** Makes it a POST. Text is JSON, and must be ASCII. */
  readonly payload?: string | Uint8Array;
  /** No request follows, so the link may close as soon as the response has ended. */
  readonly isLast?: boolean;
  /** Names the edition and the shard that the request is for. */
  readonly edition?: string;
  readonly carrier?: Carrier;
}

/**
 * Checks a server's address and gives it one spelling, so that duplicates can be found.
 * "127.0.0.1:8001/" becomes "http://127.0.0.1:8001".
 */
export function normaliseUrl(text: string): string {
  const typed = text.trim();
  const full = typed.includes("://") ? typed : `http://${typed}`;
  const url = URL.canParse(full) ? new URL(full) : undefined;
  const isPlain = url && !url.username && !url.password && !url.search && !url.hash;
  if (
    !isPlain ||
    !/^([\w.-]+|\[.*\])$/.test(url.hostname) ||
    !/^https?:$/.test(url.protocol) ||
    /^\d+$/.test(typed)
  ) {
    throw new InputError(`${quote(text)} is not a server address, such as http://127.0.0.1:8001`);
  }
  return url.origin + url.pathname.replace(/\/+$/, "");
}

export class Connection {
  readonly url: string;
  /** Bytes of request bodies sent, repeats included. */
  uploadBytes = 0;
  /** Requests sent again. The server may have counted those twice. */
  repeats = 0;
  private readonly host: string;
  private readonly prefix: string;
  private readonly openLink: () => Link;
  /** Absent after `release`, until the next request. */
  private link: Link | undefined;
  private readFromReleased = 0;
  private readonly authorisation: readonly string[];
  readonly patience: Patience;

  constructor(
    url: string,
    options: ConnectionOptions,
    open: OpenLink,
    readonly news: EditionNews = new EditionNews(),
  ) {
    const { timeoutMs = DEFAULTS.timeoutMs, minSpeed = DEFAULTS.minSpeed, token } = options;
    if (!(minSpeed >= 0)) throw new InputError(`minSpeed must be 0 or more, got ${minSpeed}`);
    this.url = normaliseUrl(url);
    const origin = new URL("/", this.url);
    this.host = origin.host;
    this.prefix = this.url.slice(origin.origin.length);
    this.openLink = (): Link => open(origin, options);
    this.link = this.openLink();
    this.authorisation = token ? ["authorization", `Bearer ${token}`] : [];
    this.patience = { timeoutMs, minSpeed };
  }

  /** All that has been read from the server. */
  get wireBytes(): number {
    return this.readFromReleased + (this.link?.bytesRead() ?? 0);
  }

  private get opened(): Link {
    this.link ??= this.openLink();
    return this.link;
  }

  /**
   * Whether the address is plain http and has never sent a byte. If it then hangs up, it may be
   * expecting TLS.
   */
  private readonly mayExpectTls = (): boolean =>
    this.url.startsWith("http:") && this.wireBytes === 0;

  /**
   * Starts a request and returns at once. Await the result's `done`, and then look at its `failure`.
   */
  request(route: string, expected: Expected, options: RequestOptions = {}): Body {
    const { payload, isLast, edition, carrier } = options;
    const body = new Body(expected, this.patience);
    const type = typeof payload === "string" ? "application/json" : "application/octet-stream";
    const headers = payload === undefined ? [] : ["content-type", type];
    // Unless told not to, a proxy may compress what it passes on.
    headers.push("accept-encoding", body.mayBeGzipped ? "gzip" : "identity", ...this.authorisation);
    if (edition) headers.push(EDITION_HEADER, edition);
    const request: HttpRequest = {
      path: this.prefix + route,
      method: payload === undefined ? "GET" : "POST",
      headers,
      body: payload,
      isLast,
    };
    const bytes = payload?.length ?? 0;
    const send = (handler: Exchange): void => {
      this.uploadBytes += bytes;
      body.uploadBytes += bytes;
      if (carrier) carrier(this.opened, this.host, request, handler);
      else this.opened.dispatch(request, handler);
    };
    const resend = (handler: Exchange): void => {
      this.repeats++;
      send(handler);
    };
    send(new Exchange(body, { bytes, resend, mayExpectTls: this.mayExpectTls, news: this.news }));
    return body;
  }

  /** The reply may come compressed. `atMost` then counts its bytes after expanding. */
  async getJson(
    route: string,
    atMost: number,
    { edition, signal }: Pick<RequestOptions, "edition"> & { readonly signal?: AbortSignal } = {},
  ): Promise<unknown> {
    const { gunzip } = this.opened;
    const body = this.request(route, { atMost, mayBeGzipped: gunzip !== undefined }, { edition });
    const abandon = (): void => body.abandon(signal!.reason);
    signal?.addEventListener("abort", abandon);
    await body.done;
    signal?.removeEventListener("abort", abandon);
    if (body.failure) throw body.failure;
    const sent = joinChunks(body.content.chunks(), body.kept);
    const bytes = body.isGzipped ? gunzip!(sent, atMost) : sent;
    if (!bytes) throw body.wrongLength("more");
    return parseJson(new TextDecoder().decode(bytes), `its ${route}`);
  }

  /** Closes the link, so that the server can time nothing more. A later request opens another. */
  release(): void {
    this.readFromReleased = this.wireBytes;
    this.link?.close();
    this.link = undefined;
  }

  /** For good: any later request fails. */
  close(): void {
    this.opened.close();
  }
}
