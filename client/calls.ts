/** The calls of one client: how many run at once, and how each is ended early. */

/** What every call takes. */
export interface CallOptions {
  /** Ends the call, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
}

export class Calls {
  private readonly open = new Set<AbortController>();
  /** Starts each call that waits, in the order in which they were made. */
  private readonly waiting = new Set<() => void>();
  private readonly bySignal = new WeakMap<AbortSignal, Set<AbortController>>();
  private running = 0;
  private isClosed = false;

  constructor(private readonly atOnce: number) {}

  /** Runs `work` in its turn. An aborted call rejects at once, even if its work takes longer to stop. */
  run<Result>(
    { signal }: CallOptions,
    work: (signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    const own = new AbortController();
    return new Promise<Result>((resolve, reject) => {
      if (this.isClosed) throw new Error("the client is closed");
      signal?.throwIfAborted();
      const start = (): void => {
        this.waiting.delete(start);
        this.running++;
        work(own.signal)
          .then(resolve, reject)
          .finally(() => {
            this.running--;
            this.waiting.values().next().value?.();
          });
      };
      this.open.add(own);
      if (signal) this.follow(signal, own);
      own.signal.addEventListener("abort", () => {
        this.waiting.delete(start);
        reject(own.signal.reason);
      });
      if (this.running < this.atOnce) start();
      else this.waiting.add(start);
    }).finally(() => {
      this.open.delete(own);
      if (signal) this.unfollow(signal, own);
    });
  }

  /** Calls that share a signal share one listener, since Node prints a warning at the eleventh. */
  private follow(signal: AbortSignal, call: AbortController): void {
    this.bySignal.set(signal, (this.bySignal.get(signal) ?? new Set<AbortController>()).add(call));
    signal.addEventListener("abort", this.onAbort);
  }

  private unfollow(signal: AbortSignal, call: AbortController): void {
    const calls = this.bySignal.get(signal);
    calls?.delete(call);
    if (calls?.size === 0) signal.removeEventListener("abort", this.onAbort);
  }

  private readonly onAbort = ({ target }: Event): void => {
    const signal = target as AbortSignal;
    for (const call of this.bySignal.get(signal)!) call.abort(signal.reason);
  };

  close(): void {
    this.isClosed = true;
    for (const call of this.open) call.abort(new Error("the client was closed during the call"));
  }
}
