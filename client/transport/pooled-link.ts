/** The link of a simulation: many kept-alive sockets, on undici, which is quicker for each request. */
import Pool from "undici/lib/dispatcher/pool.js";
import type { Link, OpenLink } from "./link.ts";

export const pooledLink: OpenLink = (origin, dial): Link => {
  // undici's own time-outs are off: they are coarse, and run while this process is suspended.
  const pool = new Pool(origin, {
    connect(_options, callback): void {
      dial().then(
        (socket) => callback(null, socket),
        (error: Error) => callback(error, null),
      );
    },
    headersTimeout: 0,
    bodyTimeout: 0,
  });
  return {
    dispatch: (request, handler): void => void pool.dispatch(request, handler),
    close: (): void => pool.destroy(null, () => {}),
  };
};
