/**
 * Lets the visitor of the live page watch, kill and restart the servers. It joins two views of each
 * server: the host's, which knows whether it runs, and the client's, which drops a server only
 * after a request to it has failed or it was caught lying. A server's `index` counts from 1.
 */

import type { Session } from "../../simulator/run/session.ts";
import type { HostedServer, HostedServers } from "./host.ts";
import type { ServerCard } from "./state.ts";

function statusOf({ isRunning, isListening, isLying }: HostedServer): ServerCard["status"] {
  if (!isRunning) return "dead";
  if (!isListening) return "starting";
  return isLying ? "lying" : "up";
}

export class ServerControl {
  /** By index, the queries and bytes that each server says it has served. */
  private readonly reported = new Map<number, ServerCard["reported"]>();

  constructor(
    private readonly hosted: HostedServers,
    readonly session: Session,
    private readonly onChange: () => void,
  ) {
    for (const { gone } of hosted.servers) void gone.then(onChange);
  }

  /** The servers that run, and that the client has not dropped. */
  usable(): number[] {
    const used = this.session.cluster.servers.map(({ index }) => index);
    return used.filter((index) => this.hosted.servers[index - 1]!.isRunning);
  }

  /** What the page shows of each server. */
  cards(): ServerCard[] {
    const { cluster, tally } = this.session;
    return this.hosted.servers.map((server, at) => {
      const index = at + 1;
      const { queries = 0, answerBytes = 0 } = tally.accounts.get(index) ?? {};
      return {
        index,
        pid: server.pid,
        status: statusOf(server),
        isDropped: !cluster.servers.some((used) => used.index === index),
        counted: { queries, answerBytes },
        reported: this.reported.get(index),
      };
    });
  }

  /** Asks each running server for its own counts. Returns true if any of them has changed. */
  async poll(): Promise<boolean> {
    const before = JSON.stringify([...this.reported]);
    for (const [index, account] of this.session.tally.accounts) {
      const { isRunning } = this.hosted.servers[index - 1]!;
      this.reported.set(index, isRunning ? await account.reported() : undefined);
    }
    return JSON.stringify([...this.reported]) !== before;
  }

  stop(): Promise<void> {
    this.session.cluster.close();
    return this.hosted.stop();
  }

  kill(index: number): Promise<void> {
    return this.hosted.servers[index - 1]!.kill();
  }

  /**
   * Replaces a server by a new one, honest or lying, and reconnects the client. Only the new server
   * and the usable ones are connected, so another server that was caught lying stays out.
   */
  async restart(index: number, isLying: boolean): Promise<void> {
    const server = await this.hosted.restart(index, isLying);
    void server.gone.then(this.onChange);
    this.onChange();
    const url = await server.url;
    const others = this.usable().filter((other) => other !== index);
    const urls = await Promise.all(others.map((other) => this.hosted.servers[other - 1]!.url));
    await this.session.reconnect([url, ...urls]);
    this.reported.delete(index);
  }
}
