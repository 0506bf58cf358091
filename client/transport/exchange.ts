/** One request, from undici's callbacks into a Body. */
import type { Dispatcher } from "undici";
import { codeOf, messageOf } from "../../shared/errors.ts";
import type { Body } from "./body.ts";

/** The waits before each repeat of a request that a busy server turned away. */
const BUSY_WAITS_MS = [50, 250, 1000];
/** A kept-alive connection can close just as a request goes out. */
const DROPPED = new Set(["ECONNRESET", "EPIPE", "UND_ERR_SOCKET"]);
const MAX_REFUSAL_BYTES = 2048;

/** A reply with another status than 200. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    reason: string,
  ) {
    super(`replied ${status}${reason}`);
  }
}

function describe(error: Error): Error {
  const code = codeOf(error) ?? "";
  if (code === "ECONNREFUSED") return new Error("is down: connection refused");
  if (DROPPED.has(code)) return new Error("closed the connection before its answer was complete");
  if (/CERT|SIGNATURE/.test(code)) return new Error(`is not trusted (see --ca): ${error.message}`);
  return new Error(`failed: ${messageOf(error).split("\n")[0]}`);
}

function reasonIn(refusal: string): string {
  try {
    return `: ${String(JSON.parse(refusal).message ?? "no reason given").slice(0, 200)}`;
  } catch {
    return "";
  }
}

/** A repeat sends the very same request. A new sample would leak a second time. */
export class Exchange implements Dispatcher.DispatchHandler {
  private status = 0;
  private refusal = "";
  private repeats = 0;

  /** `resend` dispatches the request again, with this as its handler. */
  constructor(
    private readonly body: Body,
    private readonly resend: (handler: Exchange) => void,
  ) {}

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.body.attach(controller);
  }

  onResponseStart(_: unknown, status: number, headers: Record<string, unknown>): void {
    this.status = status;
    const length = headers["content-length"];
    if (status === 200 && length !== undefined) this.body.announce(Number(length));
  }

  onResponseData(_: unknown, chunk: Buffer): void {
    if (this.status === 200) this.body.push(chunk);
    else if (this.refusal.length + chunk.length > MAX_REFUSAL_BYTES) this.refuse();
    else this.refusal += chunk.toString();
  }

  onResponseEnd(): void {
    if (this.status === 200) {
      this.body.end();
      return;
    }
    this.body.attach(undefined);
    const wait = this.status === 503 ? BUSY_WAITS_MS[this.repeats] : undefined;
    if (wait === undefined) this.refuse();
    else this.repeat(wait);
  }

  onResponseError(_: unknown, error: Error): void {
    this.body.attach(undefined);
    const isUnanswered = this.status === 0 && DROPPED.has(codeOf(error) ?? "");
    if (isUnanswered && this.repeats === 0) this.repeat(0);
    else this.body.fail(describe(error));
  }

  private refuse(): void {
    this.body.fail(new Refusal(this.status, reasonIn(this.refusal)));
  }

  private repeat(waitMs: number): void {
    this.repeats++;
    this.status = 0;
    this.refusal = "";
    setTimeout(() => this.body.failure ?? this.resend(this), waitMs);
  }
}
