/**
 * Collects the body of one HTTP response, and fails it if it has the wrong length or comes too
 * slowly. It takes every byte as it comes and never pauses the socket, since a server could time such
 * a pause.
 */

import { isLocal } from "../../shared/errors.ts";
import { showCount } from "../../shared/text.ts";
import type { Control } from "./link.ts";
import { type Received, ReceivedInMemory } from "./received.ts";
import { type Patience, Watchdog } from "./watchdog.ts";

/** How long a body must be, or may be. It waits in memory, unless another `place` is given. */
export type Expected =
  | { readonly exactly: number; readonly place?: Received }
  | { readonly atMost: number; readonly mayBeGzipped?: boolean };

const timedOut = (why: string): Error => new Error(`timed out: ${why}`);

export class Body {
  readonly content: Received;
  /** Resolves when the body has ended or failed. */
  readonly done: Promise<void>;
  /** Bytes that have arrived, with those of an attempt that was cut off. */
  length = 0;
  /** The bytes of the current attempt alone, which are those in `content`. */
  kept = 0;
  /** What was read from the server for it, with headers and TLS where the link can count those. */
  wireBytes = 0;
  /** The bytes of the request's own body, as often as it was sent. */
  uploadBytes = 0;
  /** Whether `content` has yet to be expanded. */
  isGzipped = false;
  /** What the server or its link did wrong, in words that follow its name. */
  failure: Error | undefined;
  private request: Control | undefined;
  private settle!: () => void;
  private readonly watchdog: Watchdog;

  constructor(
    private readonly expected: Expected,
    readonly patience: Patience,
  ) {
    this.content = ("exactly" in expected && expected.place) || new ReceivedInMemory();
    this.done = new Promise((resolve) => {
      this.settle = resolve;
    });
    this.watchdog = new Watchdog(patience, (why) => this.fail(timedOut(why)));
  }

  get mayBeGzipped(): boolean {
    return "atMost" in this.expected && this.expected.mayBeGzipped === true;
  }

  /** Records the request that is under way, so that a failure can abort it. */
  attach(request: Control | undefined): void {
    this.request = request;
    if (this.failure) request?.abort(this.failure);
  }

  /** Drops what has come, and calls `resend` after a wait that is not held against the server. */
  retryIn(waitMs: number, resend: () => void): void {
    if (this.failure) return;
    this.content.discard();
    this.kept = 0;
    this.watchdog.restartIn(waitMs);
    const timer = setTimeout(resend, waitMs);
    this.request = { abort: (): void => clearTimeout(timer) };
  }

  /**
   * Stops a response that is no longer needed, and fails it with `reason`. If it had already used a
   * quarter of its allowance for slowness, it fails as timed out instead, so that the slow server is
   * not used.
   */
  abandon(reason: Error): void {
    const complaint = this.watchdog.complaint(1 / 4);
    this.fail(complaint ? timedOut(complaint) : reason);
  }

  /** A server cannot answer before it has the query, so sending that is progress too. */
  uploaded(bytes: number): void {
    this.watchdog.moved(bytes);
  }

  /**
   * Checks the length that the headers announce, so as to fail before a wrong body is downloaded.
   */
  announce(length: number): void {
    if (!this.allows(length, true)) this.fail(this.wrongLength(showCount(length)));
  }

  push(chunk: Uint8Array): void {
    this.length += chunk.length;
    this.kept += chunk.length;
    if (!this.allows(this.kept, false)) this.fail(this.wrongLength("more"));
    if (this.failure) return;
    this.content.append(chunk);
    this.watchdog.moved(chunk.length);
  }

  end(): void {
    this.request = undefined;
    if (!this.allows(this.kept, true)) this.fail(this.wrongLength(showCount(this.kept)));
    this.finish();
  }

  fail(error: Error): void {
    if (this.failure) return;
    this.failure = error;
    if (isLocal(error)) this.content.failure = error;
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

  wrongLength(found: string): Error {
    return new Error(
      "atMost" in this.expected
        ? `sent over ${showCount(this.expected.atMost)} bytes, the limit`
        : `sent an answer of the wrong length: ${showCount(this.expected.exactly)} bytes expected, got ${found}`,
    );
  }
}
