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
  private running = 0;
  private isClosed = false;

  constructor(private readonly atOnce: number) {}

  /** Runs `work` in its turn. An aborted call rejects at once, even if its work takes longer to stop. */
  run<Result>(
    { signal }: CallOptions,
    work: (signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    const own = new AbortController();
    const abort = (): void => own.abort(signal!.reason);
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
      signal?.addEventListener("abort", abort);
      own.signal.addEventListener("abort", () => {
        this.waiting.delete(start);
        reject(own.signal.reason);
      });
      if (this.running < this.atOnce) start();
      else this.waiting.add(start);
    }).finally(() => {
      this.open.delete(own);
      signal?.removeEventListener("abort", abort);
    });
  }

  close(): void {
    this.isClosed = true;
    for (const call of this.open) call.abort(new Error("the client was closed during the call"));
  }
}
