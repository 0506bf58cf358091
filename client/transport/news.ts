/** What one server's replies have said of its newest edition. Editions are known here by `headerIdOf`. */

export class EditionNews {
  /** Whether a reply has named another edition since the server was last asked what it holds. */
  isUnread = false;
  /** Whether it has refused a query for the edition in use, every repeat included, since then. */
  hasRefused = false;
  private newest: string | undefined;

  /** `earlier` has the editions that came before the one that the client uses. */
  constructor(private readonly earlier: ReadonlySet<string> = new Set()) {}

  hear(newest: unknown): void {
    if (typeof newest === "string" && newest !== this.newest) this.isUnread = true;
  }

  /** The server has just listed its editions, and this is the first. */
  catchUp(newest: string): void {
    this.newest = newest;
    this.isUnread = this.hasRefused = false;
  }

  /** Whether a reply comes from a replica that an update has not reached yet. */
  isBehind(newest: unknown): boolean {
    return typeof newest === "string" && this.earlier.has(newest);
  }
}
