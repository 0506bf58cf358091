/**
 * Links (HTTP clients for one server) built on node:http, which loads quickly. `singleLink` is that
 * of a real retrieval, and pooled-link.ts builds a simulation's from the same code.
 */
import type { ClientRequest } from "node:http";
import { KiB } from "../../shared/limits.ts";
import type { Handler, HttpRequest, OpenLink } from "../transport/link.ts";
import { type HttpClient, newlyRead, overSockets } from "./sockets.ts";

// An import would run the module's getters, one of which loads a whole WebSocket client.
const http = process.getBuiltinModule("node:http");

/**
 * Options that keep Node from working out a host name, which `dial` already knows. To find one for
 * TLS, Node would compile a slow regular expression for IPv6 addresses.
 */
const DIALLED = { setHost: false, servername: "" };

const PIECE_BYTES = 16 * KiB;

/** Writes a piece at a time, because one long write shows no progress until its end. */
function upload(outgoing: ClientRequest, body: string | Uint8Array, handler: Handler): void {
  if (body.length <= PIECE_BYTES) {
    outgoing.end(body);
    return;
  }
  const bytes = typeof body === "string" ? Buffer.from(body) : body;
  outgoing.write(bytes.subarray(0, PIECE_BYTES), (error) => {
    if (error || outgoing.destroyed) return;
    handler.onRequestData(PIECE_BYTES);
    upload(outgoing, bytes.subarray(PIECE_BYTES), handler);
  });
}

/** An HTTP client that has at most `maxSockets` sockets open to its server. */
export const clientWith =
  (maxSockets: number): HttpClient =>
  ({ host }, dial) => {
    const agent = new http.Agent({ keepAlive: true, maxSockets });
    agent.createConnection = (_options, callback): undefined => {
      dial().then((socket) => callback!(null, socket), callback as (error: Error) => void);
    };

    function dispatch(request: HttpRequest, handler: Handler): void {
      const { method, path, headers, body } = request;
      // A pool serves many retrievals, so one's last request is not the link's.
      const closesAfter = request.isLast && maxSockets === 1;
      const outgoing = http.request({ ...DIALLED, agent, method, path });
      outgoing
        .setHeader("host", host)
        .setHeader("connection", closesAfter ? "close" : "keep-alive");
      for (let at = 0; at < headers.length; at += 2)
        outgoing.setHeader(headers[at]!, headers[at + 1]!);
      if (body !== undefined) outgoing.setHeader("content-length", body.length);

      let isOver = false;
      function abort(error: Error): void {
        if (isOver) return;
        isOver = true;
        handler.onWireBytes?.(newlyRead(outgoing.socket));
        outgoing.destroy();
        handler.onResponseError(control, error);
      }
      const control = { abort };
      outgoing.on("error", abort);
      outgoing.on("upgrade", (_response, socket) => {
        // Node has handed the socket over, and would neither close it nor hear its errors.
        socket.destroy();
        abort(new Error("it switched protocols"));
      });
      outgoing.on("response", (response) => {
        response.on("error", abort);
        response.on("data", (chunk: Buffer) => isOver || handler.onResponseData(control, chunk));
        response.on("end", () => {
          if (isOver) return;
          isOver = true;
          handler.onWireBytes?.(newlyRead(outgoing.socket));
          // A server may refuse a query before it has all of it, and the rest is then of no use.
          if (closesAfter || !outgoing.writableEnded) outgoing.socket?.destroy();
          handler.onResponseEnd();
        });
        handler.onResponseStart(control, response.statusCode!, response.headers);
      });
      handler.onRequestStart(control);
      if (!isOver) upload(outgoing, body ?? "", handler);
    }

    return { dispatch, close: (): void => agent.destroy() };
  };

/**
 * The link of a real retrieval. A second socket would idle until the retrieval ended, and so show
 * how long the other links took.
 */
export const singleLink: OpenLink = overSockets(clientWith(1));
