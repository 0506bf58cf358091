import type { AddressInfo } from "node:net";
import type { FastifyInstance } from "fastify";
import { codeOf, InputError, messageOf } from "../../shared/errors.ts";
import type { OnProgress } from "../../shared/progress.ts";
import { quote } from "../../shared/text.ts";
import { Shard } from "../store/shard.ts";
import { type AppOptions, buildApp } from "./app.ts";

export interface ServeOptions extends AppOptions {
  /** Loopback unless given. */
  readonly host?: string;
  /** A free port unless given. */
  readonly port?: number;
  /** Follows the check of the shard. */
  readonly onProgress?: OnProgress;
}

export interface RunningServer {
  readonly url: string;
  readonly index: number;
  readonly storeId: string;
  /** Stops listening, gives answers in progress a few seconds, and then cuts them off. */
  close(): Promise<void>;
}

const GRACE_MS = 3000;

async function stop(app: FastifyInstance): Promise<void> {
  // A connection falls idle when its answer ends, and would otherwise be kept alive.
  const sweep = setInterval(() => app.server.closeIdleConnections(), 20);
  const deadline = setTimeout(() => app.server.closeAllConnections(), GRACE_MS);
  await app.close();
  clearInterval(sweep);
  clearTimeout(deadline);
}

const UNKNOWN_HOST = "the name is not known; --host takes a name or an address alone, with no port";

const CANNOT_LISTEN: Readonly<Record<string, string>> = {
  ENOTFOUND: UNKNOWN_HOST,
  EAI_AGAIN: UNKNOWN_HOST,
  EADDRNOTAVAIL: "this machine has no such address",
  EAFNOSUPPORT: "this machine has no such address",
  EACCES: "permission denied; a port under 1024 needs privileges",
};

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
export async function serve(folder: string, options: ServeOptions = {}): Promise<RunningServer> {
  const { port = 0 } = options;
  // An IPv6 address is often copied from a URL, brackets and all.
  const host = options.host?.trim().replace(/^\[(.*)\]$/, "$1") ?? "127.0.0.1";
  const shard = await Shard.open(folder, options.onProgress);
  try {
    const app = await buildApp(shard, options);
    await app.listen({ host, port });
    const address = app.server.address() as AddressInfo;
    const name = host.includes(":") ? `[${host}]` : host;
    let stopping: Promise<void> | undefined;
    return {
      url: `${options.tls ? "https" : "http"}://${name}:${address.port}`,
      index: shard.index,
      storeId: shard.manifest.storeId,
      close: (): Promise<void> => (stopping ??= stop(app).finally(() => shard.close())),
    };
  } catch (error) {
    shard.close();
    throw explain(error, host, port);
  }
}
