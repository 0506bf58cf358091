/** `mds-wpir/client` in browsers and their workers. It exports what node/index.ts does. */

import { connectOn } from "../connect.ts";
import type { Platform } from "../retrieval/platform.ts";
import type { Client, ConnectOptions, Row } from "../types.ts";
import { fetchLink } from "./fetch-link.ts";

export { InputError } from "../../shared/errors.ts";
export type { Client, ConnectOptions };

/**
 * A browser opens at most six connections to a server. Further requests would wait inside it, and that
 * wait would be held against the server.
 */
const WEB: Platform = { link: fetchLink, answerMemory: Infinity, callsAtOnce: 6 };

/** Finds the store that the servers hold, and stays connected to it until `close`. */
export const connect = <Parsed = Row>(options: ConnectOptions<Parsed>): Promise<Client<Parsed>> =>
  connectOn(WEB, options);
