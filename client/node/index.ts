/** `mds-wpir/client` under Node. Whatever is exported here keeps working in later releases. */

import { connectOn } from "../connect.ts";
import type { Client, ConnectOptions, Row } from "../types.ts";
import { NODE } from "./platform.ts";
import { pooledLink } from "./pooled-link.ts";

export { InputError } from "../../shared/errors.ts";
export type { Client, ConnectOptions };

/** Finds the store that the servers hold, and stays connected to it until `close`. */
export const connect = <Parsed = Row>(options: ConnectOptions<Parsed>): Promise<Client<Parsed>> =>
  connectOn({ link: pooledLink, answerMemory: Infinity, cache: NODE.cache }, options);
