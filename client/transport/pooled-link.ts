/** The links of a simulation, on undici, which is slower to start but quicker for each request. */
import type { Socket } from "node:net";
import Pool from "undici/lib/dispatcher/pool.js";
import { LIMITS } from "../../shared/limits.ts";
import type { Link, OpenLink } from "./link.ts";

function openPool(origin: URL, dial: () => Promise<Socket>, options?: Pool.Options): Pool {
  return new Pool(origin, {
    ...options,
    connect(_options, callback): void {
      dial().then(
        (socket) => callback(null, socket),
        (error: Error) => callback(error, null),
      );
    },
    // undici's own time-outs are off: they are coarse, and run while this process is suspended.
    headersTimeout: 0,
    bodyTimeout: 0,
  });
}

/** A kept-alive socket for each request that is under way. */
export const pooledLink: OpenLink = (origin, dial): Link => {
  const pool = openPool(origin, dial);
  return {
    dispatch: (request, handler): void => void pool.dispatch(request, handler),
    close: (): void => pool.destroy(null, () => {}),
  };
};

/**
 * One socket, on which the requests of a turn of the event loop go out in one system call. It is for
 * short answers, since each waits for those before it, and for servers with no proxy before them.
 */
export const pipelinedLink: OpenLink = (origin, dial): Link => {
  let socket: Socket | undefined;
  const pool = openPool(origin, async () => (socket = await dial()), {
    connections: 1,
    pipelining: LIMITS.answersInProgress,
  });
  return {
    dispatch({ method, path, headers, body }, handler): void {
      const held = socket;
      if (held?.writableCorked === 0) {
        held.cork();
        setImmediate(() => held.uncork());
      }
      pool.dispatch({ method, path, headers, body, idempotent: true, blocking: false }, handler);
    },
    close: (): void => pool.destroy(null, () => {}),
  };
};
