/**
 * Opens the TCP and TLS sockets to one server on behalf of an HTTP client. Owning them lets us count
 * the bytes that are really read, with headers and TLS, which a receipt reports as `wireBytes`.
 */
import { connect, isIP, type Socket } from "node:net";
import { codeOf } from "../../shared/errors.ts";
import { certificatesIn } from "../../system/pem.ts";
import type { Link, OpenLink } from "../transport/link.ts";
import { addressesOf, firstToConnect } from "./addresses.ts";

/** For each socket that was dialled, the TCP socket beneath any TLS, and how much of it has been reported. */
const counts = new WeakMap<Socket, { readonly raw: Socket; reported: number }>();

/** The bytes read on a socket since this was last asked. It carries one request at a time, so they are that one's. */
export function newlyRead(socket: Socket | null): number {
  const count = socket && counts.get(socket);
  if (!count) return 0;
  const bytes = count.raw.bytesRead - count.reported;
  count.reported += bytes;
  return bytes;
}

function gunzip(bytes: Uint8Array, maxOutputLength: number): Uint8Array | undefined {
  try {
    return process.getBuiltinModule("node:zlib").gunzipSync(bytes, { maxOutputLength });
  } catch (error) {
    if (codeOf(error) === "ERR_BUFFER_TOO_LARGE") return undefined;
    throw new Error("sent a reply that is not the gzip that it claims to be", { cause: error });
  }
}

class Sockets {
  private readonly open = new Set<Socket>();
  private readFromClosed = 0;
  private isDestroyed = false;

  /** `ca` replaces the roots that Node trusts. */
  constructor(
    private readonly origin: URL,
    private readonly ca?: string,
  ) {}

  get bytesRead(): number {
    let total = this.readFromClosed;
    for (const socket of this.open) total += socket.bytesRead;
    return total;
  }

  destroy(): void {
    this.isDestroyed = true;
    for (const socket of this.open) socket.destroy();
  }

  /** Opens one more socket, and resolves once it is connected and any TLS handshake is done. */
  readonly dial = async (): Promise<Socket> => {
    const { hostname, protocol, port } = this.origin;
    const [host, isSecure] = [hostname.replace(/^\[|\]$/g, ""), protocol === "https:"];
    const tls = isSecure ? import("node:tls") : undefined;
    const raw = await firstToConnect(await addressesOf(host), (address) =>
      this.connect(address, Number(port) || (isSecure ? 443 : 80)),
    );
    const servername = !tls || isIP(host) ? undefined : host;
    const socket = tls
      ? await secured((await tls).connect({ socket: raw, host, servername, ca: this.ca }))
      : raw;
    counts.set(socket, { raw, reported: 0 });
    return socket;
  };

  private connect(host: string, port: number): Socket {
    if (this.isDestroyed) throw new Error("the client has closed the connection");
    const socket = connect({ host, port, noDelay: true });
    this.open.add(socket);
    return socket.once("close", () => {
      this.open.delete(socket);
      this.readFromClosed += socket.bytesRead;
    });
  }
}

function secured(socket: Socket): Promise<Socket> {
  return new Promise((resolve, reject) => {
    socket.once("secureConnect", () => resolve(socket));
    socket.on("error", reject).once("close", () => reject(new Error("the connection closed")));
  });
}

/** An HTTP client that gets its sockets from `dial`, and opens none of its own. */
export type HttpClient = (origin: URL, dial: () => Promise<Socket>) => Omit<Link, "bytesRead">;

/** Makes a link of such a client, with sockets whose bytes are counted. */
export const overSockets =
  (open: HttpClient): OpenLink =>
  (origin, { ca }): Link => {
    const pem = ca instanceof Uint8Array ? Buffer.from(ca) : ca;
    const sockets = new Sockets(origin, pem ? certificatesIn(pem, "ca") : undefined);
    const { dispatch, close } = open(origin, sockets.dial);
    return {
      dispatch,
      gunzip,
      bytesRead: (): number => sockets.bytesRead,
      close(): void {
        close();
        sockets.destroy();
      },
    };
  };
