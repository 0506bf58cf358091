/**
 * A server's listening sockets and connections. Each connection's requests go to the Fastify app of
 * an edition (dispatch.ts). Fastify does not own the sockets, because they must stay open when a
 * reload replaces the app.
 */
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { createServer, type RequestListener, type Server } from "node:http";
import { createServer as createSecureServer } from "node:https";
import type { AddressInfo, Socket } from "node:net";
import type { AppOptions } from "./app.ts";
import { Dispatcher } from "./dispatch.ts";
import type { Editions } from "./editions.ts";

/** How long answers in progress may continue once the server is told to stop. */
const GRACE_MS = 3000;

/** An idle connection outlasts the 60 s for which proxies commonly keep theirs. */
const TIMEOUTS = { keepAliveTimeout: 72_000, requestTimeout: 300_000 };

export class Listener {
  private readonly servers: Server[] = [];
  /** Node's own list of connections lacks those that have not finished a TLS handshake. */
  private readonly sockets = new Set<Socket>();

  constructor(
    private readonly editions: Editions,
    private readonly tls: AppOptions["tls"],
  ) {}

  /**
   * Returns the port. `localhost` may mean both 127.0.0.1 and ::1, and a client may try either, so
   * the server listens on as many of its addresses as it can.
   */
  async listen(host: string, port: number): Promise<number> {
    const first = await this.bind(host, port);
    for (const { address } of host === "localhost" ? await lookup(host, { all: true }) : [])
      if (address !== first.address) await this.bind(address, first.port).catch(() => {});
    return first.port;
  }

  async close(): Promise<void> {
    // A connection falls idle when its answer ends, and would otherwise be kept alive.
    const sweep = setInterval(() => {
      for (const server of this.servers) server.closeIdleConnections();
    }, 20);
    const deadline = setTimeout(() => {
      for (const socket of this.sockets) socket.destroy();
    }, GRACE_MS);
    await Promise.all(this.servers.map((server) => once(server.close(), "close")));
    clearInterval(sweep);
    clearTimeout(deadline);
  }

  private async bind(host: string, port: number): Promise<AddressInfo> {
    const { editions, sockets, tls } = this;
    const dispatchers = new WeakMap<Socket, Dispatcher>();
    const route: RequestListener = (request, response) =>
      dispatchers.get(request.socket)!.dispatch(request, response);
    const server: Server = tls
      ? createSecureServer({ ...TIMEOUTS, ...tls }, route)
      : createServer(TIMEOUTS, route);
    server.on("connection", (socket) => {
      sockets.add(socket.once("close", () => sockets.delete(socket)));
    });
    server.on(tls ? "secureConnection" : "connection", (socket: Socket) =>
      dispatchers.set(socket, new Dispatcher(editions, socket)),
    );
    // Fastify refuses what is not HTTP with the same JSON as any other bad request.
    server.on("clientError", (error, socket) =>
      editions.newest.app.server.emit("clientError", error, socket),
    );
    await once(server.listen({ host, port }), "listening");
    this.servers.push(server);
    return server.address() as AddressInfo;
  }
}
