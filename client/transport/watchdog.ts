/**
 * Time-outs for HTTP responses. Each has a watchdog, which gives up if the server is silent for too
 * long, or sends so slowly that it would never finish. One timer serves all the watchdogs.
 */

import { keepAlive } from "#runtime";
import { showBytes } from "../../shared/text.ts";

const TICK_MS = 50;

/**
 * How far a response may fall behind the least speed, counted in time-outs. With a time-out of 10 s
 * it may lag by 20 s, so one that comes at half the least speed fails after 40 s.
 */
const GRACE = 2;

export interface Patience {
  /** How long a server may stay silent. */
  readonly timeoutMs: number;
  /** The least speed of a response, in bytes a second. 0 allows any. */
  readonly minSpeed: number;
}

const watched = new Set<Watchdog>();
let ticker: ReturnType<typeof setInterval> | undefined;

function tick(): void {
  for (const watchdog of watched) watchdog.tick();
  if (watched.size === 0) ticker = void clearInterval(ticker);
}

/**
 * It counts ticks and reads no clock. So time in which this process was suspended, or too busy to
 * read its sockets, is not held against a server.
 */
export class Watchdog {
  private silentMs = 0;
  /**
   * How far the response lags behind the least speed. It never builds up credit, so a fast start does
   * not excuse a trickle later.
   */
  private behindMs = 0;

  constructor(
    private readonly patience: Patience,
    private readonly giveUp: (reason: string) => void,
  ) {
    watched.add(this);
    ticker ??= setInterval(tick, TICK_MS);
    keepAlive(ticker, true);
  }

  /**
   * Bytes have crossed the link, in either direction. They make up for the time that they would take
   * at the least speed: 500 bytes at 1000 bytes a second take 500 ms off the lag.
   */
  moved(bytes: number): void {
    this.silentMs = 0;
    this.behindMs = Math.max(0, this.behindMs - (1000 * bytes) / this.patience.minSpeed || 0);
  }

  /** Starts afresh after a wait that the client chose. */
  restartIn(waitMs: number): void {
    this.silentMs = this.behindMs = -waitMs;
  }

  stop(): void {
    watched.delete(this);
    if (watched.size === 0) keepAlive(ticker, false);
  }

  /**
   * Why to give up on the response, if there is a reason. `share` scales the lag that is allowed, and
   * not the silence.
   */
  complaint(share: number = 1): string | undefined {
    const { timeoutMs, minSpeed } = this.patience;
    if (this.silentMs >= timeoutMs) return `silent for ${timeoutMs / 1000} s`;
    if (minSpeed === 0 || this.behindMs < share * GRACE * timeoutMs) return undefined;
    return `slower than ${showBytes(minSpeed)} a second (see --min-speed)`;
  }

  tick(): void {
    const complaint = this.complaint();
    if (complaint) this.giveUp(complaint);
    this.silentMs += TICK_MS;
    this.behindMs += TICK_MS;
  }
}
