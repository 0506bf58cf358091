/**
 * Starts a server for one shard folder: loads the shard, opens the port, and explains any failure.
 */

import { codeOf, InputError, messageOf } from "../../shared/errors.ts";
import { quote } from "../../shared/text.ts";
import { certificatesIn, privateKeyIn } from "../../system/pem.ts";
import { Editions, type LoadOptions } from "./editions.ts";
import { Listener } from "./listener.ts";

export interface ServeOptions extends LoadOptions {
  /** Loopback unless given. */
  readonly host?: string;
  /** A free port unless given. */
  readonly port?: number;
}

export interface RunningServer {
  readonly url: string;
  /** The shard and the store of the newest edition. */
  readonly index: number;
  readonly storeId: string;
  /**
   * Checks the shard that is now in the folder, and serves it as the newest edition. If the check
   * fails, this rejects, and the server goes on as before.
   */
  reload(): Promise<void>;
  /** Stops listening, gives answers in progress a few seconds, and then cuts them off. */
  close(): Promise<void>;
}

const UNKNOWN_HOST = "the name is not known; --host takes a name or an address alone, with no port";

const CANNOT_LISTEN: Readonly<Record<string, string>> = {
  ENOTFOUND: UNKNOWN_HOST,
  EAI_AGAIN: UNKNOWN_HOST,
  EADDRNOTAVAIL: "this machine has no such address",
  EAFNOSUPPORT: "this machine has no such address",
  EACCES: "permission denied; a port under 1024 needs privileges",
};

/** Turns a system error from listening into a message for the user. Other errors are unchanged. */
function explain(error: unknown, host: string, port: number): unknown {
  const code = codeOf(error) ?? "";
  if (code === "EADDRINUSE") return new Error(`port ${port} on ${host} is already in use`);
  if (code in CANNOT_LISTEN)
    return new InputError(`cannot listen on ${quote(host)}, port ${port}: ${CANNOT_LISTEN[code]}`);
  if (/^ERR_(OSSL|SSL)/.test(code)) {
    return new InputError(`the TLS certificate and key cannot be used: ${messageOf(error)}`);
  }
  return error;
}

/** Checks the whole shard, and only then listens. */
export async function startServer(folder: string, options: ServeOptions): Promise<RunningServer> {
  const { port = 0 } = options;
  // An IPv6 address is often copied from a URL, brackets and all.
  const host = options.host?.trim().replace(/^\[(.*)\]$/, "$1") ?? "127.0.0.1";
  const tls = options.tls && {
    cert: certificatesIn(options.tls.cert, "tls.cert"),
    key: privateKeyIn(options.tls.key, "tls.key"),
  };
  const editions = await Editions.open(folder, options);
  try {
    const listener = new Listener(editions, tls);
    const name = host.includes(":") ? `[${host}]` : host;
    const url = `${tls ? "https" : "http"}://${name}:${await listener.listen(host, port)}`;
    options.logger?.info(`Server listening at ${url}`);
    let stopping: Promise<void> | undefined;
    return {
      url,
      get index(): number {
        return editions.newest.offer.index;
      },
      get storeId(): string {
        return editions.newest.offer.storeId;
      },
      reload: (): Promise<void> => editions.reload(),
      close: (): Promise<void> => (stopping ??= listener.close().finally(() => editions.close())),
    };
  } catch (error) {
    editions.close();
    throw explain(error, host, port);
  }
}
