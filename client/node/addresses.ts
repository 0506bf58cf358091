/**
 * Connects to a host name that has several IP addresses, by starting attempts a short time apart and
 * keeping the first that succeeds. Node's own `autoSelectFamily` abandons each attempt when it starts
 * the next, so it never reaches a server that takes longer to answer than the delay between them.
 */
import dns from "node:dns";
import { isIP, type Socket } from "node:net";

/** The head start of each attempt over the next, as RFC 8305 recommends. */
const STAGGER_MS = 250;

export function addressesOf(host: string): Promise<string[]> {
  if (isIP(host)) return Promise.resolve([host]);
  return new Promise((resolve, reject) => {
    dns.lookup(host, { all: true }, (error, found) =>
      error ? reject(error) : resolve(found.map(({ address }) => address)),
    );
  });
}

/** The other attempts are closed as soon as one succeeds. If all fail, it throws the first error. */
export function firstToConnect(
  addresses: readonly string[],
  connect: (address: string) => Socket,
): Promise<Socket> {
  const waiting = [...addresses];
  const attempts = new Set<Socket>();
  let firstError: Error | undefined;
  let timer: NodeJS.Timeout | undefined;
  return new Promise((resolve, reject) => {
    function win(socket: Socket): void {
      clearTimeout(timer);
      waiting.length = 0;
      for (const other of attempts) if (other !== socket) other.destroy();
      resolve(socket);
    }
    function next(): void {
      clearTimeout(timer);
      const address = waiting.shift();
      if (address === undefined) {
        if (attempts.size === 0) reject(firstError ?? new Error("the connection closed"));
        return;
      }
      try {
        const socket = connect(address);
        attempts.add(socket);
        socket.once("connect", () => win(socket));
        socket.on("error", (error) => (firstError ??= error));
        socket.once("close", () => {
          attempts.delete(socket);
          next();
        });
        timer = setTimeout(next, STAGGER_MS);
      } catch (error) {
        reject(error);
      }
    }
    next();
  });
}
