/** The HTTP connection to one server, with counts of what crosses it. */
import type { Dispatcher } from "undici";
import Pool from "undici/lib/dispatcher/pool.js";
import { InputError } from "../../shared/errors.ts";
import { parseJson } from "../../shared/protocol/parse.ts";
import { quote } from "../../shared/text.ts";
import { Body, type Expected } from "./body.ts";
import { Exchange } from "./exchange.ts";
import { Sockets } from "./sockets.ts";

export interface ConnectionOptions {
  /** How long a server may stay silent. */
  readonly timeoutMs?: number;
  /** Certificates to trust, in PEM. */
  readonly ca?: string | Buffer;
  /** A bearer token for the servers. */
  readonly token?: string;
}

interface RequestOptions {
  /** Makes it a POST. Text is JSON, and must be ASCII. */
  readonly payload?: string | Uint8Array;
  /** Close the connection as soon as the response has ended. */
  readonly isLast?: boolean;
}

const DEFAULT_TIMEOUT_MS = 10_000;

/** Takes an address with or without its `http://` and its trailing slash. */
export function normaliseUrl(text: string): string {
  const typed = text.trim();
  const full = typed.includes("://") ? typed : `http://${typed}`;
  const url = URL.canParse(full) ? new URL(full) : undefined;
  const isPlain = url && !url.username && !url.password && !url.search && !url.hash;
  if (!isPlain || !/^https?:$/.test(url.protocol) || /^\d+$/.test(typed)) {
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
  private readonly prefix: string;
  private readonly sockets: Sockets;
  private readonly pool: Dispatcher;
  private readonly headers: readonly string[];
  readonly timeoutMs: number;

  constructor(url: string, { timeoutMs = DEFAULT_TIMEOUT_MS, ca, token }: ConnectionOptions) {
    this.url = normaliseUrl(url);
    const { origin } = new URL(this.url);
    this.prefix = this.url.slice(origin.length);
    this.sockets = new Sockets(ca);
    // undici's own time-outs are off: they are coarse, and run while this process is suspended.
    this.pool = new Pool(origin, {
      connect: this.sockets.connect,
      headersTimeout: 0,
      bodyTimeout: 0,
    });
    this.headers = token ? ["authorization", `Bearer ${token}`] : [];
    this.timeoutMs = timeoutMs;
  }

  /** All that has been read from the sockets. */
  get wireBytes(): number {
    return this.sockets.bytesRead;
  }

  request(route: string, expected: Expected, { payload, isLast }: RequestOptions = {}): Body {
    const body = new Body(expected, this.timeoutMs);
    const type = typeof payload === "string" ? "application/json" : "application/octet-stream";
    const request: Dispatcher.DispatchOptions = {
      path: this.prefix + route,
      method: payload === undefined ? "GET" : "POST",
      headers: payload === undefined ? [...this.headers] : ["content-type", type, ...this.headers],
      body: payload,
      reset: isLast,
    };
    const send = (handler: Exchange): void => {
      this.uploadBytes += payload?.length ?? 0;
      this.pool.dispatch(request, handler);
    };
    const resend = (handler: Exchange): void => {
      this.repeats++;
      send(handler);
    };
    send(new Exchange(body, resend));
    return body;
  }

  async getJson(route: string, atMost: number, signal?: AbortSignal): Promise<unknown> {
    const body = this.request(route, { atMost });
    const abandon = (): void => body.fail(new Error("was no longer needed"));
    signal?.addEventListener("abort", abandon);
    await body.done;
    signal?.removeEventListener("abort", abandon);
    if (body.failure) throw body.failure;
    return parseJson(body.content.bytes().toString(), `its ${route}`);
  }

  close(): void {
    this.pool.destroy(null, () => {});
    this.sockets.destroy();
  }
}
