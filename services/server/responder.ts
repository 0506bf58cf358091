/**
 * Sends a server's answers over HTTP: small ones at once, and long ones only as fast as the client
 * reads them, which bounds the server's memory. Whether it refuses because it is busy or damaged
 * must not depend on the query, since the client's reaction is visible to the other servers.
 */

import type { ServerResponse } from "node:http";
import { setImmediate } from "node:timers/promises";
import type { FastifyReply } from "fastify";
import type { Answer } from "../../protocol/answer/sums.ts";
import { answer as answerTo } from "../../protocol/steps.ts";
import type { Query } from "../../shared/formats/query.ts";
import { LIMITS } from "../../shared/limits.ts";
import { reasonFor } from "../../system/file-errors.ts";
import type { Shard } from "../store/shard.ts";
import { refuse } from "./errors.ts";
import { corrupted, type Faults } from "./faults.ts";
import type { Ledger } from "./ledger.ts";

/**
 * A client that reads nothing for this long is disconnected. The limit is generous because the
 * client may be waiting for a slower server.
 */
const STALLED_MS = 10 * 60_000;

/**
 * Starts a reply with as few headers as possible: the usual ones are longer than a short answer.
 */
function begin(reply: FastifyReply, length: number): ServerResponse {
  const headers = ["content-type", "application/octet-stream", "content-length", length];
  const response = reply.hijack().raw;
  const { httpVersion, headers: asked } = reply.request.raw;
  // An HTTP/1.1 connection stays open unless the header says otherwise (RFC 9112, 9.3 and 9.6).
  if (httpVersion === "1.1" && !/\bclose\b/i.test(asked.connection ?? ""))
    response.removeHeader("connection");
  return response.writeHead(200, headers);
}

export class Responder {
  /**
   * The reason, once the shard has failed a read. The server then refuses every query. If it failed
   * only those that touch the damaged part, which fetches restart would depend on the queries, and
   * so could reveal something of the wanted file.
   */
  private damage: string | undefined;

  constructor(
    private readonly ledger: Ledger,
    private readonly shard: Shard,
    private readonly faults: Faults,
  ) {}

  /** Replies 500 if the shard has failed, and says whether it did. */
  refuseIfDown(reply: FastifyReply): boolean {
    if (this.damage) refuse(reply, 500, this.damage);
    return this.damage !== undefined;
  }

  respond(reply: FastifyReply, query: Query): void {
    const answer = answerTo(this.shard, query);
    const { corrupt, delayMs } = this.faults;
    const sent = corrupt ? corrupted(answer, this.shard) : answer;
    if (delayMs) setTimeout(() => this.send(reply, query, sent), delayMs).unref();
    else this.send(reply, query, sent);
  }

  private send(reply: FastifyReply, query: Query, answer: Answer): void {
    const { ledger } = this;
    if (reply.request.socket.destroyed || this.refuseIfDown(reply)) return;
    // Small answers are refused too, so that being busy does not depend on the query.
    if (ledger.answersInProgress >= LIMITS.answersInProgress) {
      const reason = `busy with ${LIMITS.answersInProgress} answers, the limit`;
      refuse(reply.header("retry-after", 1), 503, reason);
      return;
    }
    ledger.countQuery(query, this.shard.manifest.M);
    if (answer.isSmall) this.sendWhole(reply, answer);
    else void this.stream(reply, answer);
  }

  private sendWhole(reply: FastifyReply, { length, chunks }: Answer): void {
    let body: Uint8Array | undefined;
    try {
      [body] = chunks;
    } catch (error) {
      refuse(reply, 500, this.markDamaged(reply, error));
      return;
    }
    this.ledger.answerBytes += length;
    begin(reply, length).end(body);
  }

  /** Computes a chunk only after the last one is written out, since chunks share their memory. */
  private async stream(reply: FastifyReply, { length, chunks }: Answer): Promise<void> {
    const { ledger } = this;
    // Listen on the socket: a response that is queued behind another gets no close event.
    const { socket } = reply.request;
    const response = begin(reply, length).setTimeout(STALLED_MS, () => socket.destroy());
    let resume = (): void => {};
    const onClose = (): void => resume();
    socket.once("close", onClose);
    ledger.answersInProgress++;
    try {
      for (const chunk of chunks) {
        ledger.answerBytes += chunk.length;
        await new Promise<void>((resolve) => {
          resume = resolve;
          response.write(chunk, () => resolve());
        });
        await setImmediate();
        if (socket.destroyed) return;
      }
      response.end();
    } catch (error) {
      this.markDamaged(reply, error);
      response.destroy();
    } finally {
      socket.off("close", onClose);
      ledger.answersInProgress--;
    }
  }

  /** Marks the shard as damaged for all later requests, and returns the reason. */
  private markDamaged(reply: FastifyReply, error: unknown): string {
    this.damage = `the shard is damaged: ${reasonFor(error)}`;
    reply.log.fatal(this.damage);
    return this.damage;
  }
}
