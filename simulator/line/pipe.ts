/**
 * One direction of an emulated network line, for `--link`. All connections share its speed, by
 * taking turns to send small pieces, and each piece arrives a fixed delay after it has left. At
 * 1,000 bytes a second with a delay of 50 ms, the last of 500 bytes arrives after 550 ms. The pipe
 * holds no data: it only calls back at the time when the bytes would arrive.
 */

interface Piece {
  readonly bytes: number;
  /** In ms: while it waits, when it was handed to `send`; once it has left, when it will arrive. */
  at: number;
  readonly arrive: () => void;
}

export class Pipe {
  /**
   * The pieces that have not left yet, by connection. The connection whose turn it is comes first.
   */
  private readonly waiting = new Map<object, Piece[]>();
  /** The pieces that have left, in the order in which they will arrive. */
  private readonly flying: Piece[] = [];
  /**
   * When the line will have finished sending the pieces that it has taken. Timers fire late, so
   * times are worked out from this and not from the clock. Otherwise the line would be too slow.
   */
  private freeAt = 0;
  private timer: ReturnType<typeof setTimeout> | undefined;
  /** What the line sends in about 20 ms, so that connections take turns often. */
  readonly pieceBytes: number;

  constructor(
    private readonly bytesPerSecond: number,
    private readonly delayMs: number,
  ) {
    this.pieceBytes = Math.max(64, Math.ceil(bytesPerSecond / 50));
  }

  /**
   * Sends so many bytes, and calls `arrive` with the offsets of each piece, in order. Zero bytes
   * make one empty piece, so that an event such as the end of a response is delayed too.
   */
  send(connection: object, bytes: number, arrive: (start: number, end: number) => void): void {
    const queue = this.waiting.get(connection) ?? [];
    const at = performance.now();
    for (let start = 0; start < bytes || start === 0; start += this.pieceBytes) {
      const end = Math.min(bytes, start + this.pieceBytes);
      queue.push({ bytes: end - start, at, arrive: (): void => arrive(start, end) });
    }
    this.waiting.set(connection, queue);
    this.schedule();
  }

  /** Drops what the connection has not yet put on the line. */
  cancel(connection: object): void {
    this.waiting.delete(connection);
  }

  private schedule(): void {
    const now = performance.now();
    for (const [connection, queue] of this.waiting) {
      if (this.freeAt > now) break;
      const piece = queue.shift()!;
      this.freeAt = Math.max(this.freeAt, piece.at) + (1000 * piece.bytes) / this.bytesPerSecond;
      piece.at = this.freeAt + this.delayMs;
      this.flying.push(piece);
      this.waiting.delete(connection);
      if (queue.length > 0) this.waiting.set(connection, queue);
    }
    const next = Math.min(
      this.flying[0]?.at ?? Infinity,
      this.waiting.size > 0 ? this.freeAt : Infinity,
    );
    clearTimeout(this.timer);
    if (next < Infinity)
      this.timer = setTimeout(() => this.deliver(), Math.max(1, Math.ceil(next - now)));
  }

  private deliver(): void {
    while ((this.flying[0]?.at ?? Infinity) <= performance.now()) this.flying.shift()!.arrive();
    this.schedule();
  }
}
