import type { AddressInfo } from "node:net";
import type { FastifyInstance } from "fastify";
import { codeOf, InputError, messageOf } from "../../shared/errors.ts";
import type { OnProgress } from "../../shared/progress.ts";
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

function explain(error: unknown, host: string, port: number): unknown {
  const code = codeOf(error) ?? "";
  if (code === "EADDRINUSE") return new Error(`port ${port} on ${host} is already in use`);
  if (/^ERR_(OSSL|SSL)/.test(code)) {
    return new InputError(`the TLS certificate and key cannot be used: ${messageOf(error)}`);
  }
  return error;
}

/** Checks the whole shard, and only then listens. */
export async function serve(folder: string, options: ServeOptions = {}): Promise<RunningServer> {
  const { host = "127.0.0.1", port = 0 } = options;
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
