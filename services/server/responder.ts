/** Sends answers: small ones at once, and long ones only as fast as the client reads them. */
import { Readable } from "node:stream";
import { setImmediate } from "node:timers/promises";
import type { FastifyReply } from "fastify";
import { messageOf } from "../../shared/errors.ts";
import type { Field } from "../../shared/field/field.ts";
import { LIMITS } from "../../shared/limits.ts";
import type { Query } from "../../shared/protocol/query.ts";
import type { Answer } from "./answer.ts";
import { refuse } from "./errors.ts";
import { corrupted, type Faults } from "./faults.ts";
import type { Ledger } from "./ledger.ts";

export class Responder {
  /**
   * Set once the shard has failed a read. The server then refuses everything: one that failed only
   * on some queries would learn something of the others from the client's restarts.
   */
  damage: string | undefined;

  constructor(
    private readonly ledger: Ledger,
    private readonly field: Field,
    private readonly faults: Faults,
  ) {}

  respond(reply: FastifyReply, query: Query, answer: Answer): void {
    const { corrupt, delayMs } = this.faults;
    const sent = corrupt ? corrupted(answer, this.field) : answer;
    if (delayMs) setTimeout(() => this.send(reply, query, sent), delayMs).unref();
    else this.send(reply, query, sent);
  }

  private send(reply: FastifyReply, query: Query, { length, isSmall, chunks }: Answer): void {
    const { ledger } = this;
    if (reply.raw.destroyed) return;
    // Small answers are refused too, so that being busy does not depend on the query.
    if (ledger.answersInProgress >= LIMITS.answersInProgress) {
      const reason = `busy with ${LIMITS.answersInProgress} answers, the limit`;
      refuse(reply.header("retry-after", 1), 503, reason);
      return;
    }
    ledger.countQuery(query);
    reply.type("application/octet-stream");
    if (!isSmall) {
      ledger.answersInProgress++;
      reply.raw.once("close", () => ledger.answersInProgress--);
      const stream = Readable.from(this.paced(reply, chunks), { objectMode: false });
      reply.header("content-length", length).send(stream);
      return;
    }
    try {
      const body = Buffer.concat([...chunks], length);
      ledger.answerBytes += length;
      reply.send(body);
    } catch (error) {
      refuse(reply, 500, this.goDown(reply, error));
    }
  }

  private async *paced(reply: FastifyReply, chunks: Iterable<Buffer>): AsyncGenerator<Buffer> {
    const iterator = chunks[Symbol.iterator]();
    while (!reply.raw.destroyed) {
      let next: IteratorResult<Buffer>;
      try {
        next = iterator.next();
      } catch (error) {
        throw new Error(this.goDown(reply, error));
      }
      if (next.done) return;
      this.ledger.answerBytes += next.value.length;
      if (next.value.length > 0) yield next.value;
      await setImmediate();
    }
  }

  private goDown(reply: FastifyReply, error: unknown): string {
    this.damage = `the shard is damaged: ${messageOf(error)}`;
    reply.log.fatal(this.damage);
    return this.damage;
  }
}
