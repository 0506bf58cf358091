/**
 * The link (the HTTP client for one server) in a browser. It sends no cookies and no referrer, which would
 * tell a server who is asking, and follows no redirect, which could bring two queries to one server.
 */

import { InputError } from "../../shared/errors.ts";
import type { Reply } from "../transport/failures.ts";
import type { Control, Handler, HttpRequest, Link, OpenLink } from "../transport/link.ts";

/** A browser expands a compressed body by itself, so these two do not describe the bytes that we get. */
const OF_THE_WIRE = ["content-encoding", "content-length"];

function headersOf({ headers }: Response): Reply["headers"] {
  return Object.fromEntries([...headers].filter(([name]) => !OF_THE_WIRE.includes(name)));
}

function initOf({ method, headers, body }: HttpRequest, signal: AbortSignal): RequestInit {
  const sent = new Headers();
  for (let at = 0; at < headers.length; at += 2) sent.set(headers[at]!, headers[at + 1]!);
  sent.delete("accept-encoding");
  return {
    method,
    headers: sent,
    body: body as BodyInit | undefined,
    signal,
    credentials: "omit",
    referrerPolicy: "no-referrer",
    redirect: "manual",
  };
}

/** A browser does not tell a page why a request got no response, so this names the likely causes. */
function unreachable(server: URL): Error {
  const { origin = "null", protocol } = globalThis.location ?? {};
  // A page that was opened from a file has no origin that could be named.
  const allowed = origin === "null" || protocol === "file:" ? "'*'" : origin;
  const isMixed = protocol === "https:" && server.protocol === "http:";
  return new Error(
    `the browser does not say why; it may be down, or it may need --allow-origin ${allowed}` +
      (isMixed ? ", or https, since this page has that" : ""),
  );
}

export const fetchLink: OpenLink = (server, { ca }): Link => {
  if (ca !== undefined)
    throw new InputError(
      "a browser decides by itself which certificates to trust, so leave `ca` out",
    );
  const underWay = new Set<Control>();
  let [bytesRead, isClosed] = [0, false];

  async function follow(
    request: HttpRequest,
    handler: Handler,
    control: AbortController,
  ): Promise<void> {
    const { signal } = control;
    if (isClosed) throw new Error("the client has closed the connection");
    const response = await fetch(server.origin + request.path, initOf(request, signal)).catch(
      () => {
        throw unreachable(server);
      },
    );
    if (response.type === "opaqueredirect")
      throw new Error("it sent a redirect, which is not followed");
    handler.onResponseStart(control, response.status, headersOf(response));
    const reader = response.body?.getReader();
    while (reader && !signal.aborted) {
      const { done, value } = await reader.read().catch(() => {
        throw Object.assign(new Error("the connection was lost"), { code: "ECONNRESET" });
      });
      if (done) break;
      bytesRead += value.length;
      handler.onWireBytes?.(value.length);
      handler.onResponseData(control, value);
    }
    signal.throwIfAborted();
  }

  return {
    dispatch(request: HttpRequest, handler: Handler): void {
      const control = new AbortController();
      underWay.add(control);
      handler.onRequestStart(control);
      follow(request, handler, control)
        .finally(() => underWay.delete(control))
        .then(
          () => handler.onResponseEnd(),
          (error: Error) => handler.onResponseError(control, control.signal.reason ?? error),
        );
    },
    bytesRead: (): number => bytesRead,
    close(): void {
      isClosed = true;
      for (const control of underWay)
        control.abort(new Error("the client has closed the connection"));
    },
  };
};
