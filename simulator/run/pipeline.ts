/** Runs jobs side by side but hands over their results in order, so that concurrency changes no count. */
export class Pipeline<Result> {
  private readonly running: Promise<Result>[] = [];

  constructor(private readonly commit: (result: Result) => void) {}

  add(job: Promise<Result>): void {
    // A failure is thrown when its turn comes.
    job.catch(() => {});
    this.running.push(job);
  }

  /** When full, waits until half is free: work done in bursts finds the caches warm. */
  async makeRoom(capacity: number): Promise<void> {
    if (this.running.length >= capacity) await this.drainTo(capacity >> 1);
  }

  /** Waits until no more than `limit` jobs are left. */
  async drainTo(limit: number): Promise<void> {
    while (this.running.length > limit) this.commit(await this.running.shift()!);
  }
}
