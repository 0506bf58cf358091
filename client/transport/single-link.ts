/**
 * The link of a real retrieval: one socket, on Node's own HTTP client, which is quick to start.
 * A second socket would idle until the retrieval ended, and so show how long the other links took.
 */
import type { Handler, HttpRequest, Link, OpenLink } from "./link.ts";

// An import would run the module's getters, one of which loads a whole WebSocket client.
const http = process.getBuiltinModule("node:http");

/** `dial` knows the address. Left to work out a name for TLS, Node compiles a slow IPv6 pattern. */
const DIALLED = { setHost: false, servername: "" };

export const singleLink: OpenLink = ({ host }, dial): Link => {
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
  agent.createConnection = (_options, callback): undefined => {
    dial().then((socket) => callback!(null, socket), callback as (error: Error) => void);
  };

  function dispatch({ method, path, headers, body, reset }: HttpRequest, handler: Handler): void {
    const outgoing = http.request({ ...DIALLED, agent, method, path });
    outgoing.setHeader("host", host).setHeader("connection", reset ? "close" : "keep-alive");
    for (let at = 0; at < headers.length; at += 2)
      outgoing.setHeader(headers[at]!, headers[at + 1]!);
    if (body !== undefined) outgoing.setHeader("content-length", body.length);

    let isOver = false;
    function abort(error: Error): void {
      if (isOver) return;
      isOver = true;
      outgoing.destroy();
      handler.onResponseError(control, error);
    }
    const control = { abort };
    outgoing.on("error", abort).on("upgrade", () => abort(new Error("it switched protocols")));
    outgoing.on("response", (response) => {
      response.on("error", abort);
      response.on("data", (chunk: Buffer) => isOver || handler.onResponseData(control, chunk));
      response.on("end", () => {
        if (isOver) return;
        isOver = true;
        if (reset) outgoing.socket?.destroy();
        handler.onResponseEnd();
      });
      handler.onResponseStart(control, response.statusCode!, response.headers);
    });
    handler.onRequestStart(control);
    if (!isOver) outgoing.end(body);
  }

  return { dispatch, close: (): void => agent.destroy() };
};
