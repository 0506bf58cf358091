/**
 * Follows one HTTP request to its end. It passes a response with status 200 on to a Body, sends the
 * request again after a temporary fault, and turns any other outcome into a failure of that Body.
 */

import { isLocal } from "../../shared/errors.ts";
import { NEWEST_HEADER, NOT_HELD } from "../../shared/formats/edition.ts";
import type { Body } from "./body.ts";
import {
  describe,
  encodingOf,
  isDropped,
  isInterim,
  isPassing,
  Refusal,
  type Reply,
  retryAfterMs,
} from "./failures.ts";
import type { Control, Handler } from "./link.ts";
import type { EditionNews } from "./news.ts";

/**
 * The least waits before the first, second and third repeat of a request that got a temporary error,
 * such as 503. There is no fourth.
 */
const WAITS_MS = [50, 250, 1000];
/**
 * The same for a refusal by a replica that an update has not reached yet. A load balancer sends the next
 * attempt to another, so the first repeats need no wait.
 */
const REPLICA_WAITS_MS = [0, 0, 0, 20, 50, 250, 250, 1000];
/** An error page is read only for its short message, so no more than this is kept. */
const MAX_PAGE_BYTES = 2048;

export interface Sender {
  /** The length of the request's body. */
  readonly bytes: number;
  /** Dispatches the request again. */
  resend(handler: Exchange): void;
  /** Whether the address is plain http, and has never sent a byte. */
  mayExpectTls(): boolean;
  readonly news: EditionNews;
}

/**
 * A repeat sends the very same query, since a newly drawn one would leak a second time. Whether to
 * repeat is decided from this server's responses alone. The other servers' answers depend on the
 * wanted file, so they must not affect what this one sees.
 */
export class Exchange implements Handler {
  private reply: Reply | undefined;
  private page = "";
  private refusals = 0;
  private refusalsByReplicas = 0;
  /** Whether the attempt before this one lost its connection. Two in a row are final. */
  private wasDropped = false;

  constructor(
    private readonly body: Body,
    private readonly sender: Sender,
  ) {}

  onRequestStart(control: Control): void {
    this.body.attach(control);
  }

  onRequestData(bytes: number): void {
    this.body.uploaded(bytes);
  }

  onResponseStart(control: Control, status: number, headers: Reply["headers"]): void {
    if (isInterim(status)) return;
    this.reply = { status, headers };
    this.sender.news.hear(headers[NEWEST_HEADER]);
    // Nothing that follows such a status is HTTP, so the connection is of no more use.
    if (status < 200) control.abort(new Error("the status is not that of a response"));
    if (status !== 200) return;
    const [length, encoding] = [headers["content-length"], encodingOf(this.reply)];
    this.body.isGzipped = this.body.mayBeGzipped && /^(x-)?gzip$/i.test(encoding);
    if (encoding && !this.body.isGzipped)
      this.body.fail(new Error(`encoded its answer with ${encoding}, though asked not to`));
    else if (length !== undefined) this.body.announce(Number(length));
  }

  onResponseData(control: Control, chunk: Uint8Array): void {
    if (this.reply!.status === 200) this.body.push(chunk);
    else if (this.page.length + chunk.length <= MAX_PAGE_BYTES)
      this.page += new TextDecoder().decode(chunk);
    else control.abort(new Error("the page is too long"));
  }

  onWireBytes(bytes: number): void {
    this.body.wireBytes += bytes;
  }

  onResponseEnd(): void {
    if (this.reply!.status === 200) this.body.end();
    else this.onRefusal(this.reply!);
  }

  onResponseError(_: unknown, error: Error): void {
    const { reply, body } = this;
    body.attach(undefined);
    if (reply && reply.status !== 200) this.onRefusal(reply);
    else if (isDropped(error) && !this.wasDropped) this.repeat(0, true);
    else body.fail(isLocal(error) ? error : new Error(describe(error, this.sender.mayExpectTls())));
  }

  private onRefusal(reply: Reply): void {
    const { body } = this;
    body.attach(undefined);
    const isBehind =
      reply.status === NOT_HELD && this.sender.news.isBehind(reply.headers[NEWEST_HEADER]);
    const least = isBehind
      ? REPLICA_WAITS_MS[this.refusalsByReplicas++]
      : WAITS_MS[this.refusals++];
    const asked = retryAfterMs(reply);
    if ((isBehind || isPassing(reply)) && least !== undefined && asked <= body.patience.timeoutMs)
      this.repeat(Math.max(least, asked), false);
    else {
      this.sender.news.hasRefused ||= reply.status === NOT_HELD;
      body.fail(new Refusal(reply, this.page, this.sender.bytes));
    }
  }

  private repeat(waitMs: number, wasDropped: boolean): void {
    this.wasDropped = wasDropped;
    this.reply = undefined;
    this.page = "";
    this.body.retryIn(waitMs, () => this.sender.resend(this));
  }
}
