/** Opens a pool's sockets, so as to count what is really read from them: headers and TLS too. */
import { connect, isIP, type Socket } from "node:net";
import type { buildConnector } from "undici";

export class Sockets {
  private readonly open = new Set<Socket>();
  private readFromClosed = 0;

  /** `ca` replaces the system's trusted certificates. */
  constructor(private readonly ca?: string | Buffer) {}

  get bytesRead(): number {
    let total = this.readFromClosed;
    for (const socket of this.open) total += socket.bytesRead;
    return total;
  }

  readonly connect: buildConnector.connector = ({ hostname, protocol, port }, callback): void => {
    this.dial(hostname, protocol === "https:", port).then(
      (socket) => callback(null, socket),
      (error: Error) => callback(error, null),
    );
  };

  destroy(): void {
    for (const socket of this.open) socket.destroy();
  }

  private async dial(host: string, isSecure: boolean, port: string): Promise<Socket> {
    const raw = connect({ host, port: Number(port) || (isSecure ? 443 : 80), noDelay: true });
    this.open.add(raw);
    raw.once("close", () => {
      this.open.delete(raw);
      this.readFromClosed += raw.bytesRead;
    });
    const tls = isSecure ? import("node:tls") : undefined;
    await ready(raw, "connect");
    if (!tls) return raw;
    const servername = isIP(host) ? undefined : host;
    return ready(
      (await tls).connect({ socket: raw, host, servername, ca: this.ca }),
      "secureConnect",
    );
  }
}

function ready(socket: Socket, event: string): Promise<Socket> {
  return new Promise((resolve, reject) => {
    socket.once(event, () => resolve(socket));
    socket.on("error", reject).once("close", () => reject(new Error("the connection closed")));
  });
}
