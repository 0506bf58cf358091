/** The body of one response, read on demand. It takes from the socket only what is being read. */
import { MiB } from "../../shared/limits.ts";
import { showCount } from "../../shared/text.ts";

/** Unread bytes at which the socket is paused. */
const HIGH_WATER = MiB;

/** The socket's side of a body. */
export interface Flow {
  pause(): void;
  resume(): void;
  abort(reason: Error): void;
}

/** How long a body must be, or may be. */
export type Expected = { readonly exactly: number } | { readonly atMost: number };

interface Wait {
  /** Takes what it can of the unread chunks, and says whether that is all it needs. */
  advance(): boolean;
  resolve(): void;
  readonly timer: NodeJS.Timeout;
}

export class Body {
  /** Bytes that have arrived. */
  received = 0;
  /** A read that fails just returns, so its caller looks here. */
  failure: Error | undefined;
  private flow: Flow | undefined;
  private readonly chunks: Uint8Array[] = [];
  private unread = 0;
  private hasEnded = false;
  private wait: Wait | undefined;

  /**
   * A read fails after `timeoutMs` without a byte. The clock runs only during a read, so a long
   * body does not trip it, and nor does time spent on another server. One read at a time.
   */
  constructor(
    private readonly expected: Expected,
    private readonly timeoutMs: number,
  ) {}

  /** Fills `into`. Returns no promise if the bytes were already here. */
  read(into: Uint8Array): Promise<void> | undefined {
    let filled = 0;
    return this.until(() => {
      while (filled < into.length && this.unread > 0) {
        const piece = this.take(into.length - filled);
        into.set(piece, filled);
        filled += piece.length;
      }
      return filled === into.length;
    });
  }

  /** Reads to the end, passing each chunk to `use`. */
  finish(use?: (chunk: Uint8Array) => void): Promise<void> | undefined {
    return this.until(() => {
      while (this.unread > 0) {
        const chunk = this.take(Infinity);
        use?.(chunk);
      }
      return this.hasEnded;
    });
  }

  async text(): Promise<string> {
    const chunks: Uint8Array[] = [];
    await this.finish((chunk) => chunks.push(chunk));
    if (this.failure) throw this.failure;
    return Buffer.concat(chunks).toString();
  }

  // From here on, the connection's side.

  attach(flow: Flow | undefined): void {
    this.flow = flow;
    if (this.failure) flow?.abort(this.failure);
  }

  /** The length that the headers announce. */
  announce(length: number): void {
    if (!this.allows(length, true)) this.fail(this.wrongLength(showCount(length)));
  }

  push(chunk: Uint8Array): void {
    this.received += chunk.length;
    if (!this.allows(this.received, false)) this.fail(this.wrongLength("more"));
    if (this.failure) return;
    this.chunks.push(chunk);
    this.unread += chunk.length;
    this.wait?.timer.refresh();
    this.settle();
    const isWhole = "exactly" in this.expected && this.received === this.expected.exactly;
    if (this.unread >= HIGH_WATER && !isWhole) this.flow?.pause();
  }

  end(): void {
    this.flow = undefined;
    if (!this.allows(this.received, true)) this.fail(this.wrongLength(showCount(this.received)));
    this.hasEnded = true;
    this.settle();
  }

  fail(error: Error): void {
    if (this.failure) return;
    this.failure = error;
    this.flow?.abort(error);
    this.release();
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

  private take(most: number): Uint8Array {
    const chunk = this.chunks[0]!;
    const piece = chunk.length > most ? chunk.subarray(0, most) : chunk;
    if (piece === chunk) this.chunks.shift();
    else this.chunks[0] = chunk.subarray(most);
    this.unread -= piece.length;
    return piece;
  }

  private until(advance: () => boolean): Promise<void> | undefined {
    if (this.failure || advance()) return undefined;
    return new Promise((resolve) => {
      const timer = setTimeout(() => this.checkSilence(), this.timeoutMs);
      this.wait = { advance, resolve, timer };
      this.flow?.resume();
    });
  }

  /** If we were the ones too busy, the bytes are waiting: let the sockets be read once more. */
  private checkSilence(): void {
    const { wait, received } = this;
    setImmediate(() => {
      if (this.wait !== wait || this.received !== received) return;
      this.fail(new Error(`timed out: silent for ${this.timeoutMs / 1000} s`));
    });
  }

  private settle(): void {
    if (this.wait?.advance()) this.release();
  }

  private release(): void {
    clearTimeout(this.wait?.timer);
    this.wait?.resolve();
    this.wait = undefined;
  }
}
