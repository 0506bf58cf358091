/**
 * The links (HTTP clients for one server) of `connect` and of a simulation, which have many requests
 * under way at once and keep their sockets open between retrievals. A command uses single-link.ts instead.
 */
import { createRequire } from "node:module";
import type { Socket } from "node:net";
import { lazy } from "../../shared/cache.ts";
import { attempt } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import { addressSpaceLimit } from "../../system/address-space.ts";
import type { OpenLink } from "../transport/link.ts";
import { clientWith } from "./single-link.ts";
import { overSockets } from "./sockets.ts";

/** A kept-alive socket for each request that is under way. */
export const pooledLink: OpenLink = overSockets(clientWith(Infinity));

/**
 * Nothing if this machine denies WebAssembly or limits address space. Loading undici makes Node 20
 * start an HTTP parser of its own in WebAssembly, and no caller can catch the failure of that. Neither
 * that parser's memory nor undici's has a maximum, so the two would reserve all the space that is left.
 */
const loadUndici = lazy((): typeof import("undici") | undefined =>
  addressSpaceLimit() === Infinity &&
  attempt(() => new WebAssembly.Memory({ initial: 1, maximum: 1 }))
    ? createRequire(import.meta.url)("undici")
    : undefined,
);

/**
 * One socket, on which the requests of a turn of the event loop go out in one system call. It is for
 * short answers, since each waits for those before it, and for servers with no proxy before them:
 * undici can pipeline, which Node's client cannot, but it fails on a "100 Continue".
 */
export const pipelinedLink: OpenLink = overSockets((origin, dial) => {
  const undici = loadUndici();
  if (!undici) return clientWith(Infinity)(origin, dial);
  let socket: Socket | undefined;
  const client = new undici.Client(origin, {
    pipelining: LIMITS.answersInProgress,
    connect(_options, callback): void {
      dial().then(
        (dialled) => {
          socket = dialled;
          callback(null, dialled);
        },
        (error: Error) => callback(error, null),
      );
    },
    // undici's own time-outs are off: they are coarse, and run while this process is suspended.
    headersTimeout: 0,
    bodyTimeout: 0,
  });
  return {
    dispatch({ method, path, headers, body }, handler): void {
      const held = socket;
      if (held?.writableCorked === 0) {
        held.cork();
        setImmediate(() => held.uncork());
      }
      client.dispatch({ method, path, headers, body, idempotent: true, blocking: false }, handler);
    },
    close: (): void => client.destroy(null, () => {}),
  };
});
