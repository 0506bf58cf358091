/** The body of one response. It takes every byte as it comes, and never holds its socket back. */
import { showCount } from "../../shared/text.ts";
import { Received } from "./received.ts";
import { Watchdog } from "./watchdog.ts";

/** How long a body must be, or may be. One that `isLong` goes to a temporary file. */
export type Expected =
  { readonly exactly: number; readonly isLong?: boolean } | { readonly atMost: number };

export class Body {
  readonly content: Received;
  /** Resolves when the body has ended or failed. */
  readonly done: Promise<void>;
  /** Bytes that have arrived. */
  length = 0;
  /** What the server or its link did wrong, in words that follow its name. */
  failure: Error | undefined;
  private request: { abort(reason: Error): void } | undefined;
  private settle!: () => void;
  private readonly watchdog: Watchdog;

  constructor(
    private readonly expected: Expected,
    timeoutMs: number,
  ) {
    this.content = new Received("exactly" in expected && expected.isLong);
    this.done = new Promise((resolve) => {
      this.settle = resolve;
    });
    this.watchdog = new Watchdog(timeoutMs, (why) => this.fail(new Error(`timed out: ${why}`)));
  }

  /** The request in flight, which a failure aborts. */
  attach(request: Body["request"]): void {
    this.request = request;
    if (this.failure) request?.abort(this.failure);
  }

  /** The length that the headers announce. */
  announce(length: number): void {
    if (!this.allows(length, true)) this.fail(this.wrongLength(showCount(length)));
  }

  push(chunk: Uint8Array): void {
    this.length += chunk.length;
    if (!this.allows(this.length, false)) this.fail(this.wrongLength("more"));
    if (this.failure) return;
    this.content.append(chunk);
    this.watchdog.heard();
  }

  end(): void {
    this.request = undefined;
    if (!this.allows(this.length, true)) this.fail(this.wrongLength(showCount(this.length)));
    this.finish();
  }

  fail(error: Error): void {
    if (this.failure) return;
    this.failure = error;
    this.request?.abort(error);
    this.finish();
  }

  private finish(): void {
    this.watchdog.stop();
    this.settle();
  }

  private allows(length: number, isFinal: boolean): boolean {
    if ("atMost" in this.expected) return length <= this.expected.atMost;
    return isFinal ? length === this.expected.exactly : length <= this.expected.exactly;
  }

  private wrongLength(found: string): Error {
    return new Error(
      "atMost" in this.expected
        ? `sent over ${showCount(this.expected.atMost)} bytes, the limit`
        : `sent an answer of the wrong length: ${showCount(this.expected.exactly)} bytes expected, got ${found}`,
    );
  }
}
