/** Gives up on responses that have stopped coming. */

const TICK_MS = 50;

const watched = new Set<Watchdog>();
let ticker: NodeJS.Timeout | undefined;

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

  constructor(
    private readonly timeoutMs: number,
    private readonly giveUp: (reason: string) => void,
  ) {
    watched.add(this);
    ticker ??= setInterval(tick, TICK_MS);
    ticker.ref();
  }

  heard(): void {
    this.silentMs = 0;
  }

  stop(): void {
    watched.delete(this);
    if (watched.size === 0) ticker?.unref();
  }

  tick(): void {
    if (this.silentMs >= this.timeoutMs) this.giveUp(`silent for ${this.timeoutMs / 1000} s`);
    this.silentMs += TICK_MS;
  }
}
